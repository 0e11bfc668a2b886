"""Tests of `_intake.rules`."""

import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import COSTS, KINDS, PLACES, RULES, SITES, SITES_FRAME, STANDARD, keeps, table
from sklearn.base import clone

from adaptive_cssp import Budget, ColumnSelector, Quota, Selection, Spacing, select_columns, select_rows


def _keeps_100_km(points):
    chosen = select_columns(table(), 4, rules=[Spacing(100, points, "haversine")], **STANDARD)
    return np.diff(sorted(chosen)).min() >= 3  # a degree of longitude is 38 km at 70 north


def test_costs_by_name_against_unnamed_columns():
    "After a scaler in a Pipeline the names are gone."
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    costs = {f"c{j}": j + 1.0 for j in range(9, -1, -1)}
    pipeline = make_pipeline(StandardScaler(), ColumnSelector(rules=[Budget(costs, 6)]))
    with pytest.raises(ValueError, match="costs is given by name .* but A has no such column names"):
        pipeline.fit(table())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_spacing_with_lng_before_lat():
    """A frame of (lng, lat) should be read by its names, as (lon, lat) is, or be refused."""
    assert _keeps_100_km(pd.DataFrame({"lng": np.arange(10.0), "lat": 70.0}, table().columns))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_spacing_with_a_dict_of_lon_and_lat():
    """The same for {column: {'lon': ..., 'lat': ...}}, whose inner names are ignored. The sites should be 100 km
    apart."""
    assert _keeps_100_km({f"c{j}": {"lon": float(j), "lat": 70.0} for j in range(10)})


def test_spacing_with_dates():
    days = pd.date_range("2020-01-01", periods=10, freq="D")
    with pytest.raises(ValueError, match="dates or durations have no unit"):
        select_columns(table(), 3, rules=[Spacing(3, days)], **STANDARD)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_budget_with_float32_costs():
    """Three columns at 0.1 fit a total of 0.3, as they do in float64."""
    assert len(select_columns(table(), rules=[Budget(np.full(10, 0.1, "f4"), 0.3)], **STANDARD)) == 3


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_spacing_with_float32_points():
    """Points 0.1 apart keep Spacing(0.1), as they do in float64."""
    assert len(select_columns(table(), 10, rules=[Spacing(0.1, (np.arange(10) / 10).astype("f4"))], **STANDARD)) == 10


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_prohibitive_cost():
    """A cost of 1e20 for "never" should work as 1e9 does."""
    A, quota = table(n=4), Quota(["c0", "c1"], at_least=1)
    assert len(select_columns(A, explained=0.5, cv=3, center=True, rules=[Budget([1, 1, 1, 1e20], 3), quota])) <= 3


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_dict_with_more_keys():
    """A price list may hold more than the table's columns, as the same Series may."""
    costs = {f"c{j}": 1.0 for j in range(15)}
    assert len(select_columns(table(), rules=[Budget(costs, 3)], **STANDARD)) == 3


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_prohibitive_cost_does_not_hide_the_others():
    costs = np.array([10, 1, 1, 10, 1, 1, 10, 10, 1, 1e20])
    assert select_columns(table(), explained=0.8, rules=[Budget(costs)], **STANDARD).cost < 10


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "names", [("Longitude (deg)", "Latitude (deg)"), ("x", "y"), ("station_lon", "north"), ("LONG", "b")]
)
def test_other_names_for_coordinates(names):
    points = pd.DataFrame(dict(zip(names, [np.arange(10.0), 70.0], strict=True)), table().columns)
    assert np.diff(sorted(select_columns(table(), 4, rules=[Spacing(100, points, "haversine")]))).min() >= 3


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
        (dict(rules=[Budget(dict.fromkeys([*SITES_FRAME.columns[1:], "oops"], 1), 3)]), "lacks.*c0"),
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
        select_columns(SITES_FRAME, 3, **options)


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


def test_each_way_of_giving_something_for_each_column():
    expected, by_name = (
        list(select_columns(SITES, rules=RULES)),
        pd.DataFrame({"cost": COSTS, "kind": KINDS, "x": PLACES}, SITES_FRAME.columns),
    )
    cells = anndata.AnnData(SITES, var=by_name)
    for X, (cost, kind, x) in [
        (SITES_FRAME, [by_name[name][::-1] for name in by_name]),
        (SITES_FRAME, [by_name[name][::-1].to_dict() for name in by_name]),
        (cells, list(by_name)),
    ]:
        assert list(select_columns(X, rules=[Budget(cost, 4), Quota.each(kind, 1, 2), Spacing(2, x)])) == expected
    assert list(select_rows(SITES.T, rules=RULES)) == expected


def test_rules_are_shown_saved_cloned_and_pickled(tmp_path):
    selector = pickle.loads(pickle.dumps(clone(ColumnSelector(rules=RULES, weights=COSTS)).fit(SITES)))
    selection = clone(selector).fit(SITES).selection_
    selection.save(tmp_path / "kept")
    loaded = Selection.load(tmp_path / "kept")
    assert (
        keeps(loaded) and repr(loaded) == repr(selection) == repr(selector.selection_) and loaded.cost == selection.cost
    )
    assert "spent (at most 4)" in repr(loaded) and "Quota for 2: " in repr(loaded)
    assert "<b>" not in select_columns(SITES, 2, rules=[Quota.each(["<b>"] * 20, 1)])._repr_html_()


def test_categories_are_compared_after_unicode_normalisation():
    rule = Quota.each(["pr\u00e9", "pre\u0301", "bois"], at_most=1)
    assert sorted(select_columns(np.diag([3.0, 2, 1]), 2, rules=[rule]).indices) == [0, 2]
