"""Hold the benchmarks to their limits: targets.py [--saved] [PAGE ...]. Fails if one is missed, or was not measured.

Each page is run in full, which needs the real data. With --saved, its saved outputs are judged instead.
"""

import json
import sys

import nbformat
from refresh import NBS, run

STEEP = ("Synthetic 2, 100", "power law of -2, 150")
WIDE = ("Synthetic 1", "hgdp22")

# For each row of the grid: auto's time over pivoted QR's, and the first release's error over pivoted QR's.
GRID = {
    "Isolet, 20": (1.5, 0.8017),
    "Isolet, 100": (1.5, 0.9090),
    "Isolet, 300": (3, 0.9264),
    "ORL, 20": (5, 0.8845),
    "ORL, 100": (5, 0.8985),
    "hgdp22, 100": (0.5, 0.9514),
    "hgdp22, 600": (2, 0.9161),
    "Synthetic 1, 100": (0.5, 0.9944),
    "Synthetic 2, 280": (3, 0.7408),
    "power law, 4000 x 4000, 100": (0.3, 0.9938),
    "power law, 4000 x 4000, 1000": (2, 1.0076),
    "power law, 20,000 x 3000, 500": (0.35, 1.0055),
}
LARGE_AND_NOT_STEEP = [row for row in GRID if not row.startswith(("Isolet", "ORL", "Synthetic 2"))]

# The most that each figure may be, by page. A figure whose name has "times as fast" must be at least its limit.
LIMITS = {
    "questions_benchmark": {
        "min_r2: columns over pivoted QR's, worst row": 1.01,
        "min_r2: columns over pivoted QR's, in total": 0.999,
        "min_r2=0.9 on sst: time over asking for the count": 5,
        "labels: points of accuracy below fastcan": 0.5,
        "labels: time over fastcan's, worst data set": 1,
    },
    "kernels_benchmark": {
        "landmarks: auto's trace error over fast's": 0.7,
        "landmarks: auto's trace error over uniform's or k-means'": 1,
        "landmarks: auto's time over fast's": 10,
        "a million points: GB": 1,
        "a million points: time over that of a quarter": 4.4,
    },
    "new_rows_benchmark": {
        "reconstruct over a plain ridge, worst row": 1.1,
        "reconstruct over PySensors, worst row": 1,
        "90% bands: most held": 0.95,
        "90% bands: most missed": 1 - 0.86,
        "cv=5: relative gap to the real error, worst row": 0.1,
        "cv=5: time over one selection, worst row": 9,
    },
    "gaps_benchmark": {
        "over the better prototype, worst row": 1.02,
        "over the better prototype, on average": 1,
        "over KNNImputer, on average": 1,
        "time over KNNImputer's on Isolet": 1,
        "cv=5: relative gap to the real error, worst row but spectra": 0.1,
        "cv=5: relative gap to the real error, on spectra": 0.35,
        "chromosome 22: time over the mean's": 5,
        "chromosome 22: memory over the mean's": 3,
        "time with ten times the rows": 12,
    },
    "which_benchmarks": {
        "share of held-out scores left with 5 benchmarks": 1 - 0.59,
        "share of held-out scores left with 10 benchmarks": 1 - 0.62,
    },
    "rules_benchmark": {
        "small problems: share more than 1% from the optimum": 0.05,
        "budgets: over the prototype, worst row": 1.01,
        "budgets: over PySensors, worst row": 1,
        "sst: fit over the prototype's, worst rule": 1.005,
        "time over no rule, worst row": 3,
        "100,000 columns: time over no rule": 3,
    },
    "reading": {"time over pandas', worst table": 1.5, "memory over pandas', worst table": 1.5},
    "benchmarks": {
        "auto: error over the best known, worst row": 1.005,
        "auto: error over the best peer's, worst row": 1,
        "fast: error over pivoted QR's, worst real row": 1.05,
        **{f"{name}: ADP-Nopt, times as fast as pivoted QR": 4 for name in WIDE},
        **{f"{name}: ADP-Nopt, extra memory over the size of A": 1 for name in WIDE},
        **{f"{name}: ADP-Nopt, ratio above the literal one's, over the noise": 1 for name in WIDE},
        **{f"{row}: auto's time": time for row, (time, _) in GRID.items()},
        **{f"{row}: auto's error": min(1.003 * error, 1) for row, (_, error) in GRID.items()},
        **{f"{row}: fast's time": 1 for row in LARGE_AND_NOT_STEEP},
        **{f"{row}: fast's error": 1.005 for row in LARGE_AND_NOT_STEEP},
        "hgdp22, 600: fast's error": 1.01,
        "power law, 4000 x 4000, 1000: fast's time": 1.1,
        **{f"{name}, 100: fast's time": 1 / 1.5 for name in WIDE},
        **{f"{name}, 100: fast's error": 1 for name in WIDE},
        "Synthetic 2, 100: fast's time": 1.6,
        "power law of -2, 150: fast's time": 1.5,
        **{f"{row}: fast's error": 1.01 for row in STEEP},
        "power law of -2, 150: auto's time": 1.5,
        "fast: error over top variance's, worst row": 1,
        "auto: error over the better of greedy and pivoted QR": 1.001,
        "tol: time over asking for the count, worst row": 3,
        "hgdp22: k=5, rank-5 error ratio": 1.004,
        "Synthetic 2: auto's error over pivoted QR's, worst count": 1,
        "Hilbert, down to 1e-12: the same": 1,
        "Kahan, 89 of 90 columns: auto's error over the best": 2,
    },
    "at_scale": {
        "single cell: time over one dense Gram matrix": 2,
        "single cell: GB beyond the input": 1,
        "whole study: fast's time over the yardstick": 3,
        "whole study: auto's time over the yardstick": 5,
        **{f"whole study: {method}'s memory over the input's": 3 for method in ("fast", "auto")},
        "whole study: fast's error over top variance's": 1,
        "int8: fast's time over one blocked product, worst store": 25,
        "int8: auto's passes": 7,
        "int8: GB beyond the input, worst": 1.5,
        **{f"Dask by {way}: difference from the error in memory": 0.005 for way in ("columns", "rows")},
        "sparse: auto's time over that of svds, centred or not": 1,
        "sparse: auto's error over the longest columns'": 1,
        "sparse: GB, centred or not": 2,
        "tall: GB beyond the input": 0.5,
        "tall: relative gap between reported and direct error": 1e-6,
        "growth of time with ten times the job, worst": 20,
        "growth of memory with ten times the job, worst": 10,
    },
}


def figures(notebook: nbformat.NotebookNode) -> dict[str, float]:
    """What a page recorded."""
    texts = (output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", []))
    return next((json.loads(text.removeprefix("figures:")) for text in texts if text.startswith("figures:")), {})


def judge(measured: dict[str, float], limits: dict[str, float]) -> int:
    """Print a verdict on each limit, and count those that are not met."""
    failures = 0
    for name, limit in limits.items():
        value, at_least = measured.get(name, float("nan")), "times as fast" in name
        met = value >= limit if at_least else value <= limit
        verdict = "met" if met else "MISSED" if name in measured else "NOT MEASURED"
        print(f"{verdict:12} {value:10.5g} {'≥' if at_least else '≤'} {limit:<7g} {name}")
        failures += not met
    return failures


if __name__ == "__main__":
    pages, failures = [word for word in sys.argv[1:] if word != "--saved"] or list(LIMITS), 0
    if not set(pages) <= set(LIMITS):
        sys.exit(f"the pages are {', '.join(LIMITS)}")
    for page in pages:
        (path,) = NBS.glob(f"*/[0-9][0-9]_{page}.ipynb")
        notebook = nbformat.read(path, as_version=4) if "--saved" in sys.argv else run(path)
        failures += judge(figures(notebook), LIMITS[page])
    sys.exit(f"{failures} target(s) not met" if failures else 0)
