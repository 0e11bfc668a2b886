"""Run notebooks as nbdev_test does, and write what failed to a JSON file: run_notebooks.py RESULTS NOTEBOOK..."""

import io
import json
import sys
from contextlib import redirect_stderr
from pathlib import Path

import matplotlib.pyplot as plt
from nbdev.test import test_nb

if __name__ == "__main__":
    results, *paths = map(Path, sys.argv[1:])
    failures = {}
    for path in paths:
        with redirect_stderr(io.StringIO()) as log:
            passed, _ = test_nb(path, skip_flags=["full"])
        failures[f"{path.parent.name}/{path.name}"] = None if passed else log.getvalue()
        plt.close("all")
    results.write_text(json.dumps(failures))
