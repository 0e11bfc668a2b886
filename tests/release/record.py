"""Record a release: with it installed, `python tests/release/record.py FOLDER` writes its interface and stored files.

`v1` is the record of commit 8de97cd, and `v2` of ca8e8ef. A record is never made again; a later release gets a folder
of its own, as `record_v3` made for a655199 and `record_v4` for 99fb331.
"""

import contextlib
import inspect
import json
import pickle
import re
import subprocess
import sys
import tempfile
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from bed_reader import to_bed

import adaptive_cssp as package

COUNTS = np.random.default_rng(0).integers(0, 3, (12, 9)).astype(float)
FRAME = pd.DataFrame(COUNTS, [f"r{i}" for i in range(12)], list("abcdefghi"))
FIELD = xr.DataArray(COUNTS.reshape(12, 3, 3), {"lat": [0, 10, 20], "lon": [5, 15, 25]}, ["time", "lat", "lon"])
OUTCOME, CLASSES = COUNTS @ np.arange(9), list("xyz") * 4


def signature(name):
    """The name, kind and default of each parameter of something public."""
    parameters = inspect.signature(attrgetter(name)(package)).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def command_line(*args):
    """What the program prints."""
    command = [sys.executable, "-m", "adaptive_cssp", *args]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def flags(command="select"):
    """The flags of a command."""
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z0-9-]*", command_line(command, "--help"))))


def public_names():
    names = [name for name in package.__all__ if name != "Selection"]
    for kind in ("Selection", "ColumnSelector", "LandmarkNystroem"):
        members = [name for name in vars(getattr(package, kind)) if name[0] != "_"]
        names += [f"{kind}.{name}" for name in members if callable(attrgetter(f"{kind}.{name}")(package))]
    return names + [f"{m}.{name}" for m in ("backends", "bounds", "datasets") for name in getattr(package, m).__all__]


def _selections():
    select, gappy = package.select_columns, FRAME.mask(np.eye(12, 9, dtype=bool))
    return {
        "selection": select(FRAME, 3, center=True, scale=True, cv=3),
        "gaps": select(gappy, 3, center=True, missing="mean"),
        "target": select(FRAME, 3, center=True, target=OUTCOME, cv=3),
        "labels": select(FRAME, 3, center=True, labels=CLASSES),
        "groups": select(FRAME, 2, groups=list("uuuvvvwww")),
        "covariance": select(package.Covariance(FRAME.cov()), 3),
        "field": select(FIELD, 3, center=True),
        "kernel": select(package.Kernel(FRAME), 3),
        "rows": package.select_rows(FRAME, 3, center=True),
    }


def other_objects(folder):
    to_bed(folder / "g.bed", COUNTS)
    FIELD.to_netcdf(folder / "field.nc")
    return {
        "cur": package.cur(sp.csr_array(COUNTS), 3),
        "table": package.read_matrix(folder / "in.csv"),
        "genotypes": package.read_matrix(folder / "g.bed"),
        "netcdf": package.read_matrix(folder / "field.nc"),
        "selector": package.ColumnSelector(3, center=True, scale=True, cv=3).fit(FRAME),
        "nystroem": package.LandmarkNystroem(n_components=4, random_state=0).fit(COUNTS),
    }


def answers(selection):
    """What a selection says, as plain values."""
    said = {"indices": selection.indices.tolist(), "r2": selection.coverage().r2.tolist()}
    said["table"] = selection.to_frame().select_dtypes("float").to_dict("list")
    with contextlib.suppress(ValueError):  # rows and points rebuild nothing
        said["rebuilt"] = np.ravel(selection.reconstruct(COUNTS[:2] + 0.5)).tolist()
    return said


if __name__ == "__main__":
    out = Path(sys.argv[1])
    out.mkdir()
    interface = {"signatures": {name: signature(name) for name in public_names()}, "flags": flags()}
    interface["reconstruct"] = flags("reconstruct")
    (out / "interface.json").write_text(json.dumps(interface).replace("]], ", "]],\n") + "\n")
    selections = _selections()
    for name, selection in selections.items():
        selection.save(out / f"{name}.npz")
    (out / "answers.json").write_text(json.dumps({name: answers(one) for name, one in selections.items()}) + "\n")
    with tempfile.TemporaryDirectory() as folder:
        FRAME.rename_axis("sample").to_csv(Path(folder, "in.csv"))
        (out / "objects.pickle").write_bytes(pickle.dumps(selections | other_objects(Path(folder))))
