"""Rebuilding new rows, the error on held-out rows, and the saved file."""

import io
import json
import pickle
import re
import zipfile

import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from common import ROOT, every_method, genotypes, peak_memory
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit

from adaptive_cssp import ColumnSelector, Selection, explore, read_matrix, select_columns, select_rows
from adaptive_cssp.__main__ import main

rng = np.random.default_rng(0)
LOW = (rng.normal(size=(260, 4)) @ rng.normal(size=(4, 50)) + 7) * np.logspace(0, 3, 50)
NOISY = LOW + rng.normal(size=LOW.shape) * np.logspace(0, 3, 50)
FRAME = pd.DataFrame(NOISY, [f"r{i}" for i in range(260)], [f"c{j}" for j in range(50)])
STANDARD = dict(center=True, scale=True)


@pytest.mark.filterwarnings("ignore:scale without center")
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, lambda X: X * 1e200, lambda X: X * (1 + 2j)])
@pytest.mark.parametrize("count, options", [(5, {}), (4, STANDARD), (9, dict(center=True)), (5, dict(scale=True))])
def test_exact_low_rank_rows_come_back_exactly(form, count, options):
    s, new = select_columns(form(LOW[:30]), count, **options), form(LOW[30:])
    true = new.toarray() if sp.issparse(new) else new
    for given in (new, new[:, s]):
        assert np.allclose(s.reconstruct(given), true, rtol=1e-7, atol=0)


def test_shrinkage_beats_least_squares_on_few_rows():
    selector, new = ColumnSelector(25, **STANDARD).fit(NOISY[:30]), NOISY[30:]
    kept = selector.transform(new)
    shrunk, plain = (
        np.linalg.norm((rebuild(kept) - new) / NOISY.std(axis=0))
        for rebuild in (selector.reconstruct, selector.inverse_transform)
    )
    assert shrunk < 0.7 * plain
    assert np.allclose(selector.reconstruct(kept), selector.selection_.reconstruct(new))


def test_what_goes_in_comes_back_in_kind():
    s, new = select_columns(FRAME[:60], 6, **STANDARD), FRAME[60:]
    whole = s.reconstruct(new[s.names[::-1]].assign(note="text"))
    assert whole.index.equals(new.index) and list(whole) == list(FRAME) and whole[s.names].equals(new[s.names])
    assert np.allclose(s.reconstruct(new.iloc[:, ::-1]), whole) and np.allclose(s.reconstruct(NOISY[60:, s]), whole)
    assert np.allclose(s.reconstruct(NOISY[60, s].tolist()), whole.iloc[0]) and s.reconstruct(NOISY[60]).shape == (50,)
    pd.testing.assert_series_equal(s.reconstruct(new.iloc[0]), whole.iloc[0])
    assert np.allclose(pickle.loads(pickle.dumps(s)).reconstruct(new), whole)
    bare = select_columns(NOISY[:60], 6, **STANDARD)
    assert np.allclose(bare.reconstruct(pd.DataFrame(NOISY[60:])[sorted(bare)]), whole)


def test_what_cannot_be_rebuilt():
    s, everything = select_columns(FRAME, 3), select_columns(FRAME.iloc[:, :3], 3, include=[2, 0, 1])
    for selection, X, message in [
        (s, FRAME.drop(columns=s.names[0]), f"lacks.*{s.names[0]}"),
        (s, NOISY[:, :4], "3 chosen ones, or all 50"),
        (s, [1, np.inf, 2], "infinite"),
        (everything, NOISY[:, :3], "could hold"),
        (select_rows(FRAME, 3), NOISY, "selection of rows"),
        (pickle.loads((ROOT / "tests/release/v1/objects.pickle").read_bytes())["selection"], [1, 2, 3], "older format"),
    ]:
        with pytest.raises(ValueError, match=message):
            selection.reconstruct(X)


def test_a_dead_sensor_is_estimated_from_the_others():
    s = select_columns(LOW[:30], 6, center=True)
    given = LOW[30:, s]
    given[::2, 0] = given[::3, 4] = np.nan
    assert np.allclose(s.reconstruct(given), LOW[30:], rtol=1e-5) and np.isnan(given).any()
    with pytest.warns(UserWarning, match="no value in any chosen column"):
        assert np.isnan(s.reconstruct(np.full(6, np.nan))).all()


@every_method
@pytest.mark.parametrize("count", [3, 11, 45])
@pytest.mark.sweep
def test_cv_is_the_whole_selection_again_in_each_fold(method, count):
    X, options = (
        np.where(rng.random((50, 50)) < 0.02, np.nan, NOISY[:50]),
        STANDARD | dict(missing="mean", method=method),
    )
    s, squared = select_columns(X, count, cv=KFold(4), include=[3], **options), np.zeros(2)
    for train, test in KFold(4).split(X):
        fold, means = select_columns(X[train], count, include=[3], **options), np.nanmean(X[train], axis=0)
        known, new = np.where(np.isnan(X[train]), means, X[train]), X[test]
        squared += [np.nansum(((new - guess) / known.std(axis=0)) ** 2) for guess in (fold.reconstruct(new), means)]
    assert s.cv_error == s.cv_errors[-1] == pytest.approx(np.sqrt(squared[0] / squared[1]), rel=1e-6)
    assert len(s.cv_errors) == count and list(s) == list(select_columns(X, count, include=[3], **options))


def test_nothing_leaks_on_pure_noise():
    s = select_columns(rng.normal(size=(40, 400)), 25, center=True, cv=5)
    assert s.relative_error < 0.55 and s.cv_error > 0.95


def test_it_is_shown_beside_the_fit():
    plain, s = select_columns(FRAME[:40], 5), select_columns(FRAME[:40], 5, cv=TimeSeriesSplit(3))
    assert plain.cv_error is plain.cv_errors is None and "of these 40 rows" in repr(plain)
    assert "cv=5" in repr(plain) and "cv=5" in plain._repr_html_() and "cv=5" not in repr(select_columns(FRAME, 5))
    assert "held out" in repr(s) and "held-out" in s._repr_html_() and "cv=5" not in repr(s)
    assert np.array_equal(s.to_frame().cv_error, s.cv_errors)
    assert np.array_equal(s.plot().lines[1].get_ydata(), s.cv_errors)


def test_tol_applies_to_the_held_out_error():
    s = select_columns(NOISY[:60], tol=0.4, cv=3, **STANDARD)
    assert s.cv_error <= 0.4 < select_columns(NOISY[:60], len(s) - 1, cv=3, **STANDARD).cv_error
    assert len(s) > len(select_columns(NOISY[:60], tol=0.4, **STANDARD))
    assert len(select_columns(LOW, tol=0, cv=3, center=True)) == 4
    with pytest.warns(UserWarning, match="not reached: the held-out error"):
        select_columns(rng.normal(size=(20, 200)), tol=0.5, cv=3)


@pytest.mark.parametrize(
    "cv, message",
    [
        (1, "at least 2"),
        (True, "number of folds"),
        ("5", "number of folds"),
        (261, "more folds"),
        ([], "no folds"),
        ([([0, 1], [260])], "test rows of fold 1"),
        ([([0, 1], [1])], "both sides"),
        (GroupKFold(3), "list"),
    ],
)
def test_bad_folds(cv, message):
    with pytest.raises((ValueError, TypeError), match=message):
        select_columns(NOISY, 3, cv=cv)


@pytest.mark.parametrize("G", [genotypes(90, 900), genotypes(900, 30)], ids=["wide", "tall"])
@pytest.mark.slow
def test_cv_in_every_store(tmp_path, capsys, G):
    np.save(tmp_path / "g.npy", G)
    expected = select_columns(G, 5, center=True, cv=3, progress=True).cv_error
    assert "20/20" in capsys.readouterr().err
    with h5py.File(tmp_path / "g.h5", "w") as file:
        stores = [sp.coo_array(G), read_matrix(tmp_path / "g.npy"), da.from_array(G, (45, 450))]
        for A in [*stores, file.create_dataset("g", data=G)]:
            assert select_columns(A, 5, center=True, cv=3).cv_error == pytest.approx(expected, rel=0.01)


def test_cv_makes_no_dense_copy():
    A = sp.random_array((4000, 12000), density=0.002, rng=0, format="csr")
    assert peak_memory(lambda: select_columns(A, 5, center=True, cv=2, method="fast")) < 8 * 4000 * 12000 / 8


def test_a_grid_search_chooses_the_count():
    search = GridSearchCV(ColumnSelector(center=True), {"n_columns": [1, 2, 4]}, cv=3).fit(LOW)
    assert search.best_params_ == {"n_columns": 4} and search.best_score_ == pytest.approx(1)
    fold = [(np.arange(60), np.arange(60, 260))]
    selector = ColumnSelector(5, **STANDARD).set_output(transform="pandas").fit(FRAME[:60])
    assert selector.score(FRAME[60:]) == pytest.approx(1 - select_columns(FRAME, 5, cv=fold, **STANDARD).cv_error ** 2)
    assert list(selector.reconstruct(selector.transform(FRAME))) == list(FRAME)


@pytest.mark.slow
def test_the_explorer_opens_on_select_columns():
    explorer = explore(FRAME, center=True)
    explorer.held_out.value = True
    assert explorer.selection.cv_error == pytest.approx(select_columns(FRAME, 24, center=True, cv=5).cv_error)


NAMES = [
    list(FRAME),
    range(1900, 1950),
    pd.date_range("2024", periods=50),
    pd.MultiIndex.from_product([["a", "b"], np.arange(25) / 2]),
]


@pytest.mark.parametrize("names", NAMES)
def test_saved_and_loaded(tmp_path, names):
    frame = FRAME.set_axis(names, axis=1)
    (s := select_columns(frame, 4, cv=3, method="adaptive", **STANDARD)).save(tmp_path / "kept")
    again = Selection.load(tmp_path / "kept")
    assert repr(again) == repr(s) and again.names == s.names and again.to_frame().equals(s.to_frame())
    assert again.reconstruct(frame[s.names]).equals(s.reconstruct(frame)) and again.rounds[1].error == s.rounds[1].error
    assert np.load(tmp_path / "kept", allow_pickle=False)["indices"].tolist() == list(s)


def test_damaged_and_newer_files(tmp_path):
    select_columns(FRAME, 4).save(path := tmp_path / "kept")
    whole = path.read_bytes()
    inside = whole.index(b"B.npy") + 200
    for content in (b"", whole[:-30], whole[:inside] + b"xyz" + whole[inside + 3 :], pickle.dumps({})):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or corrupt"):
            Selection.load(path)
    header = json.loads(zipfile.ZipFile(io.BytesIO(whole)).read("selection.json"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("selection.json", json.dumps(header | {"version": 99}))
    with pytest.raises(ValueError, match="version 99.*newer"):
        Selection.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "kept").write_text("earlier")
    monkeypatch.setattr(np.lib.format, "write_array", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        select_columns(FRAME, 4).save(path)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("header", [True, False])
def test_from_the_command_line(tmp_path, monkeypatch, capsys, header):
    monkeypatch.chdir(tmp_path)
    FRAME[:60].to_csv("old.csv", header=header)
    assert main("select old.csv -n 5 --center --cv 3 --json --save kept --out part.csv".split()) == 0
    s = select_columns(FRAME[:60], 5, center=True, cv=3)
    assert json.loads(capsys.readouterr().out)["cv_error"] == pytest.approx(s.cv_error)
    new = FRAME[60:][s.names].assign(**{s.names[1]: np.nan})
    new.to_csv("new.csv", header=header, na_rep="" if header else "NA")
    for file, rows in [("new.csv", new), ("part.csv", FRAME[:60])]:
        assert main(["reconstruct", "kept", file, "--out", "full.csv"]) == 0
        full = pd.read_csv("full.csv", index_col=0)
        assert np.allclose(full, s.reconstruct(rows)) and full.index.equals(rows.index)
    for wrong in (
        "select old.csv -n 2 --save old.csv",
        "select old.csv -n 2 --rows --cv 3",
        "reconstruct old.csv new.csv --out x.csv",
    ):
        assert main(wrong.split()) == 1


@pytest.mark.parametrize("explained", [0.8, 0.9])
def test_a_goal_under_cv_takes_few_selections_and_few_more_columns(explained, caplog):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(300, 150)) * np.arange(1, 151) ** -0.6 @ rng.normal(size=(150, 200))
    with caplog.at_level("DEBUG", "adaptive_cssp"):
        chosen = select_columns(A, explained=explained, cv=3)
    assert sum(record.message.startswith("exchange") for record in caplog.records) <= 3 * 3 + 1
    assert 1 - chosen.cv_error**2 >= explained > 1 - select_columns(A, int(len(chosen) / 1.05) - 1, cv=3).cv_error ** 2


def test_a_goal_under_cv_shows_its_progress(capsys):
    select_columns(np.random.default_rng(0).normal(size=(40, 8)), explained=0.5, cv=3, progress=True)
    assert int(re.findall(r"selecting: (\d+)col", capsys.readouterr().err)[-1]) > 3 * 8
