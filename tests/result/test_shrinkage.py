"""Tests of `_result.shrinkage`."""

import numpy as np
import pytest
import scipy.sparse as sp
from examples import LOW, NOISE, NOISY, STANDARD, normal

from adaptive_cssp import ColumnSelector, select_columns
from adaptive_cssp._result.shrinkage import Ridge


def test_an_exact_combination_is_rebuilt_beside_a_column_in_large_units():
    X = np.c_[NOISE[:, :3], NOISE[:, :3] @ normal(3, 20, seed=1), 1e4 * NOISE[:, 3]]
    rebuilt = select_columns(X[:40], 3, include=[0, 1, 2]).reconstruct(X[40:, :3])
    assert np.linalg.norm((rebuilt - X[40:])[:, 3:-1]) < 0.05 * np.linalg.norm(X[40:, 3:-1])


def test_an_exact_combination_is_rebuilt_among_many_noisy_columns():
    X = np.c_[NOISE, NOISE[:, :3].sum(axis=1)]
    assert np.allclose(select_columns(X[:40], 3, include=[0, 1, 2]).reconstruct(X[40:])[:, -1], X[40:, -1])


@pytest.mark.filterwarnings("ignore:scale without center")
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, lambda X: X * 1e200, lambda X: X * (1 + 2j)])
@pytest.mark.parametrize("count, options", [(5, {}), (4, STANDARD), (9, dict(center=True)), (5, dict(scale=True))])
def test_exact_low_rank_rows_come_back_exactly(form, count, options):
    s, new = select_columns(form(LOW[:30]), count, **options), form(LOW[30:])
    true = new.toarray() if sp.issparse(new) else new
    for given in (new, new[:, s]):
        assert np.allclose(s.reconstruct(given), true, rtol=1e-7, atol=0)


def test_shrinkage_beats_least_squares_on_few_rows():
    selector, new = ColumnSelector(25, **STANDARD).fit(NOISY[:30]), NOISY[30:]
    kept = selector.transform(new)
    shrunk, plain = (
        np.linalg.norm((rebuild(kept) - new) / NOISY.std(axis=0))
        for rebuild in (selector.reconstruct, selector.inverse_transform)
    )
    assert shrunk < 0.7 * plain
    assert np.allclose(selector.reconstruct(kept), selector.selection_.reconstruct(new))


@pytest.mark.parametrize("penalty", [1e-20, 1e-6, 1])
@pytest.mark.parametrize("least", [0.1, 1e-7])
def test_ridge_on_many_columns_is_least_squares_on_the_stack(least, penalty):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.normal(size=(100, 100)) + 1j * rng.normal(size=(100, 100)))[0] for _ in range(2))
    R = np.linalg.qr(U * np.geomspace(1, least, 100) @ V, mode="r")
    B, X = rng.normal(size=(100, 3)), rng.normal(size=(5, 100)) @ R
    stack = np.vstack([R, penalty**0.5 * np.diag(np.linalg.norm(R, axis=0))])
    weights = np.linalg.lstsq(stack, np.vstack([B, 0 * B]))[0]
    assert np.allclose(Ridge(R, penalty).predict(X, B), X @ weights, rtol=0, atol=1e-6)
