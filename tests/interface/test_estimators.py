"""Tests of `_interface.estimators`."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from examples import LOW, NOISE, NOISY_FRAME, SHORT_FRAME, SHUFFLED, STANDARD, table
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from adaptive_cssp import ColumnSelector, LandmarkNystroem, select_columns

rng = np.random.default_rng(0)
X = rng.normal(size=(4000, 3)) @ rng.normal(size=(3, 8)) * np.arange(1, 9) + 5
FRAME = pd.DataFrame(X, columns=list("abcdefgh"))


def test_fit_always_takes_y_by_position():
    y = pd.Series(NOISE[:, 7], SHUFFLED)
    for X in (NOISE, pd.DataFrame(NOISE)):
        assert list(ColumnSelector(1, supervise="target").fit(X, y).indices_) == [7]


def test_a_pipeline_after_a_split_keeps_its_labels():
    X, _, y, _ = train_test_split(pd.DataFrame(NOISE), pd.Series(NOISE[:, 7] > 0), train_size=199, random_state=0)
    assert make_pipeline(StandardScaler(), ColumnSelector(1, supervise="labels")).fit(X, y)[-1].indices_ == [7]


def test_nystroem_features_ignore_an_offset():
    seconds = np.arange(200.0)[:, None]
    plain, shifted = (LandmarkNystroem(gamma=1e-3, n_components=20).fit_transform(seconds + at) for at in (0, 1.7e9))
    assert np.allclose(plain @ plain.T, shifted @ shifted.T, atol=0.01)


@pytest.mark.parametrize("frame", [SHORT_FRAME, SHORT_FRAME.set_axis(range(100, 112), axis=1)])
def test_inverse_transform_refuses_other_names(frame):
    selector = ColumnSelector(3).fit(frame)
    kept = frame.loc[:, selector.get_support()]
    assert np.allclose(selector.inverse_transform(kept.iloc[:, ::-1]), selector.inverse_transform(kept.to_numpy()))
    with pytest.raises(ValueError, match="those kept are"):
        selector.inverse_transform(frame.loc[:, ~selector.get_support()].iloc[:, :3])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options",
    [{}, dict(n_columns=2, method="fast", center=True, scale=True, missing="mean"), dict(tol=0.5, method="greedy")],
)
def test_check_estimator(options):
    results = check_estimator(ColumnSelector(**options))
    assert sum(result["status"] == "passed" for result in results) > 40


def test_names_and_order():
    selector = ColumnSelector(3, include="g", exclude=["a"]).set_output(transform="pandas").fit(FRAME)
    selection = select_columns(FRAME, 3, include="g", exclude=["a"])
    assert selector.indices_.tolist() == selection.indices.tolist()
    assert selector.get_feature_names_out().tolist() == sorted(selection.names)
    assert selector.transform(FRAME).equals(FRAME[sorted(selection.names)])


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, pd.DataFrame])
@pytest.mark.parametrize(
    "options", [dict(n_columns=4), dict(n_columns=4, scale=True), dict(n_columns=3, center=True, scale=True)]
)
def test_new_rows_are_reconstructed(form, options):
    selector = ColumnSelector(**options).fit(form(X[:3000]))
    assert np.allclose(selector.inverse_transform(selector.transform(form(X[3000:]))), X[3000:])
    assert len(pickle.dumps(selector)) < 3500


def test_kept_columns_are_matched_by_name_and_missing_values_imputed():
    selector = ColumnSelector(3, center=True, missing="mean").fit(FRAME)
    assert np.allclose(selector.inverse_transform(FRAME[selector.get_feature_names_out()[::-1]]), X)
    assert np.allclose(selector.inverse_transform(np.full((1, 3), np.nan)), X.mean(axis=0))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_predicting_from_what_the_estimator_returns():
    """transform keeps the table's order, and selection_ is best first, so selection_.predict(transform(X)) mixes
    the columns up in silence. The estimator should have a predict of its own that agrees with the selection's."""
    A = table().to_numpy()
    y = A[:, 9] - 2 * A[:, 0]
    fitted = ColumnSelector(3, supervise="target", **STANDARD).fit(A, y)
    assert np.allclose(fitted.predict(A), fitted.selection_.predict(A))


def test_a_grid_search_chooses_the_count():
    search = GridSearchCV(ColumnSelector(center=True), {"n_columns": [1, 2, 4]}, cv=3).fit(LOW)
    assert search.best_params_ == {"n_columns": 4} and search.best_score_ == pytest.approx(1)
    fold = [(np.arange(60), np.arange(60, 260))]
    selector = ColumnSelector(5, method="greedy", **STANDARD).set_output(transform="pandas").fit(NOISY_FRAME[:60])
    assert selector.score(NOISY_FRAME[60:]) == pytest.approx(
        1 - select_columns(NOISY_FRAME, 5, method="greedy", cv=fold, **STANDARD).cv_error ** 2
    )
    assert list(selector.reconstruct(selector.transform(NOISY_FRAME))) == list(NOISY_FRAME)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("supervise", ["target", "labels"])
@pytest.mark.slow
def test_check_estimator_when_supervised(supervise):
    check_estimator(ColumnSelector(supervise=supervise, center=True, method="fast"))


def test_a_supervised_selector_is_a_classifier_or_a_regressor():
    from sklearn.base import is_classifier, is_regressor
    from sklearn.datasets import load_iris
    from sklearn.model_selection import cross_val_score

    selector = ColumnSelector(2, supervise="labels", center=True)
    assert cross_val_score(selector, *load_iris(return_X_y=True), scoring="accuracy", cv=3).min() > 0.8
    assert is_classifier(selector) and is_regressor(ColumnSelector(supervise="target"))
    assert not is_classifier(ColumnSelector()) and not is_regressor(ColumnSelector())


def test_the_kept_genes_of_an_anndata_are_enough():
    X = np.random.default_rng(0).normal(size=(30, 6))
    cells = pytest.importorskip("anndata").AnnData(X)
    cells.var_names = list("abcdef")
    selector = ColumnSelector(2, supervise="target").fit(cells, X[:, 0] + 2 * X[:, 1])
    kept = cells[:, ["b", "a"]].copy()
    assert np.allclose(selector.predict(kept), selector.predict(cells))
    assert np.allclose(selector.inverse_transform(kept), selector.inverse_transform(X[:, :2]))
