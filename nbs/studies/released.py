"""The last release, as a rival. It is taken from the git history, and runs in a process of its own."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

COMMIT = "a655199"
_TIMED = """
import pickle, sys
from adaptive_cssp import select_columns
from studies.measuring import race

A, options, turns = pickle.load(sys.stdin.buffer)
found, seconds = race({"it": lambda: select_columns(A, **options)}, turns, 0.1)["it"]
pickle.dump((len(found), found.target_error or found.relative_error, seconds), sys.stdout.buffer)
"""


def released(A: Any, options: dict[str, Any], turns: int) -> tuple[int, float, float]:
    "The count, the relative error and the best seconds of the last release's `select_columns(A, **options)`."
    nbs = Path(__file__).resolve().parent.parent
    package = subprocess.check_output(["git", "archive", COMMIT, "adaptive_cssp"], cwd=nbs.parent)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "x", "-C", folder], input=package, check=True)
        answer = subprocess.check_output(
            [sys.executable, "-W", "ignore", "-c", _TIMED],
            input=pickle.dumps((A, options, turns)),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(nbs)])},
        )
    return pickle.loads(answer)
