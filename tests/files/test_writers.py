"""Tests of `_files.writers`."""

import numpy as np
import pytest
from common import sample
from examples import nan

from adaptive_cssp import Table, read_matrix
from adaptive_cssp.__main__ import main
from adaptive_cssp._files.writers import write_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("names", [[1, 0], [0], ["850", "852.5"], ["=1+1", "NA"], ["a, b"], ["#x", "a b"], ["x", "7"]])
@pytest.mark.parametrize("rows", [None, ["#1", "-x", "3", "a;b"]])
def test_what_we_write_reads_back(tmp_path, suffix, names, rows):
    values = np.array([[5, 1.234], [nan, nan], [2, 1e-20], [9, 1 / 3]])[:, : len(names)]
    write_table(Table(values, names, rows), path := tmp_path / f"out{suffix}")
    table = read_matrix(path)
    assert np.array_equal(table.values, values, equal_nan=True)
    assert table.column_names == list(map(str, names)) and table.row_names == rows


def test_out_without_names_reads_back(tmp_path):
    assert main(["select", str(sample("unnamed.csv")), "-n", "2", "--out", str(tmp_path / "out.csv")]) == 0
    assert read_matrix(tmp_path / "out.csv").shape == (4, 2)
