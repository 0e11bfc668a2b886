"""Calls that could go wrong in silence, and the right answer to each."""

import pickle
import subprocess
import sys
import warnings

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse as sp
from common import ROOT, every_method, with_spectrum

from adaptive_cssp import ColumnSelector, __version__, cur, reconstruction_error, select_columns, select_rows

rng = np.random.default_rng(0)
A = rng.normal(size=(40, 4)) @ rng.normal(size=(4, 12)) + 0.1 * rng.normal(size=(40, 12))
FRAME = pd.DataFrame(A, [f"r{i}" for i in range(40)], list("abcdefghijkl"))
SHARES = rng.dirichlet(np.ones(30), 40).sum(axis=1)
ALMOST_CONSTANT = [np.tile([0.3, 0.1 + 0.2], 20), SHARES, -1e9 * SHARES, np.tile([1, 1 + 2**-23], 20).astype("f4")]


@pytest.mark.parametrize("column", ALMOST_CONSTANT)
@pytest.mark.parametrize("center, scale", [(True, True), (True, False), (False, True)])
def test_constant_up_to_rounding_is_constant(column, center, scale):
    with warnings.catch_warnings(action="ignore"):
        almost, exactly = (
            select_columns(FRAME.assign(z=z), 12, center=center, scale=scale) for z in (column, float(column[0]))
        )
    assert almost.relative_error == pytest.approx(exactly.relative_error, abs=1e-6, rel=1e-4)
    assert not center or ("z" not in almost.names and abs(almost.coefficients()).max() < 10)


def test_a_small_spread_is_not_rounding():
    assert select_columns(FRAME.assign(z=1e9 + 1e-4 * A[::-1, 0]), tol=0.01, center=True, scale=True).names.count("z")


def test_masks_are_aligned_by_label():
    mask = pd.Series(FRAME.columns.isin(list("abcdefghi")), FRAME.columns)
    for same in (mask[::-1], mask[::-1].astype("boolean"), mask[::-1].to_dict(), mask.reset_index(drop=True)):
        assert sorted(select_columns(FRAME, 3, exclude=same).names) == ["j", "k", "l"]
    assert select_columns(FRAME, 3, include=~mask[::-1]).names == ["j", "k", "l"]
    assert select_columns(A, 3, include=~mask.reset_index(drop=True)[::-1]).indices.tolist() == [9, 10, 11]
    assert select_rows(FRAME, 1, include=(FRAME.a == FRAME.a["r3"]).sort_values()).names == ["r3"]
    with pytest.raises(ValueError, match="lacks the column.*'a'"):
        select_columns(FRAME, 3, exclude=mask.rename({"a": "zz"}))


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda mask: np.array(mask, float)])
def test_a_mask_of_zeros_and_ones_is_refused(form):
    for option in ("include", "exclude"):
        with pytest.raises(ValueError, match="booleans"):
            select_columns(A, 3, **{option: form([0] * 10 + [1, 1])})
    assert select_columns(A[:, :2], 2, include=[1, 0]).indices.tolist() == [1, 0]


def test_integer_names():
    numbered = FRAME.set_axis(range(1, 13), axis=1)
    s = select_columns(numbered, 4)
    for keys in (s.names, np.array(s.names)):
        with pytest.raises(ValueError, match="ambiguous"):
            reconstruction_error(numbered, keys)
    for keys in (s, s.indices, s.indices[::-1], pickle.loads(pickle.dumps(s)).indices):
        assert reconstruction_error(numbered, keys) == pytest.approx(s.error)


@pytest.mark.parametrize("select", [select_columns, select_rows])
@pytest.mark.parametrize(
    "options", [{}, dict(center=True), dict(center=True, scale=True), dict(center="columns", scale="columns")]
)
def test_a_selection_is_measured_as_it_was_made(select, options):
    s = select(FRAME + 5, 3, **options)
    for same in (FRAME + 5, FRAME.iloc[::-1, ::-1] + 5, A + 5):
        assert reconstruction_error(same, s) == pytest.approx(s.error)
    with pytest.raises(ValueError, match="lacks"):
        reconstruction_error(FRAME.rename(index=str.upper, columns=str.upper), s)


def test_gaps_and_transposes_are_measured_as_they_were_made():
    gappy = FRAME.mask(abs(FRAME) < 0.2)
    for missing in ("mean", "random"):
        s = select_columns(gappy, 3, missing=missing)
        assert reconstruction_error(gappy.iloc[:, ::-1], s) == pytest.approx(s.error)
    rows = select_rows(A, 3)
    assert reconstruction_error(A.T, rows) == pytest.approx(rows.error)
    parts = cur(A, 3, center=True)
    assert reconstruction_error(A, parts.rows) == pytest.approx(parts.rows.error)


@every_method
@pytest.mark.filterwarnings("error")
def test_tol_zero_keeps_each_columns_own_precision(method):
    def count(X, **options):
        return len(select_columns(X, tol=0, method=method, **options))

    t, d = 1.7e9 + np.arange(40.0) ** 2, A[:, 0]
    assert count(np.column_stack([t, d, t + d]), center=True) == 2
    assert count(np.column_stack([t, d, t + d]), center=True, scale=True) == 2
    for shape, rank in [((40, 12), 5), ((300, 2000), 5), ((3000, 100), 40)]:
        U, V = (np.random.default_rng(1).normal(size=(size, rank)).astype(np.float32) for size in shape)
        assert count(U @ V.T) == count(U.astype(float) @ V.T.astype(float)) == rank
    assert count(pd.DataFrame(A[:, :2]).assign(sum=A[:, :2].sum(axis=1).astype("f4"))) == 2
    for factor in (1e12, 1e30, 1e-30):
        assert count(A * np.r_[factor, np.ones(11)]) == 12
    assert count(sp.csr_array(np.tile(A[:, :3], 4)), include=[0, 3]) == 4
    with pytest.warns(UserWarning, match="cap"):
        assert count(A, n_columns=3) == 3
    with pytest.warns(UserWarning, match="exclude"):
        assert count(A, exclude=[0]) == 11


@pytest.mark.parametrize("place", [0, 5, 12])
def test_arrow_names_and_indices_agree(place):
    names = list(FRAME)
    arrow = pa.Table.from_pandas(FRAME.rename_axis("id")).select([*names[:place], "id", *names[place:]])
    s = select_columns(arrow, 4, include=[7])
    assert [arrow.column_names[j] for j in s] == s.names and s.indices[0] == 7
    assert s.error == pytest.approx(select_columns(FRAME, 4, include=s.names[0]).error)
    assert "id" not in select_columns(arrow, 12).names
    assert select_rows(arrow, 3, center=True).names == select_rows(FRAME, 3, center=True).names


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_axis(range(100, 112), axis=1)])
def test_inverse_transform_refuses_other_names(frame):
    selector = ColumnSelector(3).fit(frame)
    kept = frame.loc[:, selector.get_support()]
    assert np.allclose(selector.inverse_transform(kept.iloc[:, ::-1]), selector.inverse_transform(kept.to_numpy()))
    with pytest.raises(ValueError, match="those kept are"):
        selector.inverse_transform(frame.loc[:, ~selector.get_support()].iloc[:, :3])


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
    s = select_columns(FRAME, 4)
    assert len(np.setdiff1d(range(12), s)) == 8 and list(s) == s.indices.tolist() and s[0] in s
    assert np.array_equal(A[:, s], A[:, s.indices]) and list(FRAME.iloc[:, s]) == s.names
    assert np.array_equal(sp.csr_array(A)[:, s].toarray(), A[:, s])
    assert select_columns(FRAME.iloc[:, ::-1], 6, include=s).names[:4] == s.names
    assert not set(select_columns(A, 6, exclude=s)) & set(s)
    with pytest.raises(ValueError, match="among 40 rows"):
        select_columns(A, 6, include=select_rows(A, 2))


def test_scale_alone_warns_when_the_means_decide():
    with pytest.warns(UserWarning, match="center=True") as caught:
        select_columns(A + 100, 2, scale=True)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        select_columns(A, 2, scale=True)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_rows_of_standardised_columns(form):
    X = (A + 3) * (A > 0) * np.logspace(0, 5, 12)
    s = select_rows(form(X), 3, center="columns", scale="columns")
    assert s.error == pytest.approx(select_rows((X - X.mean(axis=0)) / X.std(axis=0), 3).error)
    with pytest.raises(ValueError, match="same side"):
        select_rows(X, 3, center="columns", scale=True)


@every_method
@pytest.mark.parametrize("X", [A, np.tile(A, (20, 1)), with_spectrum(0.9 ** np.arange(100), 700)])
def test_of_identical_columns_the_first_is_taken(method, X):
    n, copies = X.shape[1], np.tile(X, 3)
    for form in (np.asarray, sp.csr_array):
        assert select_columns(form(copies), 6, method=method, center=True).indices.max() < n
    assert select_columns(copies, 6, method=method, exclude=range(n)).indices.max() < 2 * n


def test_the_command_line_runs_from_a_bare_checkout():
    code = """
import importlib.metadata as metadata, runpy
find = metadata.Distribution.from_name
metadata.Distribution.from_name = lambda name: find("not-installed" if "cssp" in name else name)
runpy.run_module("adaptive_cssp", run_name="__main__")"""
    done = subprocess.run([sys.executable, "-c", code, "--version"], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == __version__
