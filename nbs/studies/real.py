"""The real matrices of the benchmarks. A study that lacks some says so, and goes on with the rest."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_cssp import read_matrix
from adaptive_cssp._matrix.base import Array
from adaptive_cssp.datasets import hgdp, techtc

_FILES = {
    "tecator": "benchmarks/tecator.csv",
    "sst": "cases/sst_pacific.npz",
    "pbmc3k": "cases/pbmc3k.h5ad",
    "gasoline": "cases/gasoline.csv",
    "citeseq": "cases/citeseq.npz",
    "swiss": "cases/swiss.csv",
    "ostia": "cases/ostia_monthly.nc",
    "bfi": "cases/bfi.csv",
    "protein": "cases/protein.txt",
    "hgdp22": "hgdp/chr22_geno_num.mat",
}


def path_of(name: str) -> Path:
    "The file of one of the studies' data sets."
    file = _FILES.get(name, f"benchmarks/{name}.mat")
    path = Path(os.environ.get("ADAPTIVE_CSSP_DATA", "."), file).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{name} is not available: the folder ADAPTIVE_CSSP_DATA has no {file}")
    return path


def benchmark(name: str) -> Any:
    "The values of one of the matrices that the peers are compared on, in double precision."
    if name in ("hgdp22", "techtc00"):
        return (hgdp() if name == "hgdp22" else next(techtc())).values
    path = path_of(name)
    with warnings.catch_warnings(action="ignore"):
        table = read_matrix(path, variable="X" if path.suffix in (".mat", ".npz") else None)
    return np.array(table, dtype=float, order="C")[:, : {"tecator": 100, "gasoline": -1, "protein": -1}.get(name)]


def with_outcome(name: str) -> tuple[Array, Array]:
    "One of those matrices, and its makers' class or measurement for each row."
    path, X = path_of(name), benchmark(name)
    if name == "pbmc3k":
        return X, np.array(read_matrix(path, variable="X").set_aside["celltype"])
    with warnings.catch_warnings(action="ignore"):
        variable = "Y" if path.suffix == ".mat" else None
        return X, np.load(path)["y"] if name == "citeseq" else read_matrix(path, variable=variable).values[:, -1]


def at_hand(loaders: dict[str, Callable[[], Any]]) -> dict[str, Any]:
    "What each loader gives, leaving out those whose files are absent."
    found = {}
    for name, load in loaders.items():
        try:
            found[name] = load()
        except FileNotFoundError as error:
            print(f"Left out: {error}.")
    return found


def known_and_new(name: str, X: Array) -> tuple[Array, Array]:
    "The rows to choose from, and the new ones: every third, or the last 99 months of `sst`."
    is_new = np.arange(len(X)) >= len(X) - 99 if name == "sst" else np.arange(len(X)) % 3 == 2
    return X[~is_new], X[is_new]
