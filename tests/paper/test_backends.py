"""Tests of `backends`."""

import numpy as np
import pytest
from common import BACKENDS, check, pivots, with_spectrum
from examples import POWER_LAW

from adaptive_cssp import adaptive_select, backends


@pytest.mark.parametrize("sigma", [np.arange(1, 151) ** -0.3, 0.6 ** np.arange(150)])
def test_pivoted_qr_is_lapacks(sigma):
    M = with_spectrum(sigma, 3600)
    assert (
        adaptive_select(M, 2, 10, 4, backend="pivoted_qr", residual="full").indices.tolist() == pivots(M)[:40].tolist()
    )


@pytest.mark.parametrize("name", BACKENDS)
def test_backends_alone_and_k_beyond_the_rank(name):
    assert len(set(getattr(backends, name)(POWER_LAW, 3, 7, 0))) == 7
    check(adaptive_select(POWER_LAW, 50, 4, 2, backend=name, rng=0), POWER_LAW, 8)


@pytest.mark.parametrize("name", ["near_optimal", "volume"])
def test_an_svd_that_does_not_converge_is_done_another_way(monkeypatch, name):
    expected, real = adaptive_select(POWER_LAW, 2, 5, 3, backend=name, rng=0), np.linalg.svd

    def stubborn(X, compute_uv=True, **options):
        if compute_uv:
            raise np.linalg.LinAlgError("SVD did not converge")
        return real(X, compute_uv=False)

    monkeypatch.setattr(np.linalg, "svd", stubborn)
    assert adaptive_select(POWER_LAW, 2, 5, 3, backend=name, rng=0).error == pytest.approx(expected.error)
