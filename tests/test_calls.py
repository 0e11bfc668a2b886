"""Calls that invite a silent wrong answer, each with the right one."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import xarray as xr
from sklearn.model_selection import TimeSeriesSplit, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from adaptive_cssp import (
    ColumnSelector,
    Covariance,
    Kernel,
    LandmarkNystroem,
    Selection,
    reconstruction_error,
    select_columns,
    select_rows,
)


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def with_warnings(call, kind=UserWarning):
    "The result of `call`, and the text of its warnings of this kind."
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), " ".join(str(one.message) for one in caught if issubclass(one.category, kind))


NOISE = normal(200, 12)  # unrelated columns
A = normal(200, 4, seed=1) @ normal(4, 12, seed=2) + 0.1 * NOISE  # rank 4, and a little more
SHUFFLED = np.random.default_rng(3).permutation(200)


def test_a_series_goes_by_position_against_an_array():
    y = pd.Series(NOISE[:, 7] > 0, SHUFFLED)
    assert list(select_columns(NOISE, 1, labels=y, center=True)) == [7]


def test_fit_always_takes_y_by_position():
    y = pd.Series(NOISE[:, 7], SHUFFLED)
    for X in (NOISE, pd.DataFrame(NOISE)):
        assert list(ColumnSelector(1, supervise="target").fit(X, y).indices_) == [7]


def test_a_row_that_holds_most_of_the_sum_of_squares_gives_a_warning():
    X = NOISE.copy()
    X[17] = -999
    with pytest.warns(UserWarning, match="(?i)row"):
        select_columns(X, 1, center=True, scale=True)


def test_r2_that_is_mostly_means_gives_a_warning():
    with pytest.warns(UserWarning, match="center=True"):
        selection = select_columns(NOISE + 100, min_r2=0.9)
        assert len(selection) == 1 and selection.coverage().r2.min() > 0.999  # the numbers stay


def test_a_row_with_no_reading_is_not_rebuilt_as_zeros():
    selection = select_columns(A + 50, 4)
    row, said = with_warnings(lambda: selection.reconstruct(np.full((1, 4), np.nan)))
    assert np.isnan(row).all() or np.allclose(row, (A + 50).mean(axis=0), atol=0.5)
    assert said


def test_an_integer_that_is_both_a_position_and_a_group_key_gives_a_warning():
    with pytest.warns(UserWarning, match="(?i)group"):
        selection = select_columns(A, 1, groups=np.repeat([1, 2, 3, 4], 3), include=[3])
    assert sorted(selection) == [3, 4, 5]  # the meaning stays


def test_default_labels_are_not_matched_to_integer_names():
    selection = select_columns(pd.DataFrame(A, columns=range(1, 13)), 4, exclude=[12])
    assert np.allclose(selection.reconstruct(pd.DataFrame(A)), selection.reconstruct(A))


def test_default_labels_do_not_reorder_the_chosen_columns_in_silence():
    selection = select_columns(A, 3, include=[2, 0, 1])
    rebuilt, said = with_warnings(lambda: selection.reconstruct(pd.DataFrame(A[:, selection])))
    assert said or np.allclose(rebuilt, selection.reconstruct(A))


def test_a_column_that_is_quiet_in_one_fold_does_not_swamp_the_held_out_error():
    X = A.copy()
    X[:, 5], X[3, 5] = 1e-4 * NOISE[:, 5], 1
    selection = select_columns(X, 4, exclude=[5], center=True, scale=True, cv=5)
    assert selection.cv_error == pytest.approx(selection.relative_error, abs=0.1)


def test_tol_zero_keeps_what_a_float32_covariance_resolves():
    S = Covariance(np.cov((normal(1000, 1) + 0.01 * normal(1000, 300, seed=1)).T).astype("f4"))
    assert select_columns(S, tol=0).relative_error <= 0.005


def test_an_exact_combination_is_rebuilt_beside_a_column_in_large_units():
    X = np.c_[NOISE[:, :3], NOISE[:, :3] @ normal(3, 20, seed=1), 1e4 * NOISE[:, 3]]
    rebuilt = select_columns(X[:40], 3, include=[0, 1, 2]).reconstruct(X[40:, :3])
    assert np.linalg.norm((rebuilt - X[40:])[:, 3:-1]) < 0.05 * np.linalg.norm(X[40:, 3:-1])


def test_a_class_of_one_does_not_decide_in_silence():
    X, labels = NOISE.copy(), np.where(NOISE[:, 7] > 0, "yes", "no")
    X[:, 2], labels[0] = np.arange(200) == 0, "Yes"
    selection, said = with_warnings(lambda: select_columns(X, 1, labels=labels, center=True))
    assert list(selection) == [7] or "class" in said or "label" in said


def test_variation_in_float16_is_not_taken_for_rounding():
    X = np.c_[A, 1000 + 0.9 * normal(200, seed=4)].astype("f2")
    selection = select_columns(X, 4, center=True)
    assert selection.error == pytest.approx(select_columns(X.astype(float), 4, center=True).error, rel=0.01)
    assert select_columns((A + 300).astype("f2"), tol=0, center=True).relative_error < 0.25


def test_float16_meets_a_held_out_tol():
    assert select_columns(A.astype("f2"), tol=0.05, cv=3).cv_error <= 0.05


def test_a_saved_selection_of_rows_loads(tmp_path):
    selection = select_rows(A, 3, center="columns")
    selection.save(tmp_path / "rows")
    assert reconstruction_error(A, Selection.load(tmp_path / "rows")) == pytest.approx(selection.error)


def test_a_target_gets_distinct_columns_beyond_the_numerical_rank():
    for rng in map(np.random.default_rng, range(10)):
        peaks = np.exp(-9 * (np.linspace(0, 1, 60) - rng.random((40, 1))) ** 2)
        assert len(set(select_columns(peaks, 54, target=rng.normal(size=40), center=True))) == 54


def test_min_r2_that_no_allowed_column_helps_gives_a_warning():
    with pytest.warns(UserWarning, match="not reached"):
        select_columns(np.c_[np.ones(200), A[:, 0]], min_r2=1, exclude=[1], center=True)


def test_a_column_that_starts_late_can_be_validated_in_time():
    X = A.copy()
    X[:60, 3] = np.nan
    assert 0 < select_columns(X, 4, missing="mean", cv=TimeSeriesSplit()).cv_error < 0.6


def test_a_kernel_of_two_points_works_with_three_features():
    X = NOISE[:30, :3]
    ours, named = Kernel(X, lambda x, y: (x @ y + 1) ** 2), Kernel(X, "poly", degree=2, gamma=1)
    assert select_columns(ours, 4).error == pytest.approx(select_columns(named, 4).error)


def test_the_rbf_kernel_ignores_an_offset():
    seconds = np.random.default_rng(0).integers(0, 600, (200, 1)).astype(float)
    plain, shifted = (select_columns(Kernel(seconds + offset, gamma=1e-4), 10) for offset in (0, 1.7e9))
    assert shifted.error == pytest.approx(plain.error, rel=0.02)


def test_period_labels_survive_saving(tmp_path):
    frame = pd.DataFrame(A, columns=pd.period_range("2020-01", periods=12, freq="M"))
    (selection := select_columns(frame, 3)).save(tmp_path / "months")
    loaded = Selection.load(tmp_path / "months")
    assert reconstruction_error(frame, loaded) == pytest.approx(selection.error)
    assert list(loaded.reconstruct(frame).columns) == list(frame.columns)


def test_float32_coordinates_match_as_they_are_written():
    field = xr.DataArray(A, dims=["time", "depth"], coords={"depth": (np.arange(1, 13) / 10).astype("f4")})
    assert select_columns(field, 3, include=[0.3]).indices[0] == 2


@pytest.mark.parametrize("above", [0, np.nan])
def test_one_triangle_of_a_covariance_is_read_or_named(above):
    S = np.corrcoef(A.T)
    try:
        half = Covariance(np.where(np.tri(12), S, above))
    except ValueError as error:
        assert "triang" in str(error).lower()
    else:
        assert select_columns(half, 3).error == pytest.approx(select_columns(Covariance(S), 3).error)


def test_nearly_equal_columns_leak_no_numpy_warning():
    for X in (normal(50, 6, seed=seed) for seed in range(5)):
        assert not with_warnings(lambda X=X: select_columns(np.c_[X, X.round(10)], 8), RuntimeWarning)[1]


@pytest.mark.parametrize("digits", [8, 10, 12])
@pytest.mark.parametrize("options", [{}, {"tol": 1e-12}, {"groups": range(12)}, {"k": 2}, {"target": NOISE[:50, 0]}])
@pytest.mark.filterwarnings("ignore:tol=")
@pytest.mark.sweep
def test_near_copies_with_every_aim(digits, options):
    for X in (normal(50, 6, seed=seed) for seed in range(1, 5)):
        assert len(set(select_columns(np.c_[X, X.round(digits)], 9, **options))) >= 6


def test_a_pipeline_after_a_split_keeps_its_labels():
    X, _, y, _ = train_test_split(pd.DataFrame(NOISE), pd.Series(NOISE[:, 7] > 0), train_size=199, random_state=0)
    assert make_pipeline(StandardScaler(), ColumnSelector(1, supervise="labels")).fit(X, y)[-1].indices_ == [7]


def test_one_rule_matches_a_selection_to_a_frame():
    selection, backwards = select_columns(A, 4), pd.DataFrame(A).iloc[:, ::-1]
    assert np.allclose(selection.reconstruct(backwards), selection.reconstruct(A))
    assert list(selection.reconstruct(backwards)) == list(range(12))
    assert reconstruction_error(backwards, selection) == pytest.approx(selection.error)
    from_one = pd.DataFrame(A, columns=range(1, 13))
    assert np.allclose(selection.reconstruct(from_one), selection.reconstruct(A))
    assert reconstruction_error(from_one, selection) == pytest.approx(selection.error)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, lambda X: np.tile(X, (1, 5))])
@pytest.mark.parametrize("rows", [[17], [3, 17, 90]])
def test_wild_rows_are_named(form, rows):
    X = NOISE.copy()
    X[rows] = -999
    with pytest.warns(UserWarning, match=", ".join(map(str, rows))):
        select_columns(form(X), 2, cv=2)
    with pytest.warns(UserWarning, match="of the target"):
        select_columns(NOISE, 2, target=X[:, 0])


@pytest.mark.parametrize("options", [{}, {"cv": 3}, {"min_r2": 0.9}, {"labels": NOISE[:, 0] > 0}, {"tol": 0}])
def test_ordinary_data_gives_no_warning(options):
    with warnings.catch_warnings(action="error"):
        select_columns(pd.DataFrame(A + 5), 12, center=True, **options).reconstruct(pd.DataFrame(A + 5))


def test_an_exact_combination_is_rebuilt_among_many_noisy_columns():
    X = np.c_[NOISE, NOISE[:, :3].sum(axis=1)]
    assert np.allclose(select_columns(X[:40], 3, include=[0, 1, 2]).reconstruct(X[40:])[:, -1], X[40:, -1])


def test_a_float32_covariance_owns_up_to_its_rounding():
    X = normal(200, 60) * 0.5 ** np.arange(60) @ normal(60, 60, seed=1)
    with pytest.warns(UserWarning, match="too few digits"):
        select_columns(Covariance(np.cov(X.T).astype("f4")), 11)


def test_nystroem_features_ignore_an_offset():
    seconds = np.arange(200.0)[:, None]
    plain, shifted = (LandmarkNystroem(gamma=1e-3, n_components=20).fit_transform(seconds + at) for at in (0, 1.7e9))
    assert np.allclose(plain @ plain.T, shifted @ shifted.T, atol=0.01)


@pytest.mark.parametrize(
    "labels",
    [pd.interval_range(0, 12), pd.timedelta_range("1h", periods=12), pd.date_range("2020", periods=12).date],
    ids=["intervals", "durations", "dates"],
)
def test_other_labels_survive_saving(tmp_path, labels):
    (selection := select_columns(pd.DataFrame(A, columns=labels), 3)).save(tmp_path / "kept")
    assert Selection.load(tmp_path / "kept").names == selection.names
