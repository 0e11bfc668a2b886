"""Tests of `_paper.dual_set`."""

import numpy as np
import pytest

from adaptive_cssp._paper.dual_set import dual_set


@pytest.mark.parametrize("seed", range(20))
def test_dual_set_keeps_both_promises(seed):
    rng = np.random.default_rng(seed)
    k, n = rng.integers(1, 6), rng.integers(8, 400)
    r = k + rng.integers(1, 20)
    V = np.linalg.qr(
        (rng.normal(size=(n, k)) + (seed % 2) * 1j * rng.normal(size=(n, k))) * rng.lognormal(0, 2, (n, 1))
    )[0]
    a = rng.lognormal(0, 2, n) * (seed % 5 > 0)
    weights = dual_set(V.conj().T, a, r, rng.random(n))
    js, w = list(weights), np.array(list(weights.values()))
    assert len(js) <= r and w @ a[js] <= a.sum() * (1 + 1e-9)
    assert np.linalg.eigvalsh(V[js].conj().T * w @ V[js])[0] >= (1 - np.sqrt(k / r)) ** 2 - 1e-9


def test_dual_set_takes_the_longest_columns_not_yet_chosen():
    assert list(dual_set(np.full((1, 9), 1 / 3), np.ones(9), 3, np.arange(9.0))) == [8, 7, 6]
