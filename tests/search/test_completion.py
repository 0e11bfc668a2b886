"""Tests of `_search.completion`."""

from contextlib import nullcontext
from itertools import combinations

import numpy as np
import pytest
import scipy.optimize
from examples import PLACES, RULES, SITES

from adaptive_cssp import Kernel, Spacing, select_columns
from adaptive_cssp._search.allowed import Allowed, Distances
from adaptive_cssp._search.completion import Unsatisfiable, solve_milp


def test_a_kernel_and_running_out_of_time_are_named(monkeypatch):
    with pytest.raises(ValueError, match="a Kernel cannot be combined with rules"):
        select_columns(Kernel(SITES.T), 3, rules=RULES)
    monkeypatch.setattr("adaptive_cssp._search.completion.SECONDS", 0)
    with pytest.raises(ValueError, match="ran out of time"):
        select_columns(SITES, 11, rules=[Spacing(2, PLACES)])


def test_a_spacing_that_is_far_too_tight_is_refused_without_pair_after_pair(monkeypatch):
    grid = np.array(list(np.ndindex(40, 40)))
    milp = scipy.optimize.milp

    def unsolvable(*program, **options):
        assert (result := milp(*program, **options)).x is None, "the balls should prove it"
        return result

    monkeypatch.setattr(scipy.optimize, "milp", unsolvable)
    with pytest.raises(ValueError, match=r"cannot all hold: Spacing \(at least 10 apart\); n_columns=60$"):
        select_columns(np.random.default_rng(0).normal(size=(70, 1600)), 60, rules=[Spacing(10, grid)])


@pytest.mark.parametrize("size", [1, 2], ids=["columns", "groups"])
def test_the_integer_program_refuses_only_what_brute_force_does(size):
    groups, outcomes = np.arange(12) // size, set()
    for rng in map(np.random.default_rng, range(40)):
        points, distance, count = rng.integers(5, size=(12, 2)), rng.choice([1, 2, 2.5, 3]), int(rng.integers(2, 6))
        clash = (np.linalg.norm(points[:, None] - points, axis=2) < distance) & (groups[:, None] != groups)
        choices = (np.isin(groups, chosen) for chosen in combinations(set(groups), count))
        outcomes.add(is_possible := any(not clash[held][:, held].any() for held in choices))
        distances = Distances(points.T.astype(float), distance, np.zeros(2, bool), groups, 12 // size)
        allowed = Allowed(np.ones(12 // size, bool), count, distances=[distances])
        with nullcontext() if is_possible else pytest.raises(Unsatisfiable, match="cannot all hold"):
            assert len(solve_milp(allowed, 1, np.zeros(12 // size), gap=0)) == count
    assert outcomes == {False, True}


def test_an_option_that_was_not_given_is_never_blamed(monkeypatch):
    milp = scipy.optimize.milp

    def then_out_of_time(*program, **options):
        if (result := milp(*program, **options)).x is None:
            monkeypatch.setattr("adaptive_cssp._search.completion.SECONDS", 0)
        return result

    monkeypatch.setattr(scipy.optimize, "milp", then_out_of_time)
    with pytest.raises(ValueError, match="cannot all hold") as error:
        select_columns(SITES, 11, rules=[Spacing(2, PLACES)])
    assert "include" not in str(error.value) and "exclude" not in str(error.value)
