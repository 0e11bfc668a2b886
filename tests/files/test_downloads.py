"""Tests of `_files.downloads`."""

import functools
import gzip
import hashlib
import http.server
import os
import shutil
import stat
import sys
import threading
import zipfile
from urllib.parse import unquote, urlsplit

import numpy as np
import pooch
import pytest
import requests

from adaptive_cssp import datasets, read_matrix, select_columns
from adaptive_cssp._files.downloads import SOURCES, Source, fetch

CONTENT = b"a,b\n1,2\n"
MADE_UP = Source("owner/name", "0" * 40, "some folder/table.csv", hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def publish(tmp_path, monkeypatch):
    "A function that puts a file on a local mirror. There is no data folder, and the cache is empty."
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")

    def put(source, content):
        path = tmp_path / "served" / unquote(urlsplit(source.url).path[1:])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("ADAPTIVE_CSSP_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("ADAPTIVE_CSSP_DATA", raising=False)
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        yield put
        server.shutdown()


SHAPES = {
    "ostia": (54, 18, 432),
    "pbmc3k": (2638, 1838),
    "bfi": (2800, 25),
    "hgdp": (1043, 9730),
    "sst": (399, 30, 84),
    "gasoline": (60, 402),
    "protein": (45730, 10),
    "ORL": (400, 1024),
    "Isolet": (1560, 617),
    "BASEHOCK": (1993, 4862),
}


@pytest.fixture(scope="module")
def originals(data):
    "The published files, and what `load` makes of the data folder."
    files = {name: data(name).read_bytes() for name in SOURCES if name != "cases/benchpress.json"}
    return files, {name: datasets.load(name) for name in SHAPES}


GENO = b"\tP1\tP2\tP3\nrs1\tAA\tAG\tGG\nrs2\tCC\t--\tCT\nrs3\tTT\tTT\tTT\n"
MAP = b"rs1\t21\t5\nrs2\t22\t6\nrs3\t22\t7\n"


def test_a_file_is_fetched_once_and_only_with_leave(publish, tmp_path, capsys):
    publish(MADE_UP, CONTENT)
    with pytest.raises(FileNotFoundError, match="download=True"):
        fetch("cases/table.csv", MADE_UP, False)
    assert (path := fetch("cases/table.csv", MADE_UP, True)).read_bytes() == CONTENT
    assert "100%" in capsys.readouterr().err
    path.write_bytes(b"damaged")
    assert fetch("cases/table.csv", MADE_UP, True).read_bytes() == CONTENT
    shutil.rmtree(tmp_path / "served")
    assert fetch("cases/table.csv", MADE_UP, False) == path


def test_the_data_folder_comes_first_and_is_never_replaced(publish, tmp_path, monkeypatch):
    publish(MADE_UP, CONTENT)
    monkeypatch.setenv("ADAPTIVE_CSSP_DATA", str(tmp_path / "data"))
    assert (path := fetch("cases/table.csv", MADE_UP, True)) == tmp_path / "data/cases/table.csv"
    path.write_bytes(b"my own")
    assert fetch("cases/table.csv", MADE_UP, True).read_bytes() == b"my own"


def test_failures_leave_nothing_and_say_what_to_do(publish, tmp_path):
    with pytest.raises(FileNotFoundError, match="Fetching it failed.*404.*as cases/pbmc3k.h5ad"):
        datasets.load("pbmc3k", download=True)
    publish(SOURCES["hgdp/chr22_geno_num.mat"], b"something else")
    with pytest.raises(ValueError, match="SHA256"):
        datasets.hgdp(download=True)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    for name in ("techtc", "tecator", "citeseq"):
        with pytest.raises(FileNotFoundError, match="no public address"):
            datasets.load(name, download=True)
    with pytest.raises(ValueError, match="no data set 'iris'.*ostia"):
        datasets.load("iris")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SHAPES)
def test_a_download_gives_what_the_data_folder_does(originals, publish, name):
    files, expected = originals
    for file, content in files.items():
        publish(SOURCES[file], content)
    fetched = datasets.load(name.lower(), download=True)
    assert fetched.shape == SHAPES[name] and type(fetched) is type(expected[name])
    values = (np.asarray(one.to_df() if name == "pbmc3k" else one, float) for one in (fetched, expected[name]))
    assert np.allclose(*values, equal_nan=True)
    ours, theirs = (select_columns(one, 2, method="fast", missing="mean") for one in (fetched, expected[name]))
    assert ours.names == theirs.names
    if name == "bfi":
        assert fetched.attrs["wording"]["A4"] == "Love children." and fetched.index.equals(expected[name].index)
    if name == "hgdp":
        assert "Africa" in fetched.set_aside["region"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("packed", [False, True])
def test_official_techtc(tmp_path, monkeypatch, packed):
    files = {
        "vectors.dat": "# a\n+1 1:2 2:1\n# b\n-1 2:3 3:1\n",
        "features.idx": "# words\n\n1 apple\n2 fig\n3 cherry\n4 quince\n",
    }
    with zipfile.ZipFile(tmp_path / ("techtc300_preprocessed.zip" if packed else "other.zip"), "w") as archive:
        for folder in ("Exp_1_2", "Exp_3_4"):
            for name, text in files.items():
                archive.writestr(f"{folder}/{name}", text)
        if not packed:
            archive.extractall(tmp_path / "techtc")
    monkeypatch.setenv("ADAPTIVE_CSSP_DATA", str(tmp_path))
    _, table = datasets.techtc()
    assert table.column_names == ["apple", "cherry", "quince"] and table.set_aside["label"] == [1, -1]
    assert table.values.toarray().tolist() == [[2, 0, 0], [0, 1, 0]]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_official_hgdp(tmp_path, monkeypatch):
    monkeypatch.setenv("ADAPTIVE_CSSP_DATA", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="download=True"):
        datasets.hgdp()
    with zipfile.ZipFile(tmp_path / "hgdp.zip", "w") as archive:
        archive.writestr("__MACOSX/hgdp/._HGDP_FinalReport_Forward.txt", b"\0\5")
        archive.writestr("hgdp/HGDP_FinalReport_Forward.txt", GENO.replace(b"\n", b"\r\n"))
        archive.writestr("hgdp/HGDP_Map.txt", MAP)
    (tmp_path / "chr3.geno.gz").write_bytes(gzip.compress(GENO))
    for name in ("hgdp.zip", "chr3.geno.gz"):
        assert np.array_equal(
            read_matrix(tmp_path / name).values, [[0, 0, 0], [1, np.nan, 0], [2, 1, 0]], equal_nan=True
        )
    assert datasets.hgdp(21).values.tolist() == [[-1], [0], [1]] and datasets.hgdp(3).shape == (3, 3)
    assert datasets.hgdp().column_names == ["rs2", "rs3"] and datasets.hgdp().row_names == ["P1", "P2", "P3"]
    for damaged in (GENO[:-4], GENO.replace(b"TT\tTT\tTT", b"TT\tAA\tGG"), GENO.replace(b"TT\tTT\tTT", b"TT\tT-\tTT")):
        (tmp_path / "bad.geno").write_bytes(damaged)
        with pytest.raises(ValueError, match="line 4"):
            read_matrix(tmp_path / "bad.geno")


def test_a_newly_named_folder_is_filled_from_the_cache(publish, tmp_path, monkeypatch):
    publish(MADE_UP, CONTENT)
    monkeypatch.setattr(http.server.BaseHTTPRequestHandler, "log_message", lambda *_: None)
    monkeypatch.setattr(sys, "stderr", None)  # as under pythonw.exe
    before = os.umask(0o022)
    try:
        cached = fetch("cases/table.csv", MADE_UP, True)
        publish(MADE_UP, b"no longer there")
        monkeypatch.setenv("ADAPTIVE_CSSP_DATA", str(tmp_path / "data"))
        copied = fetch("cases/table.csv", MADE_UP, True)
    finally:
        os.umask(before)
    assert copied == tmp_path / "data/cases/table.csv" and copied.read_bytes() == CONTENT
    assert stat.S_IMODE(cached.stat().st_mode) == stat.S_IMODE(copied.stat().st_mode) == 0o644


def test_a_failed_connection_is_tried_again(publish, monkeypatch):
    publish(MADE_UP, CONTENT)
    failures = [requests.ConnectionError("reset")]
    get = requests.get

    def flaky(*args, **options):
        if failures:
            raise failures.pop()
        return get(*args, **options)

    monkeypatch.setattr(requests, "get", flaky)
    assert fetch("cases/table.csv", MADE_UP, True).read_bytes() == CONTENT and not failures


@pytest.mark.parametrize("name, file", [("gasoline", "originals/gasoline.RData"), ("ORL", "benchmarks/ORL.mat")])
def test_a_damaged_file_is_named_and_left_alone(publish, tmp_path, monkeypatch, name, file):
    monkeypatch.setenv("ADAPTIVE_CSSP_DATA", str(tmp_path))
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("<html>")
    with pytest.raises(ValueError, match=f"{file} cannot be read.*move it away, and pass download=True"):
        datasets.load(name, download=True)
    assert (tmp_path / file).read_text() == "<html>"


def test_a_spoilt_companion_is_only_a_warning(publish):
    publish(SOURCES["originals/bfi.dictionary.rda"], CONTENT)
    with pytest.warns(UserWarning, match="going on without a companion"):
        assert datasets._companion("originals/bfi.dictionary.rda", True) is None
