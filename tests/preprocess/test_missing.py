"""Tests of `_preprocess.missing`."""

import json
import pickle
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from examples import STANDARD, table
from sklearn.model_selection import KFold

from adaptive_cssp import ColumnSelector, Selection, cur, datasets, reconstruction_error, select_columns, select_rows
from adaptive_cssp.__main__ import main
from adaptive_cssp._preprocess.factor_model import FactorModel, Observed

rng = np.random.default_rng(0)
WHOLE = rng.normal(size=(330, 3)) @ rng.normal(size=(3, 14)) + 0.2 * rng.normal(size=(330, 14)) + 5
KNOWN, NEW = WHOLE[:130], WHOLE[130:]
GAPPY = np.where(rng.random(KNOWN.shape) < 0.3, np.nan, KNOWN)
MODEL = dict(center=True, missing="model")


def error_on_new(selection, new=NEW):
    return np.linalg.norm(new - selection.reconstruct(new)) / np.linalg.norm(new - new.mean(axis=0))


@pytest.mark.parametrize("share", [0.01, 0.4])
@pytest.mark.parametrize(("level", "dtype", "tolerance"), [(1, np.float32, 1e-5), (1e-6, np.float64, 1e-7)])
def test_the_expectation_is_the_conditional_normal(share, level, dtype, tolerance):
    own = np.random.default_rng(0)
    gaps, W, noise = own.random((20, 9)) < share, own.normal(size=(9, 3)), level * own.uniform(0.1, 1, 9)
    Z = np.where(gaps, 0, own.normal(size=gaps.shape))
    (model := FactorModel(W, noise)).expect(Observed(Z, gaps))
    assert model.dtype is dtype
    S, mean = W[:, :2] @ W[:, :2].T + np.diag(noise), W[:, 2]
    for row, seen, factors, root in zip(Z, ~gaps, model.factors, model.roots, strict=True):
        gain = np.linalg.solve(S[np.ix_(seen, seen)], W[seen, :2]).T
        assert np.allclose(factors[:2], gain @ (row - mean)[seen], rtol=tolerance, atol=tolerance)
        assert np.allclose(root.T @ root, np.eye(2) - gain @ W[seen, :2], rtol=0, atol=tolerance * level**0.5)


def test_the_model_is_nearly_as_good_as_complete_data():
    with pytest.warns(UserWarning, match="missing='model'"):
        by_means = select_columns(GAPPY, 3, center=True, missing="mean")
    with warnings.catch_warnings(action="error"):
        modelled = select_columns(GAPPY, 3, **MODEL)
    assert error_on_new(modelled) < 1.1 * error_on_new(select_columns(KNOWN, 3, center=True)) < error_on_new(by_means)
    assert modelled.relative_error == pytest.approx(error_on_new(modelled), rel=0.15)
    assert (
        modelled.error
        == select_columns(GAPPY, 3, **MODEL).error
        == pytest.approx(reconstruction_error(GAPPY, modelled))
    )
    assert f"{100 * np.isnan(GAPPY).mean():.3g}% of the values were imputed" in repr(modelled)
    assert np.allclose(modelled.to_frame().observed, 1 - np.isnan(GAPPY[:, modelled]).mean(axis=0))


def test_the_error_for_missing_values_recommends_the_model_first():
    with pytest.raises(ValueError, match="Pass missing='model'"):
        select_columns(GAPPY, 3)


@pytest.mark.parametrize("seed", range(3))
def test_a_column_that_is_mostly_filled_is_not_favoured(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 1)) + rng.normal(size=(200, 12))
    X[:, :6][rng.random((200, 6)) < 0.85] = np.nan
    assert min(select_columns(X, 3, **MODEL)) >= 6


@pytest.mark.slow
def test_with_other_options():
    assert select_columns(GAPPY, tol=0.2, **MODEL).relative_error <= 0.2
    assert select_columns(GAPPY, min_r2=0.9, **MODEL).coverage().r2.min() >= 0.9
    assert select_columns(GAPPY, 3, target=KNOWN.sum(axis=1), cv=3, scale=True, **MODEL).cv_error < 0.6
    assert select_columns(GAPPY, 3, labels=KNOWN[:, 0] > 5, **MODEL).target_error < 0.7
    assert len(select_columns(GAPPY, 2, groups=np.arange(14) // 2, cv=2, **MODEL)) == 4
    assert select_columns(GAPPY, tol=0.45, cv=2, **MODEL).cv_error <= 0.45
    assert select_rows(GAPPY, 4, missing="model").relative_error < 0.1
    assert cur(GAPPY, 4, missing="model").C.shape == (130, 4)


@pytest.mark.parametrize("form", [sp.csr_array, lambda X: da.from_array(X, (50, 7)), pd.DataFrame, lambda X: X * 1e200])
def test_every_store(form):
    assert list(select_columns(form(GAPPY), 3, **MODEL)) == list(select_columns(GAPPY, 3, **MODEL))


def test_what_does_not_fit_is_refused_by_name():
    A = sp.eye_array(200_000, format="csr") * np.nan
    with pytest.raises(ValueError, match="sparse matrix would take.*missing='mean'"):
        select_columns(A, 2, missing="model")
    with pytest.raises(ValueError, match="complex"):
        select_columns(GAPPY * 1j, 2, missing="model")


def test_odd_rows_and_columns():
    X = np.c_[GAPPY, np.full(130, np.nan), np.where(np.arange(130) % 2, 7, np.nan)]
    with pytest.raises(ValueError, match="column 14 is all missing"):
        select_columns(X, 3, **MODEL)
    X[9, 14], X[4] = 3, np.nan
    rebuilt = select_columns(X, 3, scale=True, cv=2, **MODEL).reconstruct(np.pad(NEW, ((0, 0), (0, 2))))
    assert np.allclose(rebuilt[:, 14:], [3, 7]) and np.linalg.norm(rebuilt[:, :14] - NEW) < 0.25 * np.linalg.norm(
        NEW - 5
    )
    for tiny in (
        [[1, np.nan], [2, 3]],
        [[1, np.nan], [np.nan, 3]],
        [[1], [np.nan], [2]],
        [[1, 2], [np.nan, 4], [3, 7]],
    ):
        assert np.isfinite(select_columns(tiny, 1, missing="model").error)


def test_blocks_that_never_meet_are_unrelated():
    X = KNOWN.copy()
    X[:65, :7] = X[65:, 7:] = np.nan
    with pytest.warns(UserWarning, match="never observed together"):
        selection = select_columns(X, 3, exclude=range(7, 14), **MODEL)
    assert selection.coverage().r2[7:].max() < 0.02


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("missing", ["model", "mean", "random"])
def test_cv_scores_only_what_was_observed(missing):
    squared, folds = np.zeros(2), list(KFold(3).split(GAPPY))
    include, options = [0, 5, 9, 11], dict(center=True, missing=missing)
    for train, test in folds:
        fold, means = select_columns(GAPPY[train], 4, include=include, **options), np.nanmean(GAPPY[train], axis=0)
        rebuilt = np.where(np.isnan(rebuilt := fold.reconstruct(GAPPY[test])), means, rebuilt)
        squared += [np.nansum((GAPPY[test] - guess) ** 2) for guess in (rebuilt, means)]
    selection = select_columns(GAPPY, 4, include=include, cv=folds, **options)
    assert selection.cv_error == pytest.approx((squared[0] / squared[1]) ** 0.5, rel=0.02)


def test_it_is_saved_pickled_and_run_from_the_command_line(tmp_path, capsys):
    selector = pickle.loads(pickle.dumps(ColumnSelector(3, **MODEL).fit(GAPPY)))
    assert np.allclose(selector.inverse_transform(np.full((1, 3), np.nan)), KNOWN.mean(axis=0), atol=0.2)
    pd.DataFrame(GAPPY).add_prefix("c").to_csv(tmp_path / "in.csv", index=False)
    assert main(f"select {tmp_path}/in.csv -n 3 --center --missing model --save {tmp_path}/kept".split()) == 0
    loaded = Selection.load(tmp_path / "kept")
    assert "imputed" in capsys.readouterr().err and "imputed" in repr(loaded)
    assert np.allclose(loaded.reconstruct(NEW), selector.selection_.reconstruct(NEW))


def test_benchmark_scores_as_they_are_published(tmp_path, monkeypatch):
    monkeypatch.setenv("ADAPTIVE_CSSP_DATA", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="download=True"):
        datasets.benchmark_scores()
    (tmp_path / "cases").mkdir()
    published = {"models": [{"name": "m"}], "benchmarks": [{"name": "a"}, {"name": "b"}], "observed": [[None, 2.5]]}
    (tmp_path / "cases/benchpress.json").write_text(json.dumps(published))
    assert datasets.benchmark_scores().loc["m"].fillna(-1).to_dict() == {"a": -1, "b": 2.5}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_select_rows_never_picks_an_empty_row():
    """'An empty row adds nothing': none of rows 0 to 14, which hold no value, should be chosen."""
    A = table(60, 12, 4, 0.5, 1)
    A.iloc[:15] = np.nan
    assert min(select_rows(A, 5, missing="model", center="columns", scale="columns")) >= 15


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_cur_never_picks_an_empty_row():
    """The same for cur, whose R then holds rows that were wholly made up. None should be; today 2 of 5 are."""
    A = table(60, 12, 4, 0.5, 1)
    A.iloc[:15] = np.nan
    assert min(cur(A, 5, missing="model", **STANDARD).rows) >= 15


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("missing", ["mean", "random", "model"])
def test_empty_rows_come_last_however_missing_values_are_imputed(missing):
    A = table(20, 12) + 5
    A.iloc[:15] = np.nan
    assert min(select_rows(A, 5, missing=missing)) >= 15 and min(select_rows(A, tol=0.01, missing=missing)) >= 15
    with pytest.warns(UserWarning, match="have no value, but too few others"):
        assert len(select_rows(A, 6, missing=missing)) == 6
