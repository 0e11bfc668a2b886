"""Tests of `_search.pivots`."""

import numpy as np
import pytest
from common import pivots, with_spectrum
from examples import searched

from adaptive_cssp import reconstruction_error, select_columns
from adaptive_cssp._search.plan import AUTO, FAST


@pytest.mark.parametrize("method", [FAST, AUTO], ids=["fast", "auto"])
def test_the_steep_start_saves_passes_or_error(method):
    A = with_spectrum(0.8 ** np.arange(400), 2000)
    with_it, without = (searched(A, 60, method, paths, double=True) for paths in ([], ["steep"]))
    assert with_it.passes < without.passes and with_it.error < reconstruction_error(A, pivots(A)[:60])


@pytest.mark.slow
def test_a_long_tail_gets_more_directions():
    A = with_spectrum(np.arange(1.0, 601) ** -3, 3600)
    with_them, without = searched(A, 60, AUTO), searched(A, 60, AUTO, ["lengthen"])
    assert with_them.passes < without.passes and with_them.error < reconstruction_error(A, pivots(A)[:60])


@pytest.mark.slow
def test_pivots_are_a_rival_worth_having():
    matrices = [with_spectrum(0.7 ** np.arange(50), 120, seed) for seed in range(16)]
    with_it, without = (np.array([searched(A, 20, AUTO, off).error for A in matrices]) for off in ([], ["pivots"]))
    assert (with_it <= without * (1 + 1e-9)).all() and (with_it < 0.99 * without).any()


@pytest.mark.parametrize("count", [5, 10, 20])
def test_fast_keeps_up_with_pivots_on_small_smooth_tables(count):
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 150)
    A = rng.normal(size=(200, 40)) @ np.exp(-100 * (x - rng.random((40, 1))) ** 2) + 1e-4 * rng.normal(size=(200, 150))
    assert select_columns(A, count, method="fast").error <= reconstruction_error(A, pivots(A)[:count]) * (1 + 1e-6)
