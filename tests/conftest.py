import os
import sys
from collections import defaultdict
from itertools import count
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

os.environ.setdefault("MPLBACKEND", "agg")
for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # several processes' thread pools would fight for the cores
    os.environ.setdefault(threads, "1")
threadpool_limits(1)  # a plugin of pytest may have loaded NumPy already
sys.path.append(str(Path(__file__).parent.parent / "nbs"))  # for the folder `studies`
pytest.register_assert_rewrite("common", "examples")
pytest_plugins = ["shared_fixtures"]
SAMPLED = 7  # one case in so many is quick; a prime, so that the sample does not follow one parameter


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::RuntimeWarning")  # overflow and the like are faults
    config.addinivalue_line("markers", "slow: takes seconds, or runs notebooks, a browser, a cluster or real data")
    config.addinivalue_line("markers", "sweep: has many cases, of which all but a sample count as slow")
    config.option.reportchars += "s"  # say why a test was skipped


def pytest_collection_modifyitems(items):
    cases = defaultdict(count)
    for item in items:
        is_left_out = item.get_closest_marker("sweep") and next(cases[item.function]) % SAMPLED
        if is_left_out or "data" in item.fixturenames:
            item.add_marker("slow")


def pytest_make_parametrize_id(val, argname):
    """Name file contents by their argument. They can hold the time, and parallel workers must collect the same ids."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def data():
    """A function that gives the path of a real data file, or skips the test."""

    def find(name):
        folder = os.environ.get("ADAPTIVE_CSSP_DATA")
        if not folder:
            pytest.skip("needs real data: set ADAPTIVE_CSSP_DATA (see nbs/02_cases/05_real_data.ipynb)")
        if not Path(folder, name).exists():
            pytest.skip(f"needs real data: ADAPTIVE_CSSP_DATA has no {name}")
        return Path(folder, name)

    return find


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
