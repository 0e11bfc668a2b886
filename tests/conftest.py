import os
import sys
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "agg")
for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # several processes' thread pools would fight for the cores
    os.environ.setdefault(threads, "1")
sys.path.append(str(Path(__file__).parent.parent / "nbs"))  # for the folder `studies`
pytest.register_assert_rewrite("common")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::RuntimeWarning")  # overflow and the like are faults
    config.addinivalue_line("markers", "slow: runs notebooks, a browser, a cluster, real data or large matrices")
    config.option.reportchars += "s"  # say why a test was skipped


def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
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
