"""A long computation runs again only when something that it depends on has changed.

Results are kept in a JSON file that git ignores. Each is stored with a digest of its inputs, and of the parts of the
package that it calls. Comments and docstrings do not count.
"""

import ast
import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from adaptive_cssp._stored.versions import staged


def code_of(*parts: str) -> list[str]:
    "The code of the package's modules whose paths start with one of `parts`."
    package = Path(str(sys.modules["adaptive_cssp"].__file__)).parent
    paths = [path for path in sorted(package.rglob("*.py")) if path.relative_to(package).as_posix().startswith(parts)]
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in paths]
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return [ast.unparse(tree) for tree in trees]


def kept(path: str | None, label: str, inputs: Any, compute: Callable[[], Any]) -> Any:
    "What `compute` gives: from the file at `path`, if it holds `label` for these very `inputs`. None keeps nothing."
    if path is None:
        return compute()
    file, digest = Path(path), hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]
    entries = json.loads(file.read_text()) if file.exists() else {}
    if entries.get(label, {}).get("digest") != digest:
        entries[label] = {"digest": digest, "result": compute()}
        with staged(file) as drafts:
            drafts[file].write_text(json.dumps(entries, sort_keys=True).replace("}, ", "},\n") + "\n")
    return entries[label]["result"]
