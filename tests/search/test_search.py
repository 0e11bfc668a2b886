"""Tests of `_search.search`."""

import re

import numpy as np
import pytest
from common import definitions_in, pivots, with_spectrum
from examples import searched

from adaptive_cssp import reconstruction_error, select_columns
from adaptive_cssp._search.plan import FAST
from studies.generated import power_law, single_cells

PLAIN = definitions_in("search", "plain_forward")  # the first page of the search


@pytest.mark.parametrize("seed", range(20))
def test_against_plain_forward_selection_and_exchange(seed):
    rng = np.random.default_rng(seed)
    (m, n), count = rng.integers(8, 25, 2), int(rng.integers(1, 7))
    A = (rng.normal(size=(m, n)) + 1j * (seed % 2) * rng.normal(size=(m, n))) * rng.lognormal(size=n)
    A = A if seed % 2 else A.real
    first, ours = PLAIN["plain_forward"](A, count), list(select_columns(A, count))
    assert list(select_columns(A, count, method="greedy")) == first
    assert PLAIN["plain_exchange"](A, ours) == ours
    assert PLAIN["plain_error"](A, ours) <= PLAIN["plain_error"](A, PLAIN["plain_exchange"](A, first)) * (1 + 1e-6)


def test_the_plan_and_each_step_are_logged(caplog):
    with caplog.at_level("DEBUG", "adaptive_cssp"):
        select_columns(power_law(100, 2000, 100), 30)
    steps = [message.split(":")[0] for message in caplog.messages]
    assert steps == ["plan", "forward", "exchange", "verify"]
    assert re.fullmatch(r"verify: 30 columns, relative error \S+, \S+ s", caplog.messages[-1])
    caplog.clear()
    with caplog.at_level("DEBUG", "adaptive_cssp"):
        select_columns(with_spectrum(0.7 ** np.arange(100), 2000), 30)
    assert "double=False" in caplog.messages[0] and "double=True" in caplog.messages[1]


@pytest.mark.parametrize("shape, count", [((500, 400), 150), ((300, 1500), 200), ((1500, 1300), 60), ((40, 3000), 30)])
@pytest.mark.slow
def test_auto_is_ahead_of_greedy_and_pivots(shape, count):
    A = power_law(*shape, rank=300)
    rivals = [select_columns(A, count, method="greedy").error, reconstruction_error(A, pivots(A)[:count])]
    assert select_columns(A, count).error <= 1.001 * min(rivals)


def test_fast_is_near_the_largest_variances_on_noise():
    A = single_cells(2500, 4000).toarray()
    centred = A - A.mean(axis=0, dtype=float)
    assert searched(centred, 60, FAST).error <= 1.01 * reconstruction_error(
        centred, np.argsort(-centred.var(axis=0))[:60]
    )
