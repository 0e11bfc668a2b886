"""Record commit a655199: with it installed, `python -m release.record_v3` wrote `v3/`, once and for all."""

import json
import pickle
import tempfile
from pathlib import Path

import numpy as np
from release.record import CLASSES, COUNTS, FIELD, FRAME, OUTCOME, flags, other_objects, public_names, signature
from release.saved_v2 import decisions

from adaptive_cssp import Budget, ColumnSelector, Quota, Spacing, select_columns

FOLDER = Path(__file__).with_name("v3")
COMMANDS = ("select", "reconstruct", "predict", "score")
GAPPY = FRAME.mask(np.eye(12, 9, dtype=bool))


def _selections():
    rules = [Budget(np.arange(1, 10), 12), Quota.each(list("uvw") * 3, at_most=1), Spacing(2, np.arange(9))]
    problems = {
        "rules": (FRAME, dict(rules=rules, exclude="b")),
        "weights": (FRAME, dict(weights=np.arange(1, 10), scale=True)),
        "gaps": (GAPPY, dict(missing="model", scale=True)),
        "target": (FRAME, dict(target=OUTCOME, mix=0.2)),
        "labels": (FRAME, dict(labels=CLASSES, include="c")),
        "groups": (FRAME, dict(groups=list("ppqqrrsss"))),
        "field": (FIELD, dict(rules=[Spacing(15)])),
    }
    return {name: select_columns(A, 2, center=True, cv=3, **options) for name, (A, options) in problems.items()}


if __name__ == "__main__":
    FOLDER.mkdir()
    interface = {"signatures": {name: signature(name) for name in [*public_names(), "Quota.each"]}}
    interface["commands"] = {command: flags(command) for command in COMMANDS}
    (FOLDER / "interface.json").write_text(json.dumps(interface).replace("]], ", "]],\n") + "\n")
    selections = _selections()
    for name, selection in selections.items():
        selection.save(FOLDER / f"{name}.npz")
    (FOLDER / "answers.json").write_text(json.dumps({name: decisions(one) for name, one in selections.items()}) + "\n")
    with tempfile.TemporaryDirectory() as folder:
        FRAME.rename_axis("sample").to_csv(Path(folder, "in.csv"))
        others = other_objects(Path(folder))
    rules = [Quota.each(list("uvw") * 3, at_most=1), Budget(np.ones(9), 2)]
    others["supervised"] = ColumnSelector(center=True, supervise="target", rules=rules).fit(COUNTS, OUTCOME)
    (FOLDER / "objects.pickle").write_bytes(pickle.dumps(selections | others))
