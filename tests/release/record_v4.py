"""Record commit 99fb331: with it installed, `python -m release.record_v4` wrote `v4/`, once and for all."""

import contextlib
import json
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from release.record import FRAME, flags, other_objects, public_names, signature
from release.record_v3 import COMMANDS

from adaptive_cssp import Budget, ColumnSelector, Quota, read_matrix, select_columns

FOLDER = Path(__file__).with_name("v4")
_rng = np.random.default_rng(0)
_readings = 20 + _rng.normal(size=(130, 3)) @ _rng.normal(size=(3, 8)) + 0.2 * _rng.normal(size=(130, 8))
CLEAN = pd.DataFrame(_readings[:120], pd.date_range("2020-01-01", periods=120), list("abcdefgh"))
NEW = pd.DataFrame(_readings[120:], columns=CLEAN.columns)
SPOILED = CLEAN.mask(np.eye(120, 8, -40, dtype=bool) & (np.arange(8) < 2), -999)
TARGET = CLEAN.a - 2 * CLEAN.f + 0.3 * _rng.normal(size=120)
LABELS = np.where(TARGET > TARGET.median(), "high", "low")


def answers(selection):
    """What a selection says of ordinary new rows and of its training rows, as plain values."""
    rebuilt, std = selection.reconstruct(NEW, return_std=True)
    said = {"indices": selection.indices.tolist(), "score": selection.score(NEW)}
    said |= {"rebuilt": np.ravel(rebuilt).tolist(), "std": np.ravel(std).tolist()}
    said |= selection.to_frame().select_dtypes("float").to_dict("list")
    if selection.outliers is not None:
        said["outliers"] = [str(cell) for cell in selection.outliers.to_numpy().ravel()]
    with contextlib.suppress(ValueError):  # without a target
        said["predicted"] = selection.predict(NEW).tolist()
    return said


def _selections(folder):
    SPOILED.to_csv(folder / "coded.csv")
    problems = {
        "warn": (SPOILED, {}),
        "drop": (SPOILED, dict(outliers="drop", scale=True, cv=3)),
        "keep": (SPOILED, dict(outliers="keep")),
        "target": (SPOILED, dict(outliers="drop", target=TARGET, cv=3)),
        "labels": (CLEAN, dict(labels=LABELS, scale=True)),
        "rules": (CLEAN, dict(rules=[Budget(np.arange(8), 12), Quota.each(list("uv") * 4, at_least=1)])),
        "file": (read_matrix(folder / "coded.csv", na_values=[-999]), dict(missing="model")),
    }
    return {name: select_columns(A, 4, center=True, **options) for name, (A, options) in problems.items()}


if __name__ == "__main__":
    FOLDER.mkdir()
    interface = {"signatures": {name: signature(name) for name in [*public_names(), "Quota.each"]}}
    interface["commands"] = {command: flags(command) for command in COMMANDS}
    (FOLDER / "interface.json").write_text(json.dumps(interface).replace("]], ", "]],\n") + "\n")
    with tempfile.TemporaryDirectory() as folder:
        FRAME.rename_axis("sample").to_csv(Path(folder, "in.csv"))
        selections = _selections(Path(folder))
        others = other_objects(Path(folder))
    for name, selection in selections.items():
        selection.save(FOLDER / f"{name}.npz")
    (FOLDER / "answers.json").write_text(json.dumps({name: answers(one) for name, one in selections.items()}) + "\n")
    others["regressor"] = ColumnSelector(4, center=True, supervise="target", outliers="drop").fit(SPOILED, TARGET)
    others["classifier"] = ColumnSelector(4, center=True, scale=True, supervise="labels").fit(CLEAN, LABELS)
    others["predictions"] = {name: others[name].predict(NEW).tolist() for name in ("regressor", "classifier")}
    (FOLDER / "objects.pickle").write_bytes(pickle.dumps(selections | others))
