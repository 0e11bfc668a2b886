"""Tests of `_files.limits`."""

import gzip
import subprocess
import sys
import tracemalloc

import pytest

from adaptive_cssp import read_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


BANNER = b"%%MatrixMarket matrix coordinate real general\n"
BOMBS = {
    "a.mtx.gz": lambda: gzip.compress(BANNER + b"2 2 1\n") + gzip.compress(b" " * 2**24) * 256,
    "a.csv.gz": lambda: gzip.compress(b"0,0\n" * 2**22) * 256,
    "b.mtx": lambda: b"%%MatrixMarket matrix array real symmetric\n29000 29000\n1\n",
    "c.mtx": lambda: b"%%MatrixMarket matrix array real symmetric\n5000 5000\n1\n",
    "d.mtx": lambda: BANNER + b"9 9 200000000\n1 1 1\n",
}


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
@pytest.mark.slow
def test_bombs_are_refused_under_a_cap_on_memory(tmp_path):
    for name, content in BOMBS.items():
        (tmp_path / name).write_bytes(content())
    code = """
import resource, sys, psutil
from adaptive_cssp import read_matrix
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**27,) * 2)
for name in sys.argv[1:]:
    try:
        read_matrix(name)
    except ValueError as error:
        print(error)"""
    done = subprocess.run([sys.executable, "-c", code, *BOMBS], cwd=tmp_path, capture_output=True, text=True)
    assert ["limit" in line for line in done.stdout.splitlines()] == [True] * len(BOMBS), done.stderr


@pytest.mark.parametrize("line, per_row", [("{0}\n", 16), ("{0},{0}\n", 24), ("r{0},1\n", 200)])
def test_a_narrow_table_takes_the_memory_that_is_stated(read_written, tmp_path, line, per_row):
    rows = 300_000
    read_written(text := "".join(line.format(3 * i % rows + i % 2) for i in range(rows)), header=False)
    tracemalloc.start()
    try:
        read_matrix(tmp_path / "table.csv", header=False)
        assert tracemalloc.get_traced_memory()[1] < per_row * rows + len(text) + 2**24
    finally:
        tracemalloc.stop()
