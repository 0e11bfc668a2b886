"""Tests of `cv_groups`, and of `_interface.dependence`."""

import json
import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.datasets import load_digits, load_iris, load_wine
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from adaptive_cssp import ColumnSelector, read_matrix, select_columns
from adaptive_cssp.__main__ import main

RNG = np.random.default_rng(0)
SAMPLE = np.repeat([f"s{i}" for i in range(30)], 3)
TRUE = RNG.normal(size=(230, 40)) @ RNG.normal(size=(40, 200)) + RNG.normal(size=(230, 200))
A = np.repeat(TRUE[:30], 3, axis=0) + 0.02 * RNG.normal(size=(90, 200))
DRIFT = RNG.normal(size=(300, 40)).cumsum(axis=0)


def cv_error(X=A, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*shuffled folds")
        return select_columns(X, 20, center=True, **{"cv": 5} | options).cv_error


def saved(path, values, **columns):
    pd.DataFrame(values).add_prefix("band").assign(**columns).to_csv(path, index=False)
    return str(path)


def test_folds_by_sample_tell_what_new_samples_get():
    grouped = select_columns(A, 8, center=True, cv=5, cv_groups=SAMPLE)
    with pytest.warns(UserWarning, match="neighbouring rows are much alike.*cv_groups="):
        shuffled = select_columns(A, 8, center=True, cv=5)
    on_new = grouped.score(TRUE[30:])
    assert abs(grouped.cv_explained - on_new) < 0.2 < shuffled.cv_explained - on_new


@pytest.mark.filterwarnings("ignore:.*set aside")
def test_the_keys_may_come_in_any_form(tmp_path):
    expected = pytest.approx(cv_error(cv_groups=SAMPLE))
    frame = pd.DataFrame(A, [f"row{i}" for i in range(90)])
    keys = pd.Series(SAMPLE, frame.index, name="donor")
    assert cv_error(cv_groups=list(SAMPLE)) == expected
    assert cv_error(frame, cv_groups=keys[::-1]) == expected
    assert cv_error(anndata.AnnData(A, obs=keys.to_frame()), cv_groups="donor") == expected
    assert cv_error(read_matrix(saved(tmp_path / "a.csv", A, donor=SAMPLE)), cv_groups="donor") == expected


def test_a_splitter_gets_the_groups():
    pairs = list(GroupKFold(5).split(A, groups=np.arange(90) // 3))
    assert cv_error(cv=GroupKFold(5), cv_groups=SAMPLE) == pytest.approx(cv_error(cv=pairs))
    assert cv_error(cv=KFold(5, shuffle=True, random_state=0), cv_groups=SAMPLE) > 0.8


def test_a_pipeline_routes_the_groups():
    with sklearn.config_context(enable_metadata_routing=True):
        selector = ColumnSelector(20, center=True, cv=5).set_fit_request(cv_groups=True)
        make_pipeline(selector).fit(A, cv_groups=SAMPLE)
    assert selector.selection_.cv_error == pytest.approx(cv_error(cv_groups=SAMPLE))


def test_the_command_line_warns_and_its_advice_works(tmp_path, capsys):
    def run(path, *flags):
        assert not main(["select", path, "-n", "8", "--center", "--cv", "5", "--json", *flags])
        out, said = capsys.readouterr()
        return json.loads(out)["cv_error"], said

    for path, flags in [
        (saved(tmp_path / "a.csv", A, donor=np.arange(90) // 3), ["--cv-groups", "donor"]),
        (saved(tmp_path / "b.csv", DRIFT), ["--cv-forward"]),
    ]:
        flattered, said = run(path)
        assert flags[0] in said
        honest, said = run(path, *flags)
        assert "shuffled folds" not in said and honest > 1.1 * flattered


def test_repeated_names_are_noticed_in_any_order():
    with pytest.warns(UserWarning, match="the row names .* repeat.*cv_groups="):
        select_columns(pd.DataFrame(A, SAMPLE).sample(frac=1, random_state=0), 20, center=True, cv=5)


def test_a_drifting_series_is_noticed():
    with pytest.warns(UserWarning, match="TimeSeriesSplit"):
        shuffled = select_columns(DRIFT, 20, center=True, cv=5)
    assert cv_error(DRIFT, cv=TimeSeriesSplit(5)) > 2 * shuffled.cv_error


@pytest.mark.parametrize("load", [load_iris, load_wine, load_digits])
def test_a_table_sorted_by_class_is_no_cause_for_a_warning(load):
    X, y = load(return_X_y=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*shuffled folds")
        assert select_columns(X[np.argsort(y, kind="stable")], 2, center=True, scale=True, cv=5).cv_error


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(cv=np.arange(90) % 3), "not a .train, test. pair.*cv_groups="),
        (dict(cv=3, groups=np.arange(90) % 3), "cv_groups"),
        (dict(cv=GroupKFold(3)), "pass cv_groups="),
        (dict(cv=5, cv_groups=np.arange(90) % 3), "more folds than the 3 key"),
        (dict(cv=[([0, 3], [1, 6])], cv_groups=SAMPLE), "split a key of cv_groups"),
        (dict(cv=5, cv_groups="donor"), "has no column 'donor'"),
        (dict(cv=5, cv_groups=SAMPLE[1:]), "cv_groups.*89"),
    ],
)
def test_mistakes_lead_to_cv_groups(options, message):
    with pytest.raises(ValueError, match=message):
        select_columns(A, 2, **options)
