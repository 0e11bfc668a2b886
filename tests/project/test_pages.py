"""The saved outputs of every page are those of its code."""

import importlib.util

import nbformat
import pytest
from common import NOTEBOOKS, ROOT

spec = importlib.util.spec_from_file_location("refresh", ROOT / ".tools/refresh.py")
spec.loader.exec_module(refresh := importlib.util.module_from_spec(spec))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_no_page_is_stale(path):
    assert refresh.faults(nbformat.read(path, as_version=4)) == [], "run python .tools/refresh.py --stale"


@pytest.mark.slow
def test_what_makes_a_page_stale(tmp_path):
    cells = [nbformat.v4.new_markdown_cell("Prose"), *map(nbformat.v4.new_code_cell, ["1 + 1", "2 + 2", "x = 3"])]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path := tmp_path / "page.ipynb")
    assert "cell 2 ends in a value, but has no output" in refresh.faults(nbformat.read(path, as_version=4))
    refresh.refresh(path)
    reworded, recoded, mixed_up = (nbformat.read(path, as_version=4) for _ in range(3))
    reworded.cells[0].source = "Better prose"
    recoded.cells[3].source = "x = 4"
    mixed_up.cells[1].outputs = mixed_up.cells[2].outputs
    reworded.cells += map(nbformat.v4.new_code_cell, ["#| export\ny = 5", "import os"])
    assert not refresh.faults(reworded) and refresh.faults(recoded) and refresh.faults(mixed_up)


def test_a_page_without_output_needs_no_refreshing():
    assert not refresh.faults(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("assert 1 + 1 == 2")]))
