"""Tests of `_result.selection`."""

import pickle

import anndata
import h5py
import numpy as np
import polars as pl
import pytest
import scipy.sparse as sp
import xarray as xr
from common import ROOT, with_spectrum
from examples import CLASSES, KNOWN, NEW, SHORT, SHORT_FRAME, STANDARD, TARGET, WHOLE

from adaptive_cssp import Kernel, Selection, Table, select_columns, select_rows

CONTAINERS = {
    "array": lambda frame: frame.to_numpy(),
    "sparse": lambda frame: sp.csr_array(frame.to_numpy()),
    "frame": lambda frame: frame.iloc[:, ::-1].assign(note="text"),
    "polars": lambda frame: pl.from_pandas(frame),
    "table": lambda frame: Table(frame.to_numpy()[:, ::-1], list(frame)[::-1]),
    "cells": lambda frame: anndata.AnnData(frame.rename(index=str)),
    "field": lambda frame: xr.DataArray(frame),
}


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


def test_a_large_selection_holds_results(monkeypatch, tmp_path):
    monkeypatch.setattr("adaptive_cssp._matrix.span.KEPT_ENTRIES", 0)
    X = with_spectrum(0.9 ** np.arange(150), 3600)
    pickled, late = pickle.dumps(select_columns(X, 3)), select_columns(X, 3)
    right = np.linalg.pinv(X[:, late]) @ X
    X *= 2
    assert len(pickled) < X.nbytes / 10 and np.allclose(pickle.loads(pickled).coefficients(), right)
    with pytest.raises(ValueError, match="has changed"):
        late.coefficients()
    with h5py.File(tmp_path / "x.h5", "w") as file:
        closed = select_columns(file.create_dataset("x", data=X), 3)
    with pytest.raises(ValueError, match="closed"):
        closed.coefficients()


def test_a_selection_acts_as_its_indices():
    s = select_columns(SHORT_FRAME, 4)
    assert len(np.setdiff1d(range(12), s)) == 8 and list(s) == s.indices.tolist() and s[0] in s
    assert np.array_equal(SHORT[:, s], SHORT[:, s.indices]) and list(SHORT_FRAME.iloc[:, s]) == s.names
    assert np.array_equal(sp.csr_array(SHORT)[:, s].toarray(), SHORT[:, s])
    assert select_columns(SHORT_FRAME.iloc[:, ::-1], 6, include=s).names[:4] == s.names
    assert not set(select_columns(SHORT, 6, exclude=s)) & set(s)
    with pytest.raises(ValueError, match="among 40 rows"):
        select_columns(SHORT, 6, include=select_rows(SHORT, 2))
