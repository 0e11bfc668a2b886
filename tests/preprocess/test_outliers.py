"""Tests of `_preprocess.outliers`."""

import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from common import ROOT, peak_memory
from examples import CLEAN, CLEAN_NEW, READINGS, spiked
from sklearn import datasets as bundled

from adaptive_cssp import ColumnSelector, Covariance, Kernel, Selection, select_columns
from adaptive_cssp.__main__ import main

pytestmark = pytest.mark.filterwarnings("ignore:.*(outlier|new reading|too narrow)")


SPOILED = CLEAN.copy()
SPOILED.loc["r7", "c3"], SPOILED.loc["r90", "c20"], SPOILED.loc["r200", "c11"] = 210, -999, 2
FAULTS = [["r7", "c3", 210], ["r90", "c20", -999], ["r200", "c11", 2]]


def error_of(selection, readings=CLEAN_NEW):
    return np.linalg.norm(selection.reconstruct(readings) - CLEAN_NEW)


def test_warn_names_the_worst_and_changes_nothing():
    with pytest.warns(UserWarning, match="3 outlier.*: -999 in row 'r90', column 'c20'.*outliers='drop'"):
        warned = select_columns(SPOILED, 8, center=True)
    with warnings.catch_warnings(action="error"):
        kept = select_columns(SPOILED, 8, center=True, outliers="keep")
        assert error_of(kept, spiked(kept)) > 0
    assert warned.outliers.to_numpy().tolist() == FAULTS and kept.outliers is None
    assert warned.names == kept.names and error_of(warned, spiked(kept)) == error_of(kept, spiked(kept))


@pytest.mark.parametrize("form", [lambda X: X, lambda X: X.astype("f4"), sp.csr_array, lambda X: (100 * X).astype(int)])
def test_drop_is_the_same_as_missing_values_there(form):
    A = form(SPOILED)
    before = pickle.dumps(A)
    dropped = select_columns(A, 8, center=True, outliers="drop", missing="mean")
    holed = np.where(SPOILED == CLEAN, A.toarray() if sp.issparse(A) else A, np.nan)
    assert dropped.error == pytest.approx(select_columns(holed, include=dropped, center=True, missing="mean").error)
    assert len(dropped.outliers) == 3 and "3 outlier(s) were dropped" in repr(dropped) and pickle.dumps(A) == before


def test_drop_brings_the_clean_error_back_and_cv_foretells_it():
    clean = select_columns(CLEAN, 8, center=True, cv=3)
    dropped = select_columns(SPOILED, 8, center=True, outliers="drop", cv=3)
    assert error_of(dropped) < 1.05 * error_of(clean) < 0.5 * error_of(select_columns(SPOILED, 4, center=True))
    assert dropped.cv_error == pytest.approx(clean.cv_error, rel=0.1)
    assert select_columns(CLEAN, 8, center=True, outliers="drop").names == clean.names


def test_drop_leaves_the_users_own_missing_values_an_error():
    with pytest.raises(ValueError, match="has 1 missing value"):
        select_columns(SPOILED.mask(SPOILED == 2), 8, outliers="drop")


def test_new_readings_are_warned_of_by_every_method():
    chosen = select_columns(CLEAN, 8, center=True, target=CLEAN.c0 + CLEAN.c1)
    selector = ColumnSelector(8, center=True, supervise="target").fit(CLEAN, CLEAN.c0 + CLEAN.c1)
    calls = [chosen.reconstruct, chosen.predict, chosen.score, lambda X: chosen.score(X, CLEAN_NEW.c0 + CLEAN_NEW.c1)]
    for call in [*calls, selector.predict, selector.score, lambda X: selector.reconstruct(selector.transform(X))]:
        with warnings.catch_warnings(action="error"):
            call(CLEAN_NEW)
        with pytest.warns(UserWarning, match=f"1 new reading.*column '{chosen.names[1]}'"):
            call(spiked(chosen))


def test_a_dropped_reading_is_a_missing_value(tmp_path):
    select_columns(CLEAN, 8, center=True, outliers="drop", cv=3).save(tmp_path / "s")
    chosen = Selection.load(tmp_path / "s")
    wild = spiked(chosen)
    gappy = wild.where(wild == CLEAN_NEW)
    for ours, theirs in zip(
        chosen.reconstruct(wild, return_std=True), chosen.reconstruct(gappy, return_std=True), strict=True
    ):
        assert np.allclose(ours, theirs)
    assert chosen.score(wild) == pytest.approx(chosen.score(gappy))


@pytest.mark.parametrize("share", [0.2, 1])
def test_a_storm_is_kept(share):
    A, moved = READINGS.copy(), int(30 * share)
    A.iloc[[10, 310], :moved] += 30 * np.random.default_rng(1).uniform(0.5, 1.5, moved)
    chosen = select_columns(A[:300], 8, center=True, outliers="drop")
    assert chosen.outliers.empty and (share < 1 or select_columns(CLEAN, 8, center=True).suspects(A[300:]).empty)


def test_counts_and_long_tails_are_kept():
    rng = np.random.default_rng(2)
    counts = rng.poisson(rng.lognormal(-2, 2, (300, 60)))
    for A in (counts, sp.csr_array(counts), rng.lognormal(size=(300, 60))):
        assert select_columns(A, 5, outliers="drop").outliers.empty
    counts[4, 5] = -99
    for A in (counts, sp.coo_array(counts)):
        assert select_columns(A, 5, outliers="drop").outliers.to_numpy().tolist() == [[4, 5, -99]]


def test_a_large_table_is_glanced_at_first():
    A = np.random.default_rng(3).normal(size=(600, 2000))
    A[::37, 5], A[100, 1500] = -50, 40  # a frequent code, and a slip
    assert select_columns(A, 5, method="fast").outliers.column.value_counts().to_dict() == {5: 17, 1500: 1}


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer", "diabetes", "digits"])
def test_clean_tables_are_quiet(name):
    X = getattr(bundled, f"load_{name}")().data
    with warnings.catch_warnings(action="error"):
        select_columns(X, 3, center=True, scale=True)
        select_columns(X[::2], 3, center=True).reconstruct(X[1::2])


def test_where_it_cannot_work(tmp_path):
    np.save(tmp_path / "a.npy", SPOILED.mask(SPOILED < 0, 20))
    on_disk = np.load(tmp_path / "a.npy", mmap_mode="r")
    for A, kind in [(on_disk, "on disk"), (Covariance(CLEAN.cov()), "Covariance"), (Kernel(CLEAN), "Kernel")]:
        with warnings.catch_warnings(action="error"):
            warned = select_columns(A, 3)
        assert warned.outliers is None and warned.passes == select_columns(A, 3, outliers="keep").passes
        with pytest.raises(ValueError, match=f"{kind}.*cannot be combined with outliers='drop'"):
            select_columns(A, 3, outliers="drop")


def test_the_command_line_and_older_selections(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    SPOILED.to_csv("in.csv")
    assert main("select in.csv -n 8 --center".split()) == 0 and "--outliers drop" in capsys.readouterr().err
    assert main("select in.csv -n 8 --center --outliers drop --save s.npz".split()) == 0
    assert Selection.load("s.npz").outliers.to_numpy().tolist() == FAULTS
    stored = pickle.loads((ROOT / "tests/release/v3/objects.pickle").read_bytes())
    assert stored["selector"].outliers == "keep" and Selection.load(ROOT / "tests/release/v3/gaps.npz").outliers is None


def test_the_warning_needs_no_copy_of_a_large_table():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(100_000, 60))
    A[rng.integers(len(A), size=300), np.arange(300) % 60] = -999
    A[77, 59] = 5000
    with pytest.warns(UserWarning, match="301 outlier.*5000 in row 77, column 59"):
        assert peak_memory(lambda: select_columns(A, 5)) < A.nbytes / 2
