"""Run notebooks in full and save their outputs: refresh.py [--stale] [PART OF A PATH ...].

Without a name it runs them all. With --stale it runs only those whose saved outputs are not of their present code.
"""

import ast
import hashlib
import json
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbdev.clean import clean_nb

NBS = Path(__file__).resolve().parent.parent / "nbs"
SILENT = ("test_fail", "record", "sys.path.append", "folder.cleanup")  # calls that may end a cell, and show nothing


def is_shown_work(cell: nbformat.NotebookNode) -> bool:
    """Whether a cell is an example or a study. The package's own code and bare imports show nothing."""
    if cell.cell_type != "code" or cell.source.startswith("#| export"):
        return False
    return not all(isinstance(one, ast.Import | ast.ImportFrom) for one in ast.parse(cell.source).body)


def shows_output(notebook: nbformat.NotebookNode) -> bool:
    """Whether a page has any saved output."""
    return any(cell.get("outputs") for cell in notebook.cells)


def digest(notebook: nbformat.NotebookNode) -> str:
    """A fingerprint of each example together with its outputs. Prose does not count."""
    pairs = [[cell.source, cell.outputs] for cell in notebook.cells if is_shown_work(cell)]
    return hashlib.sha256(json.dumps(pairs, sort_keys=True).encode()).hexdigest()[:16]


def ends_in_a_value(source: str) -> bool:
    """Whether a cell's last statement is an expression that should be shown, or a call of `print`."""
    statements = ast.parse(source).body
    if not statements or not isinstance(statements[-1], ast.Expr) or source.rstrip().endswith(";"):
        return False
    value = statements[-1].value
    return not (isinstance(value, ast.Call) and ast.unparse(value.func) in SILENT)


def faults(notebook: nbformat.NotebookNode) -> list[str]:
    """Why the saved outputs cannot be trusted, if they cannot."""
    found = []
    if shows_output(notebook) and notebook.metadata.get("digest") != digest(notebook):
        found.append("its code or its outputs have changed since it was last refreshed")
    for number, cell in enumerate(notebook.cells, 1):
        if cell.cell_type == "code" and not cell.outputs and ends_in_a_value(cell.source):
            found.append(f"cell {number} ends in a value, but has no output")
    return found


def run(path: Path) -> nbformat.NotebookNode:
    """The notebook, with the outputs of a full run."""
    notebook = nbformat.read(path, as_version=4)
    options = dict(timeout=None, record_timing=False, coalesce_streams=True, store_widget_state=False)
    return NotebookClient(notebook, resources={"metadata": {"path": path.parent}}, **options).execute()


def refresh(path: Path) -> None:
    """Run one notebook. The file changes only if every cell succeeds."""
    notebook = run(path)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Standard error holds progress bars, and warnings with local paths.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    plain = json.loads(nbformat.writes(notebook))
    clean_nb(plain)  # so that a later nbdev_clean changes nothing
    notebook = nbformat.reads(json.dumps(plain), as_version=4)
    notebook.metadata.digest = digest(notebook)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if word != "--stale"] or [""]
    pages = sorted(NBS.glob("*.ipynb")) + sorted(NBS.glob("[0-9]*/*.ipynb"))
    paths = [path for path in pages if any(word in str(path.relative_to(NBS)) for word in words)]
    if not paths:
        sys.exit(f"no notebook's name contains {' or '.join(words)}")
    for path in paths:
        if "--stale" not in sys.argv or faults(nbformat.read(path, as_version=4)):
            start = time.perf_counter()
            refresh(path)
            print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)
