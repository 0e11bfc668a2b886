"""Small programs written against the first release. They must run, unchanged, on every later one."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import scipy.sparse as sp

import adaptive_cssp
from adaptive_cssp import (
    ColumnSelector,
    Selection,
    adaptive_select,
    backends,
    bounds,
    cur,
    datasets,
    explore,
    read_matrix,
    reconstruction_error,
    select_columns,
    select_rows,
)

A = datasets.synthetic(1, (30, 12), rng=0)
FRAME = pd.DataFrame(A, [f"r{i}" for i in range(30)], list("abcdefghijkl"))


def choosing(folder):
    s = select_columns(FRAME, 4, include="c", exclude=["a", 1], center=True, scale=True, rng=0, progress=False)
    Z = (A - A.mean(axis=0)) / A.std(axis=0)
    assert isinstance(s, Selection) and len(s) == 4 and s.names[0] == "c" and s.passes >= 1
    assert np.isclose(s.error, np.linalg.norm(Z - Z[:, s.indices] @ s.coefficients()))
    assert np.isclose(s.error, s.errors[-1]) and np.isclose(s.error, reconstruction_error(Z, s))
    assert np.isclose(s.relative_error, s.error / np.linalg.norm(Z)) and len({s, s}) == 1
    assert list(s.to_frame()) == ["index", "name", "error", "relative_error", "explained"]
    assert len(s.plot().lines) == 1
    for method in ("auto", "fast", "greedy", "adaptive"):
        assert select_columns(sp.csr_array(A), tol=0.5, k=2, method=method).relative_error <= 0.5
    assert select_rows(FRAME, n_rows=3, include=["r7"], missing="mean").names[0] == "r7"
    parts = cur(A, 4, n_rows=5)
    assert np.isclose(parts.error, np.linalg.norm(A - parts.C @ parts.U @ parts.R)) and len(parts.rows) == 5


def the_paper(folder):
    def longest(X, k, c, rng):
        assert X.svd(k)[2].shape == (k, 12) and X.columns([0]).shape == (30, 1) and (X @ np.ones(12)).shape == (30,)
        assert np.allclose(X.column_norms, np.linalg.norm(np.asarray(X), axis=0))
        return np.argsort(-X.column_norms * X.free)[:c]

    s = adaptive_select(A, 2, [4, 2, 1], backend=["near_optimal", longest, backends.greedy], repeats=2, rng=0)
    first = s.rounds[0]
    assert (first.backend, len(first.indices), first.replaced, first.rank) == ("near_optimal", 4, 0, 2)
    assert first.error <= first.residual_error <= first.rank_k_error
    assert list(bounds.certificate(A, s, 2)) == ["epsilon", "floor", "error", "step_bound", "bound"]
    assert np.isclose(bounds.adaptive_bound([4, 3, 2, 1], k=2, t=2, epsilon=0.1), 0.55)
    assert len(adaptive_cssp.backends.leverage(A, 2, 3)) == 3


def tools(folder):
    selector = ColumnSelector(3, center=True, random_state=1).fit(FRAME, np.arange(30))
    whole = selector.inverse_transform(selector.transform(FRAME))
    assert np.allclose(whole, A[:, selector.indices_] @ selector.coefficients_ + selector.intercept_)
    assert len(selector.errors_) == 3 and 0 < selector.relative_error_ < 1
    explorer = explore(FRAME, center=True)
    explorer.method.value, explorer.k.value, explorer.c.value, explorer.rounds.value = "ADP-LVG", 1, 2, 3
    assert len(explorer.selection) == 6


def files(folder):
    FRAME.rename_axis("sample").to_csv(folder / "in.csv", sep=";", decimal=",")
    with warnings.catch_warnings(action="ignore"):
        table = read_matrix(folder / "in.csv", sep=";", header=True, drop=["l"])
    assert np.allclose(table.values, A[:, :11]) and table.row_names[1] == "r1" and table.column_names[0] == "a"
    assert list(table.set_aside) == ["sample", "l"] and table.notes
    command = [sys.executable, "-m", "adaptive_cssp", "select", folder / "in.csv", "-n", "2", "--json"]
    printed = subprocess.run([*command, "--out", folder / "out.csv"], capture_output=True, check=True).stdout
    result = json.loads(printed)
    assert list(result) == ["indices", "names", "relative_error"]
    assert np.allclose(pd.read_csv(folder / "out.csv", index_col=0), FRAME[result["names"]])


def outliers_and_predictions(folder):
    spoiled = FRAME.copy()
    spoiled.loc["r5", "c"] = -999
    y = FRAME.a + FRAME.b
    chosen = select_columns(spoiled, 3, center=True, target=y, include=["a", "b"], outliers="drop", cv=3)
    assert ["r5", "c", -999] in chosen.outliers.to_numpy().tolist()
    assert np.allclose(chosen.predict(FRAME), y, atol=1e-4) and chosen.score(FRAME, y) > 0.99
    assert list(chosen.suspects(FRAME)) == ["row", "column", "value", "expected", "z"]
    assert select_columns(spoiled, 3, outliers="keep").outliers is None
    selector = ColumnSelector(2, supervise="labels", outliers="keep", center=True).fit(FRAME, y > y.median())
    assert set(selector.predict(FRAME)) == {False, True} and 0 < selector.score(FRAME) < 1
    assert len(selector.predict(selector.transform(FRAME))) == 30


PROGRAMS = [choosing, the_paper, tools, files, outliers_and_predictions]
