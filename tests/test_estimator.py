"""ColumnSelector."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.utils.estimator_checks import check_estimator

from adaptive_cssp import ColumnSelector, select_columns

rng = np.random.default_rng(0)
X = rng.normal(size=(4000, 3)) @ rng.normal(size=(3, 8)) * np.arange(1, 9) + 5
FRAME = pd.DataFrame(X, columns=list("abcdefgh"))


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
    assert len(pickle.dumps(selector)) < 3000


def test_kept_columns_are_matched_by_name_and_gaps_filled():
    selector = ColumnSelector(3, center=True, missing="mean").fit(FRAME)
    assert np.allclose(selector.inverse_transform(FRAME[selector.get_feature_names_out()[::-1]]), X)
    assert np.allclose(selector.inverse_transform(np.full((1, 3), np.nan)), X.mean(axis=0))
