"""Calls in which two options meet, each with the right answer. The data are made up."""

import contextlib
import io
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import ROOT

from adaptive_cssp import Budget, ColumnSelector, Quota, Selection, Spacing, cur, select_columns, select_rows
from adaptive_cssp.__main__ import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STANDARD = dict(center=True, scale=True)


def table(m=200, n=10, rank=3, noise=0.3, seed=0):
    g = np.random.default_rng(seed)
    values = g.normal(size=(m, rank)) @ g.normal(size=(rank, n)) + noise * g.normal(size=(m, n))
    return pd.DataFrame(values, columns=[f"c{j}" for j in range(n)])


def told(call):
    "The result of `call` (None if it is refused), and whether the user heard anything."
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            return call(), any(one.category is UserWarning for one in heard)
        except (ValueError, TypeError):
            return None, True


def command(*words):
    "The exit code, standard output and standard error of a command line."
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main(list(map(str, words)))
    return code, out.getvalue(), err.getvalue()


def _with_one_large_column(seed):
    g, A = np.random.default_rng(seed), table(100, 6, 2, 0.7, seed)
    A["big"], A["rival"] = 1000 * g.normal(size=100), g.normal(size=100)
    return A, 2 * A.c0 / A.c0.std() + A.big / 1000 + A.rival + 0.3 * g.normal(size=100)


# Silent wrong numbers


def test_error_bars_with_a_target_and_mixed_units():
    """c1 has r2 0.48; its cv_r2 should be about 0.45 and its bar about its real error, as with include= of the
    same columns."""
    A, y = _with_one_large_column(4)
    chosen = select_columns(A, 2, target=y, center=True, cv=5)
    rebuilt, std = chosen.reconstruct(A, return_std=True)
    assert chosen.coverage().cv_r2["c1"] > 0.2 and std.c1.mean() < 2 * (rebuilt.c1 - A.c1).std()


def test_held_out_r2_flatters_with_a_target_and_mixed_units():
    """c1 has r2 0.08, so cv_r2 should be about 0.01."""
    A, y = _with_one_large_column(7)
    row = select_columns(A, 2, target=y, center=True, cv=5).coverage().loc["c1"]
    assert row.cv_r2 < row.r2 + 0.1


def test_goal_is_met_cheaply_with_cv():
    """Three columns at 1 each explain over 85% of held-out rows, so the cost should be 3 or 4, as without cv."""
    A = table()
    costs = np.where(A.columns.isin(["c0", "c3", "c6", "c7"]), 10, 1.0)
    cheap = select_columns(A, explained=0.85, rules=[Budget(costs)], **STANDARD)
    assert 1 - select_columns(A, include=cheap, cv=3, **STANDARD).cv_error ** 2 > 0.85
    assert select_columns(A, explained=0.85, rules=[Budget(costs)], cv=3, **STANDARD).cost < 10


def test_select_rows_never_picks_an_empty_row():
    """'An empty row adds nothing': none of rows 0 to 14, which hold no value, should be chosen."""
    A = table(60, 12, 4, 0.5, 1)
    A.iloc[:15] = np.nan
    assert min(select_rows(A, 5, missing="model", center="columns", scale="columns")) >= 15


def test_cur_never_picks_an_empty_row():
    """The same for cur, whose R then holds rows that were wholly made up. None should be; today 2 of 5 are."""
    A = table(60, 12, 4, 0.5, 1)
    A.iloc[:15] = np.nan
    assert min(cur(A, 5, missing="model", **STANDARD).rows) >= 15


def test_score_of_rows_without_values():
    """Rows with no value at all have no score: NaN, an error or a warning."""
    A = table()
    chosen = select_columns(A, 3, **STANDARD)
    score, heard = told(lambda: chosen.score(A * np.nan))
    assert heard or np.isnan(score)


def test_score_of_rows_with_only_the_chosen_columns():
    """If every other column is blank there is nothing to score; with those columns left out it is refused. It
    should be NaN, an error or a warning."""
    A = table()
    chosen = select_columns(A, 3, **STANDARD)
    score, heard = told(lambda: chosen.score(A[chosen.names].reindex(columns=A.columns)))
    assert heard or np.isnan(score)


def test_scaled_score_is_free_of_units():
    """With scale=True a column's unit must not matter, or there is a warning. c9 is constant in training and moves
    later: the score is 0.70, and 0.000003 with c9 times 1000."""
    scores = []
    for unit in (1, 1000):
        A = table()
        A["c9"] = np.where(A.index < 150, 0, A.c9 * unit)
        scores.append(told(lambda A=A: select_columns(A[:150], 3, **STANDARD).score(A[150:])))
    assert scores[1][1] or abs(scores[0][0] - scores[1][0]) < 1e-6


def test_reasons_refuses_other_rows_when_scaled():
    """With a target, other rows are refused when scale=False, and should be when scale=True too."""
    A = table(400)
    chosen = select_columns(A.iloc[:200, 1:], 3, target=A.c0[:200], **STANDARD)
    assert told(lambda: chosen.reasons(A.iloc[200:, 1:]))[1]


def test_reasons_does_not_prefer_a_seldom_observed_column():
    """The search passes over a column seen in 4% of the rows. reasons should not then call it better than the
    chosen one: without mix no substitute_loss should be negative."""
    g, A = np.random.default_rng(0), table(noise=0)
    A = A + 0.8 * g.normal(size=A.shape)
    A["rare"] = table(noise=0).c7.where(A.index < 8)
    chosen = select_columns(A, 3, missing="model", **STANDARD)
    why = chosen.reasons(A)
    assert "rare" in chosen.names or not ((why.substitute == "rare") & (why.substitute_loss < -1e-6)).any()


# A rule is silently broken, and reported as kept


def test_costs_by_name_against_unnamed_columns():
    """After a scaler in a Pipeline the names are gone. A dict of costs by name should be refused or get a warning,
    as include=['c1'] is refused."""
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    A, costs = table(), {f"c{j}": j + 1.0 for j in range(9, -1, -1)}
    pipe, heard = told(lambda: make_pipeline(StandardScaler(), ColumnSelector(rules=[Budget(costs, 6)])).fit(A))
    assert heard or sum(costs[name] for name in A.columns[pipe[-1].indices_]) <= 6


def _keeps_100_km(points):
    A = table()
    chosen, heard = told(lambda: select_columns(A, 4, rules=[Spacing(100, points, "haversine")], **STANDARD))
    return heard or np.diff(sorted(chosen)).min() >= 3  # a degree of longitude is 38 km at 70 north


def test_spacing_with_lng_before_lat():
    """A frame of (lng, lat) should be read by its names, as (lon, lat) is, or be refused."""
    assert _keeps_100_km(pd.DataFrame({"lng": np.arange(10.0), "lat": 70.0}, table().columns))


def test_spacing_with_a_dict_of_lon_and_lat():
    """The same for {column: {'lon': ..., 'lat': ...}}, whose inner names are ignored. The sites should be 100 km
    apart."""
    assert _keeps_100_km({f"c{j}": {"lon": float(j), "lat": 70.0} for j in range(10)})


def test_spacing_with_dates():
    """Dates as points should be refused, or get a warning about their unit, or Spacing(3) should mean days."""
    days = pd.date_range("2020-01-01", periods=10, freq="D")
    chosen, heard = told(lambda: select_columns(table(), 3, rules=[Spacing(3, days)], **STANDARD))
    assert heard or np.diff(sorted(chosen)).min() >= 3


def test_side_table_with_the_region_na():
    """Among the regions EU, AS and NA, at most 1 of each allows 3 columns. Asking for 4 should be refused, or a
    note should say that NA was taken for missing."""
    with tempfile.TemporaryDirectory() as folder:
        A, data, side = table(), Path(folder, "a.csv"), Path(folder, "side.csv")
        A.to_csv(data, index=False)
        pd.Series(["EU", "AS", "NA"] * 3 + ["NA"], A.columns, name="region").to_csv(side, index_label="name")
        code, _, err = command("select", data, "-n", 4, "--center", "--columns", side, "--quota", "region", 0, 1)
    assert code != 0 or "note:" in err


# The function, the estimator, the command line and a saved file disagree


def test_classes_from_the_command_line_stay_numbers():
    """Classes 0 and 1 in a file should be predicted as 0 and 1, as when the selection is made in Python."""
    with tempfile.TemporaryDirectory() as folder:
        A, data, saved = table(), Path(folder, "a.csv"), Path(folder, "s.npz")
        y = (A.c0 > 0).astype(int)
        A.assign(kind=y).to_csv(data, index=False)
        command("select", data, "-n", 2, "--center", "--labels", "kind", "--save", saved)
        assert (Selection.load(saved).predict(A) == y).mean() > 0.8


def test_bytes_classes_survive_saving():
    """Labels as HDF5 gives them: predict should give b'a' after load as before."""
    A = table()
    chosen = select_columns(A, 2, labels=np.where(A.c0 > 0, b"a", b"b"), **STANDARD)
    with tempfile.TemporaryDirectory() as folder:
        chosen.save(Path(folder, "s.npz"))
        assert Selection.load(Path(folder, "s.npz")).predict(A).equals(chosen.predict(A))


def test_date_classes_are_predicted_as_dates():
    """Labels that are dates, such as the day of a batch, should come back as dates."""
    A = table()
    y = pd.Series(pd.to_datetime(np.where(A.c0 > 0, "2020-01-01", "2020-02-01")))
    assert (select_columns(A, 2, labels=y, **STANDARD).predict(A) == y).mean() > 0.8


def test_map_of_a_spacing_has_longitude_across():
    """plot_map() after Spacing(1, frame of lat and lon) should draw as plot_map(frame) does, with lon across."""
    from matplotlib.figure import Figure

    A = table()
    points = pd.DataFrame({"lat": np.linspace(40, 49, 10), "lon": np.linspace(0, 3, 10)}, A.columns)
    chosen = select_columns(A, 3, rules=[Spacing(1, points)], **STANDARD)
    assert chosen.plot_map(ax=Figure().subplots()).get_xlim()[1] < 10


# Sound input is refused


def test_area_weights_on_a_float32_globe():
    """The guide's weights=np.cos(np.radians(field.lat)) should work where lat is float32 and reaches the poles, as
    it does in float64."""
    import xarray as xr

    coords = dict(lat=np.linspace(-90, 90, 7, dtype="f4"), lon=np.arange(0, 360, 60, dtype="f4"))
    field = xr.DataArray(table(80, 42).to_numpy().reshape(80, 7, 6), coords, ("time", "lat", "lon"))
    assert len(select_columns(field, 4, center=True, weights=np.cos(np.radians(field.lat)))) == 4


def test_budget_with_float32_costs():
    """Three columns at 0.1 fit a total of 0.3, as they do in float64."""
    assert len(select_columns(table(), rules=[Budget(np.full(10, 0.1, "f4"), 0.3)], **STANDARD)) == 3


def test_spacing_with_float32_points():
    """Points 0.1 apart keep Spacing(0.1), as they do in float64."""
    assert len(select_columns(table(), 10, rules=[Spacing(0.1, (np.arange(10) / 10).astype("f4"))], **STANDARD)) == 10


def test_reasons_with_a_text_column_beside():
    """score, predict and reconstruct pass over an id column, and reasons passes over a numeric one. It should pass
    over text too."""
    A = table()
    assert len(select_columns(A, 3, **STANDARD).reasons(A.assign(id="a"))) == 3


def test_prohibitive_cost():
    """A cost of 1e20 for "never" should work as 1e9 does."""
    A, quota = table(n=4), Quota(["c0", "c1"], at_least=1)
    assert len(select_columns(A, explained=0.5, cv=3, center=True, rules=[Budget([1, 1, 1, 1e20], 3), quota])) <= 3


def test_zero_weights():
    """A weight of 0 means that a column need not be explained."""
    assert len(select_columns(table(), 3, weights=[0, 0, 1, 1, 1, 1, 1, 1, 1, 1], **STANDARD)) == 3


def test_dict_with_more_keys():
    """A price list may hold more than the table's columns, as the same Series may."""
    costs = {f"c{j}": 1.0 for j in range(15)}
    assert len(select_columns(table(), rules=[Budget(costs, 3)], **STANDARD)) == 3


def test_vcf_without_installing():
    """In a clone where the package is not installed, a VCF should be read."""
    import os
    import subprocess

    home, file = Path(sys.modules["adaptive_cssp"].__file__).parent.parent, ROOT / "tests/misread/pos_fit.vcf"
    code = f"import adaptive_cssp as ac; ac.read_matrix({str(file.resolve())!r})"
    bare = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    assert subprocess.run([sys.executable, "-c", code], env=bare, cwd=home, capture_output=True).returncode == 0


# Right, but it misleads


def test_predicting_from_what_the_estimator_returns():
    """transform keeps the table's order, and selection_ is best first, so selection_.predict(transform(X)) mixes
    the columns up in silence. The estimator should have a predict of its own that agrees with the selection's."""
    A = table().to_numpy()
    y = A[:, 9] - 2 * A[:, 0]
    fitted = ColumnSelector(3, supervise="target", **STANDARD).fit(A, y)
    assert np.allclose(fitted.predict(A), fitted.selection_.predict(A))


def test_a_share_that_is_all_means():
    """Unrelated columns near 100: one of them "explains 99.99%", which is only their means. explained= should
    point to center=True then, as min_r2 does."""
    A = pd.DataFrame(100 + np.random.default_rng(0).normal(size=(100, 8)))
    assert told(lambda: select_columns(A, explained=0.95))[1]


def test_a_station_that_has_stopped():
    """The best column has no value in the last quarter of rows that are dated. Choosing it should get a warning."""
    g = np.random.default_rng(0)
    signal = g.normal(size=(200, 1))
    A = pd.DataFrame(signal + np.r_[0.05, np.ones(7)] * g.normal(size=(200, 8)), pd.date_range("2020", periods=200))
    A.iloc[150:, 0] = np.nan
    chosen, heard = told(lambda: select_columns(A.add_prefix("c"), 1, missing="model", center=True))
    assert heard or "c0" not in chosen.names


# Misleading messages


def test_cur_advises_only_what_it_takes():
    assert len(cur(table(), None, include=["c1", "c2"]).columns) == 2
    with pytest.raises(ValueError, match=r"reach \(tol\), or which"):
        cur(table(), None)


def test_shortfall_is_told_as_a_share():
    """Who asks for explained=0.99 should be told the share that was reached (about 78%)."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        chosen = select_columns(table(), 2, explained=0.99, **STANDARD)
    numbers = [float(one) for one in re.findall(r"\d+\.?\d*", " ".join(str(one.message) for one in heard))]
    share = 1 - chosen.relative_error**2
    assert any(min(abs(one - share), abs(one / 100 - share)) < 0.006 for one in numbers)


def test_command_line_does_not_call_the_labels_dropped():
    """--labels kind uses that column, so no note should say that it was dropped."""
    with tempfile.TemporaryDirectory() as folder:
        A, data = table(), Path(folder, "a.csv")
        A.assign(kind=np.where(A.c0 > 0, "x", "y")).to_csv(data, index=False)
        assert "dropped" not in command("select", data, "-n", 2, "--center", "--labels", "kind")[2]


def test_the_wines_of_the_guide_with_cv():
    from sklearn.datasets import load_wine

    X, y = load_wine(return_X_y=True, as_frame=True)
    chosen = select_columns(X, 3, labels=y, center=True, cv=5)
    assert np.allclose(
        chosen.coverage().cv_r2, select_columns(X, include=chosen, center=True, cv=5).coverage().cv_r2, atol=0.1
    )


@pytest.mark.parametrize("missing", ["mean", "random", "model"])
def test_empty_rows_come_last_however_gaps_are_filled(missing):
    A = table(20, 12) + 5
    A.iloc[:15] = np.nan
    assert min(select_rows(A, 5, missing=missing)) >= 15 and min(select_rows(A, tol=0.01, missing=missing)) >= 15
    with pytest.warns(UserWarning, match="have no value, but too few others"):
        assert len(select_rows(A, 6, missing=missing)) == 6


def test_a_weight_of_zero_is_nothing_in_any_unit():
    A = table()
    weights = pd.Series(1.0, A.columns).mask(A.columns == "c0", 0)
    with_it = select_columns(A.assign(c0=1e9 * A.c0), 3, weights=weights, exclude="c0", center=True, cv=3)
    assert with_it.cv_error == pytest.approx(select_columns(A.iloc[:, 1:], 3, center=True, cv=3).cv_error)


def test_a_prohibitive_cost_does_not_hide_the_others():
    costs = np.array([10, 1, 1, 10, 1, 1, 10, 10, 1, 1e20])
    assert select_columns(table(), explained=0.8, rules=[Budget(costs)], **STANDARD).cost < 10


@pytest.mark.parametrize(
    "names", [("Longitude (deg)", "Latitude (deg)"), ("x", "y"), ("station_lon", "north"), ("LONG", "b")]
)
def test_other_names_for_coordinates(names):
    points = pd.DataFrame(dict(zip(names, [np.arange(10.0), 70.0])), table().columns)
    assert np.diff(sorted(select_columns(table(), 4, rules=[Spacing(100, points, "haversine")]))).min() >= 3
