"""Tests of `_stored.versions`."""

import io
import json
import pickle
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import CLASSES, KNOWN, NEW, NOISY_FRAME, RANK_4, STANDARD, TARGET, table

from adaptive_cssp import Quota, Selection, reconstruction_error, select_columns, select_rows

NAMES = [
    list(NOISY_FRAME),
    range(1900, 1950),
    pd.date_range("2024", periods=50),
    pd.MultiIndex.from_product([["a", "b"], np.arange(25) / 2]),
]


def test_a_saved_selection_of_rows_loads(tmp_path):
    selection = select_rows(RANK_4, 3, center="columns")
    selection.save(tmp_path / "rows")
    assert reconstruction_error(RANK_4, Selection.load(tmp_path / "rows")) == pytest.approx(selection.error)


def test_period_labels_survive_saving(tmp_path):
    frame = pd.DataFrame(RANK_4, columns=pd.period_range("2020-01", periods=12, freq="M"))
    (selection := select_columns(frame, 3)).save(tmp_path / "months")
    loaded = Selection.load(tmp_path / "months")
    assert reconstruction_error(frame, loaded) == pytest.approx(selection.error)
    assert list(loaded.reconstruct(frame).columns) == list(frame.columns)


@pytest.mark.parametrize(
    "labels",
    [pd.interval_range(0, 12), pd.timedelta_range("1h", periods=12), pd.date_range("2020", periods=12).date],
    ids=["intervals", "durations", "dates"],
)
def test_other_labels_survive_saving(tmp_path, labels):
    (selection := select_columns(pd.DataFrame(RANK_4, columns=labels), 3)).save(tmp_path / "kept")
    assert Selection.load(tmp_path / "kept").names == selection.names


@pytest.mark.parametrize("outcome", [dict(target=TARGET[:150]), dict(labels=CLASSES[:150])], ids=["target", "labels"])
def test_a_saved_selection_does_all_of_it(tmp_path, outcome):
    selection = select_columns(KNOWN, 3, cv=3, rules=[Quota(["c0", "c1"], 1)], **outcome, **STANDARD)
    selection.save(tmp_path / "kept")
    for again in (Selection.load(tmp_path / "kept"), pickle.loads(pickle.dumps(selection))):
        assert again.predict(NEW).equals(selection.predict(NEW)) and again.score(NEW) == selection.score(NEW)
        assert again.reasons(KNOWN).equals(selection.reasons(KNOWN)) and again.coverage().equals(selection.coverage())
        assert again.reconstruct(NEW, return_std=True)[1].equals(selection.reconstruct(NEW, return_std=True)[1])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_bytes_classes_survive_saving():
    """Labels as HDF5 gives them: predict should give b'a' after load as before."""
    A = table()
    chosen = select_columns(A, 2, labels=np.where(A.c0 > 0, b"a", b"b"), **STANDARD)
    with tempfile.TemporaryDirectory() as folder:
        chosen.save(Path(folder, "s.npz"))
        assert Selection.load(Path(folder, "s.npz")).predict(A).equals(chosen.predict(A))


@pytest.mark.parametrize("names", NAMES)
def test_saved_and_loaded(tmp_path, names):
    frame = NOISY_FRAME.set_axis(names, axis=1)
    (s := select_columns(frame, 4, cv=3, method="adaptive", **STANDARD)).save(tmp_path / "kept")
    again = Selection.load(tmp_path / "kept")
    assert repr(again) == repr(s) and again.names == s.names and again.to_frame().equals(s.to_frame())
    assert again.reconstruct(frame[s.names]).equals(s.reconstruct(frame)) and again.rounds[1].error == s.rounds[1].error
    assert np.load(tmp_path / "kept", allow_pickle=False)["indices"].tolist() == list(s)


def test_damaged_and_newer_files(tmp_path):
    select_columns(NOISY_FRAME, 4).save(path := tmp_path / "kept")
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
    with pytest.raises(ZeroDivisionError, match="division by zero"):
        select_columns(NOISY_FRAME, 4).save(path)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]
