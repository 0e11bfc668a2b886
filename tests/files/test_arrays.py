"""Tests of `_files.arrays`."""

import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from bed_reader import to_bed
from common import dense

from adaptive_cssp import read_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


X = np.random.default_rng(0).integers(0, 3, (9, 14)).astype(float)


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["X"] = X.T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "x.npy": lambda path: np.save(path, np.asfortranarray(X)),
    "dense.npz": lambda path: np.savez_compressed(path, X=X, y=X[:, 0]),
    "sparse.npz": lambda path: sp.save_npz(path, sp.coo_array(X)),
    "dense.mat": lambda path: scipy.io.savemat(path, {"X": X, "Y": X[:, :1], "about": "text"}),
    "sparse.mat": lambda path: scipy.io.savemat(path, {"X": sp.csc_array(X)}, do_compression=True),
    "new.mat": write_mat73,
    "dense.mtx": lambda path: scipy.io.mmwrite(path, X),
    "sparse.mtx": lambda path: scipy.io.mmwrite(path, sp.coo_array(X)),
    "x.bed": lambda path: to_bed(path, X),
    "x.xlsx": lambda path: pd.DataFrame(X).add_prefix("c").to_excel(path),
    "x.parquet": lambda path: pd.DataFrame(X).add_prefix("c").to_parquet(path),
    "x.tsv.gz": lambda path: np.savetxt(path, X, delimiter="\t"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_whole_and_truncated(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    table = read_matrix(path)
    assert np.array_equal(dense(table.values), X) and sp.issparse(table.values) == name.startswith("sparse")
    assert isinstance(table.values, np.memmap) == (name == "x.npy")
    del table
    whole = path.read_bytes()
    for content in (whole[: len(whole) * 2 // 3], whole[:20], whole[:2], whole[::-1]):
        path.unlink()
        path.write_bytes(content)
        with pytest.raises(ValueError, match=name):
            read_matrix(path)


def test_declared_sizes(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    with open(tmp_path / "a.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    (tmp_path / "a.mtx").write_text("%%MatrixMarket matrix coordinate real general\n5 5 99999999999999\n1 1 1\n")
    (tmp_path / "b.mtx").write_text("%%MatrixMarket matrix coordinate real general\n99999999999 5 1\n1 1 1\n")
    sp.save_npz(tmp_path / "b.npz", sp.coo_array(([1.0], ([0], [0])), shape=(10**12, 5)))
    for name in ("a.npy", "a.npz", "a.mtx", "b.mtx", "b.npz"):
        with pytest.raises(ValueError, match="truncated" if name == "a.npy" else "too large.*limit"):
            read_matrix(tmp_path / name)


@pytest.mark.parametrize(
    "name, at, byte", [("dense.mat", 176, 99), ("dense.mat", 145, 8), ("dense.mtx", -2, 0), ("sparse.mtx", -1, 44)]
)
def test_damage_that_the_parser_would_not_survive(tmp_path, name, at, byte):
    WRITERS[name](path := tmp_path / name)
    content = bytearray(path.read_bytes())
    content[at] = byte
    path.write_bytes(content)
    with pytest.raises(ValueError, match="corrupt|no part of a number"):
        read_matrix(path)


def test_sparse_indices_out_of_range(tmp_path):
    np.savez(tmp_path / "a.npz", format=b"csr", shape=[2, 2], data=[1.0], indices=[900], indptr=[0, 1, 1])
    with pytest.raises(ValueError, match="corrupt"):
        read_matrix(tmp_path / "a.npz")


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    objects = np.array([[Trap()] * 2] * 2)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", objects)
    pd.to_pickle(Trap(), tmp_path / "a.pkl")
    for name in ("a.npy", "a.npz", "a.pkl"):
        with pytest.raises(ValueError, match="never loaded"):
            read_matrix(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_choices_and_options(tmp_path, monkeypatch):
    np.savez(path := tmp_path / "two.npz", a=X, b=X.T)
    assert read_matrix(path, variable="b").shape == (14, 9)
    for options, message in [
        ({}, "'a', 'b'.*variable="),
        ({"variable": "c"}, "not in the file"),
        ({"sep": ";"}, "sep= does not apply"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_matrix(path, **options)
    WRITERS["x.xlsx"](tmp_path / "x.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        read_matrix(tmp_path / "x.xlsx")


def test_a_matlab_object_is_opened_like_a_struct(tmp_path):
    fields = np.array([(np.arange(20.0).reshape(5, 4),)], dtype=[("data", object)])
    scipy.io.savemat(tmp_path / "a.mat", {"spec": scipy.io.matlab.MatlabObject(fields, "dataset")})
    assert read_matrix(tmp_path / "a.mat", variable="spec.data").shape == (5, 4)
