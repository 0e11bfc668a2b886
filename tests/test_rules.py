"""Budgets, quotas, spacing and weights."""

import json
import pickle
from contextlib import nullcontext
from itertools import combinations

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse as sp
import xarray as xr
from common import check, direct_error, peak_memory
from sklearn.base import clone

from adaptive_cssp import (
    Budget,
    ColumnSelector,
    Covariance,
    Kernel,
    Quota,
    Selection,
    Spacing,
    reconstruction_error,
    select_columns,
    select_rows,
)
from adaptive_cssp.__main__ import main
from adaptive_cssp._search.allowed import Allowed, Distances
from adaptive_cssp._search.completion import Unsatisfiable, by_program
from studies.generated import power_law

rng = np.random.default_rng(0)
A = rng.normal(size=(80, 5)) @ rng.normal(size=(5, 20)) + 0.5 * rng.normal(size=(80, 20))
FRAME = pd.DataFrame(A).add_prefix("c")
COSTS, KINDS, PLACES = rng.lognormal(size=20), np.arange(20) % 3, np.arange(20.0)
RULES = [Budget(COSTS, 4), Quota.each(KINDS, 1, 2), Spacing(2, PLACES)]


def keeps(selection):
    chosen, counts = selection.indices, np.bincount(KINDS[selection.indices], minlength=3)
    return COSTS[chosen].sum() <= 4 and 1 <= counts.min() <= counts.max() <= 2 and np.diff(np.sort(chosen)).min() >= 2


@pytest.mark.parametrize("counts", [[4], range(1, 7)], ids=["with a count", "without"])
@pytest.mark.slow
def test_against_brute_force(counts):
    ratios = []
    for rng in map(np.random.default_rng, range(40)):
        X, costs, points = A[:30, rng.permutation(20)[:11]], rng.lognormal(size=11), rng.random((11, 2))
        sets, least = rng.random((3, 11)) < 0.4, rng.integers(0, 3, 3)
        near = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(11) < 0.2
        valid = [
            list(some)
            for count in counts
            for some in combinations(range(11), count)
            if costs[[*some]].sum() <= 4.5 and not near[np.ix_(some, some)].any()
            if set(sets[:, some].sum(axis=1) - least) <= {0, 1}
        ]
        rules = [Budget(costs, 4.5), Spacing(0.2, points), *(Quota(one, n, n + 1) for one, n in zip(sets, least))]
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
        (A, dict(include=[2 + COSTS[2:].argmin()], exclude=[0, 1])),
        (A, dict(method="fast")),
        (A, dict(method="greedy")),
        (A, dict(k=2)),
        (A, dict(tol=0.7)),
        (A, dict(tol=0)),
        (A, dict(tol=0.7, cv=2)),
        (A, dict(cv=2, weights=COSTS)),
        (A, dict(target=A[:, 3])),
        (A, dict(labels=A[:, 3] > 0, center=True)),
        (np.where(abs(A) < 0.2, np.nan, A), dict(missing="model")),
        (sp.csr_array(A), dict(center=True)),
        (Covariance(np.cov(A.T)), {}),
        (A[:2], {}),
        (A * (KINDS > 0), {}),
        (0 * A, {}),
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
    cheap, few = (select_columns(A, tol=0.4, rules=rules) for rules in ([Budget(COSTS)], ()))
    assert cheap.relative_error <= 0.4 and cheap.cost < 0.7 * COSTS[few].sum() and few.cost is None
    spaced = select_columns(A, tol=0.5, rules=[Quota([0, 1], at_least=2)])
    assert spaced.relative_error <= 0.5 < select_columns(A, len(spaced) - 1, rules=[Quota([0, 1], 2)]).relative_error


def test_free_columns_and_exact_sums():
    assert sorted(select_columns(A, rules=[Budget(PLACES > 2, 0)])) == [0, 1, 2]
    assert len(select_columns(A, rules=[Budget(np.full(20, 0.1), 0.3)])) == 3


def test_a_group_costs_the_sum_of_its_members():
    groups = np.arange(20) // 2
    rules = [Budget(COSTS, 6), Quota([0, 1, 2, 3], at_least=1, at_most=2), Spacing(2, groups)]
    selection = select_columns(A, groups=groups, rules=rules)
    options = [
        [j for g in some for j in (2 * g, 2 * g + 1)] for c in range(1, 6) for some in combinations(range(10), c)
    ]
    valid = [one for one in options if COSTS[one].sum() <= 6 and sum(j < 4 for j in one) == 2]
    valid = [one for one in valid if (np.diff(groups[one[::2]]) >= 2).all()]
    assert sorted(selection) in valid and selection.error < 1.02 * min(direct_error(A, one) for one in valid)


@pytest.mark.parametrize(
    "options, message",
    [
        (
            dict(rules=[Quota([0, 1], 2), Quota([5], 0, 1), Spacing(2, PLACES)]),
            r"hold: Quota \(rules.0.\)[^;]*; Spacing[^;]*$",
        ),
        (dict(rules=[Quota.each(np.arange(20) % 4, 1)]), "Quota for 3.*n_columns=3"),
        (dict(rules=[Quota([0, 1], 1)], exclude=[0, 1]), "Quota.*exclude"),
        (dict(rules=[Spacing(2, PLACES)], include=[0, 1]), "Spacing.*include"),
        (dict(rules=[Budget(COSTS + 1, 0.5)]), "no choice.*Budget"),
        (dict(rules=[Budget(-COSTS, 3)]), "not negative.*'c0'"),
        (dict(rules=[Budget(np.where(PLACES == 4, np.nan, 1), 3)]), "missing"),
        (dict(rules=[Budget(COSTS[1:], 3)]), "20 entries"),
        (dict(rules=[Budget({"c0": 1}, 3)]), "lacks"),
        (dict(rules=[Budget(dict.fromkeys([*FRAME.columns[1:], "oops"], 1), 3)]), "lacks.*c0"),
        (dict(rules=[Quota(["oops"], 1)]), "no column is named 'oops'"),
        (dict(rules=[Spacing(1, np.where(PLACES == 4, np.nan, 1))]), "points"),
        (dict(rules=[Spacing(1)]), "pass points="),
        (dict(rules=[Spacing(1, np.full((20, 2), 100), "haversine")]), "latitude"),
        (dict(rules=RULES, min_r2=0.5), "rules cannot be combined with min_r2"),
        (dict(rules=RULES, method="adaptive"), "rules cannot be combined with method"),
        (dict(rules=["cheap"]), "Budget, Quota and Spacing"),
        (dict(weights=0 * PLACES), "all 0"),
    ],
    ids=range(18),
)
def test_errors(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        select_columns(FRAME, 3, **options)


def test_a_kernel_and_running_out_of_time_are_named(monkeypatch):
    with pytest.raises(ValueError, match="a Kernel cannot be combined with rules"):
        select_columns(Kernel(A.T), 3, rules=RULES)
    monkeypatch.setattr("adaptive_cssp._search.completion.SECONDS", 0)
    with pytest.raises(ValueError, match="ran out of time"):
        select_columns(A, 11, rules=[Spacing(2, PLACES)])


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
        with nullcontext() if is_possible else pytest.raises(Unsatisfiable):
            assert len(by_program(allowed, 1, np.zeros(12 // size), gap=0)) == count
    assert outcomes == {False, True}


def test_an_option_that_was_not_given_is_never_blamed(monkeypatch):
    milp = scipy.optimize.milp

    def then_out_of_time(*program, **options):
        if (result := milp(*program, **options)).x is None:
            monkeypatch.setattr("adaptive_cssp._search.completion.SECONDS", 0)
        return result

    monkeypatch.setattr(scipy.optimize, "milp", then_out_of_time)
    with pytest.raises(ValueError, match="cannot all hold") as error:
        select_columns(A, 11, rules=[Spacing(2, PLACES)])
    assert "include" not in str(error.value) and "exclude" not in str(error.value)


def test_a_field_supplies_its_points_and_longitudes_wrap():
    sizes = np.tile([9.0, 1, 2, 1, 1, 8], (2, 1)) * [[1], [0.1]]
    field = xr.DataArray(
        np.diag(sizes.T.ravel()).reshape(12, 6, 2), {"t": range(12), "longitude": range(0, 360, 60), "lat": [0, 1]}
    )
    assert select_columns(field, 2).names == [(0, 0), (300, 0)]
    for rule in (Spacing(100), Spacing(8000, metric="haversine")):
        assert select_columns(field, 2, rules=[rule]).names == [(0, 0), (120, 0)]
    assert select_columns(field, 1, weights=1 + 999 * field.lat).names == [(0, 1)]
    stations = xr.DataArray(np.diag([3.0, 2, 1]), {"lat": ("s", [0, 0, 50]), "lon": ("s", [179, -179, 0])}, ["t", "s"])
    assert list(select_columns(stations, 2, rules=[Spacing(500, metric="haversine")])) == [0, 2]


def test_spacing_never_forms_all_pairs():
    X, points = rng.normal(size=(12, 30_000)), rng.random((30_000, 2))
    assert peak_memory(lambda: select_columns(X, 5, rules=[Spacing(0.2, points)], method="fast")) < 30_000**2 / 10


def test_each_way_of_giving_something_for_each_column():
    expected, by_name = (
        list(select_columns(A, rules=RULES)),
        pd.DataFrame({"cost": COSTS, "kind": KINDS, "x": PLACES}, FRAME.columns),
    )
    cells = anndata.AnnData(A, var=by_name)
    for X, (cost, kind, x) in [
        (FRAME, [by_name[name][::-1] for name in by_name]),
        (FRAME, [by_name[name][::-1].to_dict() for name in by_name]),
        (cells, list(by_name)),
    ]:
        assert list(select_columns(X, rules=[Budget(cost, 4), Quota.each(kind, 1, 2), Spacing(2, x)])) == expected
    assert list(select_rows(A.T, rules=RULES)) == expected


@pytest.mark.parametrize("options", [{}, dict(center=True, scale=True)])
def test_weights_are_longer_columns(options):
    selection = select_columns(FRAME, 4, weights=COSTS, cv=3, **options)
    Z = (A - A.mean(axis=0)) / A.std(axis=0) if options else A
    assert selection.error == pytest.approx(select_columns(Z * COSTS**0.5, 4).error)
    assert reconstruction_error(FRAME.iloc[:, ::-1], selection) == pytest.approx(selection.error)
    plain = select_columns(FRAME, 4, include=selection, **options)
    assert np.allclose(selection.reconstruct(A), plain.reconstruct(A), atol=0.2)


def test_rules_are_shown_saved_cloned_and_pickled(tmp_path):
    selector = pickle.loads(pickle.dumps(clone(ColumnSelector(rules=RULES, weights=COSTS)).fit(A)))
    selection = clone(selector).fit(A).selection_
    selection.save(tmp_path / "kept")
    loaded = Selection.load(tmp_path / "kept")
    assert (
        keeps(loaded) and repr(loaded) == repr(selection) == repr(selector.selection_) and loaded.cost == selection.cost
    )
    assert "spent (at most 4)" in repr(loaded) and "Quota for 2: " in repr(loaded)
    assert "<b>" not in select_columns(A, 2, rules=[Quota.each(["<b>"] * 20, 1)])._repr_html_()


def test_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("in.csv", index=False)
    side = pd.DataFrame({"cost": COSTS, "kind": KINDS, "x": PLACES}, FRAME.columns)[::-1]
    side.to_csv("side.csv", sep=";", decimal=",")
    side.to_excel("side.xlsx")
    flags = "--costs cost --budget 4 --quota kind 1 2 --quota kind=0 1 any --coordinates x --spacing 2 --json"
    for file in ("side.csv", "side.xlsx"):
        assert main(f"select in.csv --columns {file} {flags}".split()) == 0
        result, expected = json.loads(capsys.readouterr().out), select_columns(A, rules=RULES)
        assert set(result["indices"]) == set(expected) and result["cost"] == pytest.approx(expected.cost)
    for wrong in (
        "--budget 3",
        "--costs cost",
        "--columns side.csv --costs price",
        "--columns side.csv --out side.csv",
    ):
        assert main(f"select in.csv -n 2 {wrong}".split()) == 1
