"""Scoring, predicting, error bars, reasons and maps."""

import json
import pickle

import anndata
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
import xarray as xr
from common import ROOT
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from adaptive_cssp import (
    Budget,
    ColumnSelector,
    Covariance,
    Kernel,
    Quota,
    Selection,
    Spacing,
    Table,
    select_columns,
    select_rows,
)
from adaptive_cssp.__main__ import main
from studies.real import benchmark

rng = np.random.default_rng(0)
WHOLE = (rng.normal(size=(900, 4)) @ rng.normal(size=(4, 12)) + 0.5 * rng.normal(size=(900, 12)) + 3) * np.arange(1, 13)
KNOWN, NEW = pd.DataFrame(WHOLE[:150]).add_prefix("c"), pd.DataFrame(WHOLE, range(900))[150:].add_prefix("c")
TARGET = 100 + WHOLE[:, 2] - WHOLE[:, 7] + rng.normal(size=900)
CLASSES = np.array(["=low", "middle", "high"])[np.searchsorted(np.quantile(TARGET, [0.3, 0.7]), TARGET)]
STANDARD = dict(center=True, scale=True)
CONTAINERS = {
    "array": lambda frame: frame.to_numpy(),
    "sparse": lambda frame: sp.csr_array(frame.to_numpy()),
    "frame": lambda frame: frame.iloc[:, ::-1].assign(note="text"),
    "polars": lambda frame: pl.from_pandas(frame),
    "table": lambda frame: Table(frame.to_numpy()[:, ::-1], list(frame)[::-1]),
    "cells": lambda frame: anndata.AnnData(frame.rename(index=str)),
    "field": lambda frame: xr.DataArray(frame),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("kind", CONTAINERS)
def test_every_container(kind):
    selection, X = select_columns(KNOWN, 3, target=TARGET[:150], cv=3, **STANDARD), CONTAINERS[kind](NEW)
    missed, spread = (
        (((NEW - guess) / KNOWN.std()) ** 2).to_numpy().sum() for guess in (selection.reconstruct(NEW), KNOWN.mean())
    )
    assert selection.score(X) == pytest.approx(1 - missed / spread)
    guess, y = np.asarray(selection.predict(X)), TARGET[150:]
    assert selection.score(X, y) == pytest.approx(1 - ((y - guess) ** 2).sum() / ((y - TARGET[:150].mean()) ** 2).sum())
    assert selection.score(X, y) > 0.95
    rows, std = selection.reconstruct(X, return_std=True)
    assert type(rows) is type(std) is type(selection.reconstruct(X)) and rows.shape == std.shape


def test_score_is_the_selectors_and_leaves_gaps_out():
    selector, gappy = ColumnSelector(4, missing="mean", **STANDARD).fit(KNOWN), NEW.mask(rng.random(NEW.shape) < 0.1)
    selection = selector.selection_
    assert selector.score(gappy) == pytest.approx(selection.score(gappy)) and selection.score(gappy) < selection.score(
        NEW
    )
    assert selection.score(NEW.iloc[0]) == pytest.approx(selection.score(NEW[:1]))
    assert selector.reconstruct(selector.transform(NEW)).shape == NEW.shape


def test_predictions_come_back_in_kind():
    targets = pd.DataFrame({"a": TARGET, "b": 1e6 * WHOLE[:, 0]})
    selection = select_columns(KNOWN, 4, target=targets[:150], **STANDARD)
    guess = selection.predict(NEW[selection.names])
    assert (
        list(guess) == ["a", "b"] and guess.index.equals(NEW.index) and np.allclose(guess.b, targets.b[150:], atol=2e5)
    )
    assert selection.score(NEW, targets[150:][["b", "a"]][::-1]) == pytest.approx(
        selection.score(NEW, targets[150:].values)
    )
    # BLAS has another routine for a single row, whose last digit may differ.
    pd.testing.assert_series_equal(selection.predict(NEW.iloc[0]), guess.iloc[0], rtol=1e-12)


def test_classes_are_told_apart_as_by_discriminant_analysis():
    selection = select_columns(KNOWN, 3, labels=CLASSES[:150], center=True)
    theirs = LinearDiscriminantAnalysis().fit(KNOWN[selection.names], CLASSES[:150]).predict(NEW[selection.names])
    assert np.mean(selection.predict(NEW) == CLASSES[150:]) > np.mean(theirs == CLASSES[150:]) - 0.03
    assert selection.score(KNOWN, CLASSES[:150]) == pytest.approx(1 - selection.target_error**2, abs=0.01)
    with pytest.warns(UserWarning, match="no value"):
        assert selection.predict(np.full(3, np.nan)) is None


def test_explained_and_include_alone():
    assert list(select_columns(KNOWN, explained=0.85, **STANDARD)) == list(
        select_columns(KNOWN, tol=0.15**0.5, **STANDARD)
    )
    assert 1 - select_columns(KNOWN, explained=0.8, cv=3, **STANDARD).cv_error ** 2 >= 0.8
    assert len(ColumnSelector(explained=0.85, **STANDARD).fit(KNOWN).indices_) < 6
    assert select_rows(KNOWN, explained=0.99).relative_error <= 0.1
    panel = select_columns(KNOWN, include=["c5", "c1"], cv=5, **STANDARD)
    assert panel.names == ["c5", "c1"] and 1 - panel.cv_error**2 == pytest.approx(panel.score(NEW), abs=0.07)
    assert select_columns(KNOWN, include="c1", groups=np.arange(12) // 3).names == ["c0", "c1", "c2"]
    with pytest.warns(UserWarning, match="explained=0.99 was not reached"):
        select_columns(KNOWN, 2, explained=0.99, **STANDARD)


def covered(selection, new, dead=()):
    given = new[:, selection.indices].astype(float)
    given[:, list(dead)] = np.nan
    rows, std = selection.reconstruct(given, return_std=True)
    assert (std[:, selection.indices] > 0).tolist() == np.isnan(given).tolist()
    return np.mean((abs(rows - new) <= 1.645 * std)[std > 0]), std.mean()


@pytest.mark.parametrize("share", [0, 0.2])
def test_error_bars_hold_and_widen(share):
    known = np.where(rng.random((150, 12)) < share, np.nan, WHOLE[:150])
    selection = select_columns(known, 4, cv=5, missing="model", **STANDARD)
    (whole, narrow), (broken, wide) = covered(selection, WHOLE[150:]), covered(selection, WHOLE[150:], [0, 2])
    assert 0.86 < whole < 0.95 and 0.85 < broken < 0.95 and wide > 1.5 * narrow


@pytest.mark.parametrize("name, count", [("sst", 25), ("sst", 100), ("ORL", 100), ("Isolet", 40)])
def test_error_bars_on_real_data(data, name, count):
    data("benchmarks")
    X = benchmark(name)
    is_new = np.arange(len(X)) >= 300 if name == "sst" else np.arange(len(X)) % 3 == 2
    assert 0.86 <= covered(select_columns(X[~is_new], count, center=True, cv=5), X[is_new])[0] <= 0.95


def test_error_bars_without_cv_own_up():
    with pytest.warns(UserWarning, match="too narrow.*cv=5"):
        assert 0.8 < covered(select_columns(KNOWN, 4, **STANDARD), WHOLE[150:])[0] < 0.95


def test_cv_r2_and_group_names():
    selection = select_columns(KNOWN, 2, groups=list("aabbccddeeff"), cv=5, **STANDARD)
    table, misses = selection.coverage(), ((NEW - selection.reconstruct(NEW)) ** 2).mean()
    assert np.allclose(table.cv_r2, 1 - misses / NEW.var(), atol=0.15) and (table.cv_r2[table.kept] == 1).all()
    assert selection.to_frame().group.tolist() == ["aabbccddeeff"[j] for j in selection] and "group" in repr(selection)
    assert "cv_r2" not in select_columns(KNOWN, 2).coverage()


@pytest.mark.parametrize(
    "options",
    [
        {},
        dict(exclude=[0, 3, 5], weights=np.arange(1.0, 13)),
        dict(target=WHOLE[:40, :2] ** 2),
        dict(groups=[0, 0, 1, 1, 1, 2, 3, 3, 4, 5, 5, 6]),
        dict(rules=[Budget(np.arange(12), 14), Quota([8, 9, 10], 1), Spacing(2, np.arange(12))]),
        dict(include=[1, 2, 4]),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, lambda X: X * np.exp(1j * np.arange(12))])
def test_reasons_against_brute_force(options, form):
    X = WHOLE[:40].copy()
    X[:, 4] = X[:, 1] - X[:, 2]
    selection, groups = select_columns(form(X), 3, **options), np.array(options.get("groups", range(12)))
    table, T = selection.reasons(form(X)), options.get("target", X * np.sqrt(options.get("weights", 1)))

    def left(units):
        C = X[:, np.isin(groups, units)]
        return np.linalg.norm(T - C @ np.linalg.lstsq(C, T, rcond=1e-10)[0]) ** 2 / np.linalg.norm(T) ** 2

    def may(units):
        is_kept = sum(units) <= 14 and {8, 9, 10} & set(units) and np.diff(np.sort(units)).min() >= 2
        return not set(units) & set(options.get("exclude", ())) and ("rules" not in options or is_kept)

    held = set(groups[selection])
    for unit, row in zip(groups[selection], table.itertuples()):
        rest = list(held - {unit})
        swaps = {new: left([*rest, new]) - left(list(held)) for new in set(groups) - held if may([*rest, new])}
        assert row.loss == pytest.approx(left(rest) - left(list(held)), abs=1e-10)
        if swaps:
            assert row.substitute_loss == pytest.approx(min(swaps.values()), abs=1e-10) == swaps[row.substitute]
        else:
            assert row.substitute is None and np.isnan(row.substitute_loss)
    assert table.stands_for.tolist() == [(selection.coverage().nearest == j).sum() for j in selection]


def test_reasons_for_other_inputs(monkeypatch):
    selection = select_columns(KNOWN, 3, center=True)
    table = selection.reasons(KNOWN)
    for other in (
        selection.reasons(KNOWN.iloc[:, ::-1]),
        select_columns(S := Covariance(KNOWN.cov()), include=selection).reasons(S),
        select_rows(KNOWN.T, include=selection.names, center=True).reasons(KNOWN.T),
    ):
        pd.testing.assert_frame_equal(other, table)
    monkeypatch.setattr("adaptive_cssp._search.substitutes.STORED_SIDE", 2)
    rough = selection.reasons(KNOWN)
    assert np.allclose(rough.loss, table.loss) and np.allclose(rough.substitute_loss, table.substitute_loss, atol=0.01)


def test_maps():
    field = xr.DataArray(WHOLE[:60].reshape(60, 4, 3), {"t": range(60), "lon": [0, 10, 20, 30], "lat": [5, 6, 7]})
    selection = select_columns(field, 2, center=True)
    ax = selection.plot_map()
    assert ax.collections[-1].get_offsets().tolist() == list(map(list, selection.names)) and ax.get_ylabel() == "lat"
    assert np.allclose(ax.collections[0].get_array().T.ravel(), selection.coverage().r2)
    flat, points = select_columns(KNOWN, 2), rng.random((12, 2))
    assert flat.plot_map((3, 4)).collections[-1].get_offsets().tolist() == [[j % 4, j // 4] for j in flat]
    by_name = pd.DataFrame(points, KNOWN.columns, ["$x$", "y"])[::-1]
    assert np.allclose(flat.plot_map(by_name).collections[-1].get_offsets(), points[flat])
    assert len(select_columns(KNOWN, 2, rules=[Spacing(1, range(12))]).plot_map().lines) == 1


def test_what_does_not_apply():
    plain, aimed = select_columns(KNOWN, 3), select_columns(KNOWN, 3, labels=CLASSES[:150])
    old = Selection.load(ROOT / "tests/release/v2/target.npz")
    for call, message in [
        (lambda: plain.predict(NEW), "target= or labels="),
        (lambda: plain.score(NEW, TARGET[150:]), "target= or labels="),
        (lambda: plain.score(NEW[plain.names]), "lacks.*every column"),
        (lambda: plain.score(WHOLE[:, :3]), "3 columns, not 12"),
        (lambda: plain.score(NEW.assign(c0=np.inf)), "infinite"),
        (lambda: plain.plot_map(), "pass points="),
        (lambda: plain.plot_map(np.ones((12, 3))), "one or two dimensions"),
        (lambda: aimed.score(NEW[:2], ["high", "other"]), "new classes.*'other'"),
        (lambda: aimed.reasons(NEW), "chosen from"),
        (lambda: select_rows(KNOWN, 2).score(NEW), "selection of rows"),
        (lambda: select_columns(Kernel(KNOWN), 2).reasons(KNOWN), "Kernel"),
        (lambda: select_columns(KNOWN, tol=0.1, explained=0.9), "tol cannot be combined with explained"),
        (lambda: select_columns(KNOWN, explained=85), "share"),
        (lambda: select_columns(KNOWN, include=[]), "say how many"),
        (lambda: old.predict(np.ones(9)), "older format"),
        (lambda: old.reasons(np.ones((12, 9))), "older format"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("outcome", [dict(target=TARGET[:150]), dict(labels=CLASSES[:150])], ids=["target", "labels"])
def test_a_saved_selection_does_all_of_it(tmp_path, outcome):
    selection = select_columns(KNOWN, 3, cv=3, rules=[Quota(["c0", "c1"], 1)], **outcome, **STANDARD)
    selection.save(tmp_path / "kept")
    for again in (Selection.load(tmp_path / "kept"), pickle.loads(pickle.dumps(selection))):
        assert again.predict(NEW).equals(selection.predict(NEW)) and again.score(NEW) == selection.score(NEW)
        assert again.reasons(KNOWN).equals(selection.reasons(KNOWN)) and again.coverage().equals(selection.coverage())
        assert again.reconstruct(NEW, return_std=True)[1].equals(selection.reconstruct(NEW, return_std=True)[1])


def test_from_the_command_line(tmp_path, monkeypatch, capsys):
    def run(words):
        assert main(words.split()) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    KNOWN.assign(y=TARGET[:150], kind=CLASSES[:150]).to_csv("old.csv", index=False)
    NEW.assign(y=TARGET[150:], kind=CLASSES[150:]).to_csv("new.csv", index=False)
    run("select old.csv --explained 0.95 --target y --center --cv 3 --save kept")
    kept = Selection.load("kept")
    assert float(run("score kept new.csv")) == pytest.approx(kept.score(NEW), rel=1e-5)
    assert json.loads(run("score kept new.csv --target y --json"))["score"] == pytest.approx(
        kept.score(NEW, TARGET[150:])
    )
    run("predict kept new.csv --out y.csv")
    run("reconstruct kept new.csv --out rows.csv --std std.csv")
    assert np.allclose(pd.read_csv("y.csv")[["y"]], kept.predict(NEW))
    assert np.allclose(pd.read_csv("std.csv"), kept.reconstruct(NEW, return_std=True)[1])
    run("select old.csv --include c2 c7 --labels kind --drop y --center --save kept")
    run("predict kept new.csv --out kinds.csv")
    run("predict kept new.csv --out kinds.xlsx")
    assert set(pd.read_csv("kinds.csv")["class"]) == {"'=low", "middle", "high"} and "=low" in set(
        pd.read_excel("kinds.xlsx")["class"]
    )
    assert main("reconstruct kept new.csv --out a.csv --std a.csv".split()) == 1


@pytest.mark.parametrize("has_target", [False, True])
def test_the_plot_of_shares_shows_those_of_the_table(has_target):
    A = np.random.default_rng(0).normal(size=(60, 8)).cumsum(axis=1)
    chosen = select_columns(A, 4, cv=3, target=A.sum(axis=1) if has_target else None)
    fitted, held_out = (line.get_ydata() for line in chosen.plot(kind="explained").lines)
    assert np.allclose(fitted, 1 - chosen.plot().lines[0].get_ydata() ** 2)
    assert np.allclose(held_out, chosen.to_frame().cv_explained)
    with pytest.raises(ValueError, match="kind must be"):
        chosen.plot(kind="share")
