"""Tests of `bounds`."""

import numpy as np
import pytest
from common import BACKENDS, direct_error, with_spectrum
from examples import POWER_LAW, best_rank

from adaptive_cssp import adaptive_select, bounds


@pytest.mark.parametrize("name", BACKENDS)
@pytest.mark.parametrize(
    "M", [POWER_LAW, with_spectrum(0.5 ** np.arange(30), 70, complex_=True), POWER_LAW[:, :5] @ POWER_LAW[:5]]
)
def test_certificate(name, M):
    selection = adaptive_select(M, 2, [4, 1, 5], backend=name, rng=0)
    proof, total = bounds.certificate(M, selection, 2), np.linalg.norm(M) ** 2
    assert np.allclose(proof.error, [record.residual_error**2 / total for record in selection.rounds])
    assert (proof.floor <= proof.error + 1e-14).all() and (proof.error <= proof.step_bound + 1e-14).all()
    assert (proof.step_bound <= proof.bound + 1e-14).all()
    E = M - best_rank(M[:, selection.indices[:4]] @ np.linalg.pinv(M[:, selection.indices[:4]]) @ M, 2)
    assert proof.epsilon[2] == pytest.approx(
        (direct_error(E, selection.indices[4:5], 2) / np.linalg.norm(E - best_rank(E, 2))) ** 2 - 1
    )
