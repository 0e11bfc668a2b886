"""Fixtures that the tests of several modules share."""

import shutil

import pandas as pd
import pytest
from common import SAMPLES, sample

from adaptive_cssp import read_matrix
from adaptive_cssp.__main__ import main


@pytest.fixture
def read_written(tmp_path):
    def read_written(text, name="table.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_matrix(tmp_path / name, **options)

    return read_written


@pytest.fixture
def run_on_samples(tmp_path, monkeypatch, capsys):
    for folder in SAMPLES.iterdir():
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(words.split()), *capsys.readouterr())


@pytest.fixture
def rebuild(tmp_path, capsys):
    def rebuild(fit, new, *include):
        saved, out = str(tmp_path / "x.npz"), tmp_path / "x.csv"
        options = ["-n", "2", "--center", "--save", saved] + ["--include", *include] * bool(include)
        assert main(["select", str(sample(fit)), *options]) == 0
        capsys.readouterr()
        failed = main(["reconstruct", saved, str(sample(new)), "--out", str(out)])
        return None if failed else pd.read_csv(out), capsys.readouterr().err

    return rebuild
