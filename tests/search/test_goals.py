"""Tests of `_search.goals`."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from common import check, every_method, pivots, with_spectrum
from examples import RANK_4, SHORT, normal

from adaptive_cssp import Covariance, reconstruction_error, select_columns
from studies.generated import power_law


def test_tol_zero_keeps_what_a_float32_covariance_resolves():
    S = Covariance(np.cov((normal(1000, 1) + 0.01 * normal(1000, 300, seed=1)).T).astype("f4"))
    assert select_columns(S, tol=0).relative_error <= 0.005


def test_variation_in_float16_is_not_taken_for_rounding():
    X = np.c_[RANK_4, 1000 + 0.9 * normal(200, seed=4)].astype("f2")
    selection = select_columns(X, 4, center=True)
    assert selection.error == pytest.approx(select_columns(X.astype(float), 4, center=True).error, rel=0.01)
    assert select_columns((RANK_4 + 300).astype("f2"), tol=0, center=True).relative_error < 0.25


@every_method
@pytest.mark.filterwarnings("error")
def test_tol_zero_keeps_each_columns_own_precision(method):
    def count(X, **options):
        return len(select_columns(X, tol=0, method=method, **options))

    t, d = 1.7e9 + np.arange(40.0) ** 2, SHORT[:, 0]
    assert count(np.column_stack([t, d, t + d]), center=True) == 2
    assert count(np.column_stack([t, d, t + d]), center=True, scale=True) == 2
    for shape, rank in [((40, 12), 5), ((300, 2000), 5), ((3000, 100), 40)]:
        U, V = (np.random.default_rng(1).normal(size=(size, rank)).astype(np.float32) for size in shape)
        assert count(U @ V.T) == count(U.astype(float) @ V.T.astype(float)) == rank
    assert count(pd.DataFrame(SHORT[:, :2]).assign(sum=SHORT[:, :2].sum(axis=1).astype("f4"))) == 2
    for factor in (1e12, 1e30, 1e-30):
        assert count(SHORT * np.r_[factor, np.ones(11)]) == 12
    assert count(sp.csr_array(np.tile(SHORT[:, :3], 4)), include=[0, 3]) == 4
    with pytest.warns(UserWarning, match="cap"):
        assert count(SHORT, n_columns=3) == 3
    with pytest.warns(UserWarning, match="exclude"):
        assert count(SHORT, exclude=[0]) == 11


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sweep
def test_one_fewer_never_meets_tol(seed):
    rng = np.random.default_rng(seed)
    A, tol = power_law(*rng.integers(20, [60, 400, 90][seed % 3], 2), rank=40) + rng.normal(), rng.uniform(0.1, 0.4)
    selection = select_columns(A, tol=tol)
    assert selection.relative_error <= tol < select_columns(A, len(selection) - 1).relative_error


@pytest.mark.parametrize("method", ["auto", "fast"])
@pytest.mark.parametrize("tol", [1e-4, 1e-9])
def test_tol_on_a_large_steep_matrix(method, tol):
    A = with_spectrum(0.7 ** np.arange(100), 2000)
    check(selection := select_columns(A, tol=tol, method=method), A, len(selection))
    assert selection.relative_error <= tol < selection.errors[-2] / np.linalg.norm(A)
    assert method == "fast" or reconstruction_error(A, pivots(A)[: len(selection) - 1]) > tol * np.linalg.norm(A)
