"""Tests of `_search.allowed`."""

from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from common import check, direct_error, peak_memory
from examples import COSTS, KINDS, PLACES, RULES, SITES, keeps, sites_rng

from adaptive_cssp import Budget, Covariance, Quota, Spacing, select_columns
from studies.generated import power_law


@pytest.mark.parametrize("counts", [[4], range(1, 7)], ids=["with a count", "without"])
@pytest.mark.slow
def test_against_brute_force(counts):
    ratios = []
    for rng in map(np.random.default_rng, range(40)):
        X, costs, points = SITES[:30, rng.permutation(20)[:11]], rng.lognormal(size=11), rng.random((11, 2))
        sets, least = rng.random((3, 11)) < 0.4, rng.integers(0, 3, 3)
        near = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(11) < 0.2
        valid = [
            list(some)
            for count in counts
            for some in combinations(range(11), count)
            if costs[[*some]].sum() <= 4.5 and not near[np.ix_(some, some)].any()
            if set(sets[:, some].sum(axis=1) - least) <= {0, 1}
        ]
        rules = [
            Budget(costs, 4.5),
            Spacing(0.2, points),
            *(Quota(one, n, n + 1) for one, n in zip(sets, least, strict=True)),
        ]
        if not valid:
            with pytest.raises(ValueError, match="cannot all hold|no choice"):
                select_columns(X, 4 if len(counts) == 1 else None, rules=rules)
            continue
        selection = select_columns(X, 4 if len(counts) == 1 else None, rules=rules)
        assert sorted(selection) in valid or len(selection) > 6
        ratios.append(selection.error / min(direct_error(X, some) for some in valid))
    assert 15 < len(ratios) < 40 and np.mean(np.array(ratios) < 1.01) >= 0.95


@pytest.mark.filterwarnings("ignore:tol=")
@pytest.mark.parametrize("count", [4, None])
@pytest.mark.parametrize(
    "X, options",
    [
        (SITES, dict(include=[2 + COSTS[2:].argmin()], exclude=[0, 1])),
        (SITES, dict(method="fast")),
        (SITES, dict(method="greedy")),
        (SITES, dict(k=2)),
        (SITES, dict(tol=0.7)),
        (SITES, dict(tol=0)),
        (SITES, dict(tol=0.7, cv=2)),
        (SITES, dict(cv=2, weights=COSTS)),
        (SITES, dict(target=SITES[:, 3])),
        (SITES, dict(labels=SITES[:, 3] > 0, center=True)),
        (np.where(abs(SITES) < 0.2, np.nan, SITES), dict(missing="model")),
        (sp.csr_array(SITES), dict(center=True)),
        (Covariance(np.cov(SITES.T)), {}),
        (SITES[:2], {}),
        (SITES * (KINDS > 0), {}),
        (0 * SITES, {}),
    ],
    ids=range(16),
)
@pytest.mark.sweep
def test_rules_are_kept_with_every_option(X, options, count):
    selection = select_columns(X, count, rules=RULES, **options)
    assert keeps(selection) and selection.cost == pytest.approx(COSTS[selection].sum())
    assert "tol" in options or count in (None, len(selection))
    assert set(options.get("include", ())) <= set(selection) and not set(options.get("exclude", ())) & set(selection)


@pytest.mark.parametrize("method", ["auto", "fast", "greedy"])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.slow
def test_on_shortlists(method, form):
    X, rng = power_law(150, 3000, 100), np.random.default_rng(1)
    costs, kinds, points = rng.lognormal(size=3000), rng.integers(10, size=3000), rng.random((3000, 2))
    rules = [Budget(costs, 15), Quota.each(kinds, 2, 4), Spacing(0.1, points)]
    check(selection := select_columns(form(X), 25, rules=rules, method=method), X, 25)
    assert selection.cost <= 15 and set(np.bincount(kinds[selection], minlength=10)) <= {2, 3, 4}
    assert min(np.linalg.norm(a - b) for a, b in combinations(points[selection], 2)) >= 0.1
    assert selection.error < 1.1 * select_columns(X, 25, method=method).error


def test_a_goal_is_met_cheaply():
    cheap, few = (select_columns(SITES, tol=0.4, rules=rules) for rules in ([Budget(COSTS)], ()))
    assert cheap.relative_error <= 0.4 and cheap.cost < 0.7 * COSTS[few].sum() and few.cost is None
    spaced = select_columns(SITES, tol=0.5, rules=[Quota([0, 1], at_least=2)])
    assert (
        spaced.relative_error <= 0.5 < select_columns(SITES, len(spaced) - 1, rules=[Quota([0, 1], 2)]).relative_error
    )


def test_free_columns_and_exact_sums():
    assert sorted(select_columns(SITES, rules=[Budget(PLACES > 2, 0)])) == [0, 1, 2]
    assert len(select_columns(SITES, rules=[Budget(np.full(20, 0.1), 0.3)])) == 3


def test_a_group_costs_the_sum_of_its_members():
    groups = np.arange(20) // 2
    rules = [Budget(COSTS, 6), Quota([0, 1, 2, 3], at_least=1, at_most=2), Spacing(2, groups)]
    selection = select_columns(SITES, groups=groups, rules=rules)
    options = [
        [j for g in some for j in (2 * g, 2 * g + 1)] for c in range(1, 6) for some in combinations(range(10), c)
    ]
    valid = [one for one in options if COSTS[one].sum() <= 6 and sum(j < 4 for j in one) == 2]
    valid = [one for one in valid if (np.diff(groups[one[::2]]) >= 2).all()]
    assert sorted(selection) in valid and selection.error < 1.02 * min(direct_error(SITES, one) for one in valid)


def test_spacing_never_forms_all_pairs():
    X, points = sites_rng.normal(size=(12, 30_000)), sites_rng.random((30_000, 2))
    assert peak_memory(lambda: select_columns(X, 5, rules=[Spacing(0.2, points)], method="fast")) < 30_000**2 / 10
