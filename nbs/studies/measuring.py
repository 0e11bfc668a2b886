"""Time and memory, and the figures that `.tools/targets.py` judges.

Rivals are timed in turns, so that a slow moment of the machine hits all of them. A pause before each lets the idle
threads of the last one's BLAS go to sleep.
"""

import json
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

_FIGURES: dict[str, float] = {}


def race(rivals: dict[str, Callable[[], Any]], turns: int, pause: float) -> dict[str, tuple[Any, float]]:
    "The result and the best time of each rival: a busy machine only adds time. Its turns end after five seconds."
    results, times = {}, {name: list[float]() for name in rivals}
    for _ in range(turns):
        for name, run in rivals.items():
            if sum(times[name]) < 5:
                time.sleep(pause)
                start = time.perf_counter()
                results[name] = run()
                times[name].append(time.perf_counter() - start)
    return {name: (results[name], min(times[name])) for name in rivals}


def watch(run: Callable[[], Any]) -> tuple[Any, float, int]:
    "The result of `run`, its seconds, and the most bytes that Python and NumPy held for it at once."
    tracemalloc.start()
    try:
        start = time.perf_counter()
        return run(), time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def record(name: str, value: float) -> None:
    "Keep a measured figure."
    _FIGURES[name] = float(value)


def print_figures() -> None:
    "Print the figures kept so far as a line of JSON, and forget them."
    print("figures:", json.dumps(_FIGURES))
    _FIGURES.clear()
