"""Version 2 of the file of `Selection.save`: `python -m release.saved_v2` wrote `saved_v2/`, once and for all."""

import contextlib
import json
from pathlib import Path

import numpy as np
from release.record import CLASSES, COUNTS, FIELD, FRAME, OUTCOME, answers

from adaptive_cssp import Budget, Quota, Spacing, select_columns

FOLDER = Path(__file__).with_suffix("")


def decisions(selection):
    """What a selection says of new rows, and of its own choice, as plain values."""
    new = COUNTS[:3] + 0.5
    said = answers(selection) | {"score": selection.score(new), "cost": selection.cost or 0}
    said["std"] = np.ravel(selection.reconstruct(new, return_std=True)[1]).tolist()
    said["cv_r2"] = selection.coverage().cv_r2.tolist()
    said["substitute_loss"] = selection.reasons(FRAME.to_numpy()).substitute_loss.astype(float).tolist()
    with contextlib.suppress(ValueError):  # without a target
        said["predicted"] = selection.predict(new).tolist()
    return said


if __name__ == "__main__":
    rules = [Budget(np.arange(1, 10), 12), Quota.each(list("uvw") * 3, at_most=1)]
    problems = {
        "target": (FRAME, dict(target=OUTCOME)),
        "labels": (FRAME, dict(labels=CLASSES)),
        "groups": (FRAME, dict(groups=list("ppqqrrsss"))),
        "rules": (FRAME, dict(rules=rules, weights=np.arange(1, 10))),
        "gaps": (FRAME.mask(np.eye(12, 9, dtype=bool)), dict(missing="model", scale=True)),
        "field": (FIELD, dict(rules=[Spacing(15)])),
    }
    FOLDER.mkdir()
    said = {}
    for name, (A, options) in problems.items():
        selection = select_columns(A, 2, center=True, cv=3, **options)
        selection.save(FOLDER / f"{name}.npz")
        said[name] = decisions(selection)
    (FOLDER / "answers.json").write_text(json.dumps(said) + "\n")
