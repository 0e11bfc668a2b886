"""The real matrices of the benchmarks. A study that lacks some says so, and goes on with the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from adaptive_cssp import datasets
from adaptive_cssp._matrix.base import Array

_MEASURED = {"tecator": 100, "gasoline": -1, "protein": -1}  # the columns before the targets


def sea_cells() -> Any:
    "The field `sst` as months by sea cells."
    return datasets.load("sst").stack(cell=["lat", "lon"]).dropna("cell")


def benchmark(name: str) -> Any:
    "The values of one of the matrices that the peers are compared on, in double precision."
    if name in ("hgdp22", "techtc00"):
        return (datasets.hgdp() if name == "hgdp22" else next(datasets.techtc())).values
    data = sea_cells() if name == "sst" else datasets.load(name)
    return np.array(data.to_df() if name == "pbmc3k" else data, dtype=float, order="C")[:, : _MEASURED.get(name)]


def with_outcome(name: str) -> tuple[Array, Array]:
    "One of those matrices, and its makers' class or measurement for each row."
    data = datasets.load(name)
    if name in _MEASURED:
        return benchmark(name), data.to_numpy()[:, -1]
    return benchmark(name), np.array(data.obs.celltype.tolist() if name == "pbmc3k" else data.set_aside["label"])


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
