"""Time today's code beside the last release's, and judge the ratios: last_release.py [PART OF A NAME ...].

Ratios to a peer vary twofold between processors, so they cannot show whether our own code has become quicker. Here the
release is taken from the git history. Each version runs in a process of its own, on the real data.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "nbs"))

from studies.generated import power_law  # noqa: E402
from studies.real import benchmark, known_and_new  # noqa: E402

COMMIT = "99fb331"
MOST_ERROR = 1.005  # on new rows, divided by the release's
MOST_CV_SHIFT = 0.02
SEEDS = 4  # one seed alone moves the error under missing="model" by up to 1%

TURNS = 2  # the versions take turns, so that a busy moment of the machine does not fall on one alone
_TIMED = """
import pickle, sys, time
import numpy as np
from adaptive_cssp import select_columns

A, new, options, seeds = pickle.load(sys.stdin.buffer)
seconds, errors, cv_errors = [], [], []
for seed in range(seeds):
    start = time.perf_counter()
    found = select_columns(A, rng=seed, progress=False, **options)
    seconds.append(time.perf_counter() - start)
    errors.append(found.target_error or (1 - found.score(new)) ** 0.5)
    cv_errors.append(found.cv_error or np.nan)
pickle.dump(np.transpose([seconds, errors, cv_errors]), sys.stdout.buffer)
"""


class Call(NamedTuple):
    """A call of `select_columns`, and the most that its time should be, divided by the release's."""

    name: str
    A: Any
    new: Any
    options: dict[str, Any]
    most_time: float


def measure(package: Path, call: Call) -> np.ndarray:
    """For each seed, the seconds, the error on new rows and `cv_error`, with the package in this folder."""
    answer = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", _TIMED],
        input=pickle.dumps((call.A, call.new, call.options, SEEDS)),
        cwd=package,
        env=os.environ | {"PYTHONPATH": str(package)},
    )
    return np.array(pickle.loads(answer))


def calls() -> Iterator[Call]:
    """The calls that people wait for, on tables of several shapes."""
    rng = np.random.default_rng(0)
    tables = {  # a matrix, a count and a goal
        "Isolet": (benchmark("Isolet")[:, :200], 20, 0.8),
        "citeseq": (np.log1p(benchmark("citeseq")[:3000, :200]), 20, 0.6),
        "sst": (benchmark("sst")[:, ::3], 25, 0.8),
        "ORL": (benchmark("ORL"), 30, 0.65),
    }
    for name, (X, count, share) in tables.items():
        A, new = known_and_new(name, X)
        holes = np.where(rng.random(A.shape) < 0.1, np.nan, A)
        plain = dict(n_columns=count, center=True)
        yield Call(f"cv: {name}", A, new, plain | dict(cv=5), 0.6)
        yield Call(f"goal: {name}", A, new, dict(explained=share, center=True, cv=5), 0.7)
        yield Call(f"model: {name}", holes, new, plain | dict(missing="model"), 0.6)
        yield Call(f"model and cv: {name}", holes, new, plain | dict(missing="model", cv=5), 0.5)
    A = benchmark("hgdp22")
    yield Call("goal: hgdp22", A, A[:50], dict(explained=0.2, center=True, cv=5), 0.7)
    A = power_law(12_000, 3000)
    Y = A @ rng.normal(size=(3000, 700)) / 50 + rng.normal(size=(len(A), 700))
    yield Call("a wide target", A, None, dict(n_columns=700, target=Y), 1)


def compare(release: Path, call: Call) -> dict[str, Any]:
    """Today's figures divided by the release's, and the targets that they miss."""
    turns = [[measure(package, call) for package in (ROOT, release)] for _ in range(TURNS)]
    best_turns = np.min(turns, axis=0)
    now, then = best_turns.mean(axis=1)  # every seed counts, since a goal takes more tries with some
    time, error, cv_error = now / then
    misses = {"time": time > call.most_time, "error": error > MOST_ERROR, "cv_error": abs(cv_error - 1) > MOST_CV_SHIFT}
    missed = ", ".join(name for name, is_missed in misses.items() if is_missed)
    return dict(seconds=now[0], time=time, most=call.most_time, error=error, cv_error=cv_error, missed=missed)


if __name__ == "__main__":
    words = sys.argv[1:] or [""]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "adaptive_cssp"], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        wanted = (call for call in calls() if any(word in call.name for word in words))
        table = pd.DataFrame.from_dict({call.name: compare(Path(folder), call) for call in wanted}, orient="index")
    if table.empty:
        sys.exit(f"no call's name contains {' or '.join(words)}")
    print(table.sort_index().round(3).to_string())
    sys.exit(int(table.missed.astype(bool).any()))
