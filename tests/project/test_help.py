"""`help()` is enough: every public name is documented in full, its example runs, and the API page shows it."""

import doctest
import inspect
import json
import re
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import ROOT

import adaptive_cssp

MODULES = ["backends", "bounds", "datasets"]
NAMES = adaptive_cssp.__all__ + [f"{m}.{name}" for m in MODULES for name in getattr(adaptive_cssp, m).__all__]
RESULTS = ["Selection", "Round", "CUR", "Residual"]  # users read these, and never make them
METHODS = [
    f"{name}.{member}"
    for name in adaptive_cssp.__all__
    if inspect.isclass(kind := getattr(adaptive_cssp, name))
    for member, value in vars(kind).items()
    if inspect.isfunction(value) and member[0] != "_" and (name != "Residual" or member in ("columns", "svd"))
    if value.__module__.startswith("adaptive_cssp")
]
NEEDS_DATA = {
    "datasets.load": "cases/gasoline.csv",
    "datasets.hgdp": "hgdp",
    "datasets.techtc": "techtc",
    "datasets.benchmark_scores": "cases/benchmark_scores.csv",
}


def find(name):
    return attrgetter(name)(adaptive_cssp)


@pytest.mark.parametrize("name", NAMES + METHODS)
def test_every_parameter_and_result_is_described(name):
    thing, text = find(name), inspect.getdoc(find(name))
    described = {word for line in re.findall(r"(?m)^([\w, *]+) : ", text) for word in re.findall(r"\w+", line)}
    wanted = getattr(thing, "__dataclass_fields__", ()) if name in RESULTS else inspect.signature(thing).parameters
    assert {word for word in wanted if word != "self" and word[0] != "_"} <= described
    assert inspect.isclass(thing) or "\nReturns\n" in text
    assert inspect.isclass(thing) or name in METHODS or "\nRaises\n" in text


@pytest.mark.parametrize("name", NAMES)
def test_examples(name, data, tmp_path, monkeypatch):
    if name in NEEDS_DATA:
        data(NEEDS_DATA[name])
    monkeypatch.chdir(tmp_path)
    names = {one: find(one) for one in adaptive_cssp.__all__ + MODULES} | {"np": np, "pd": pd, "Path": Path}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(find(name)), names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_the_api_page_shows_todays_docstrings():
    pages = (json.loads(path.read_text(encoding="utf-8")) for path in (ROOT / "nbs").glob("*_api/*.ipynb"))
    cells = [cell for one in pages for cell in one["cells"]]
    page = "".join("".join(output["data"]["text/markdown"]) for cell in cells for output in cell.get("outputs", []))
    words = " ".join(page.split())
    for name in NAMES + METHODS:
        assert f"### {name}\n" in page, name
        for line in inspect.getdoc(find(name)).splitlines():
            if name.split(".")[0] != "backends" and line.startswith("    "):
                assert " ".join(line.split()) in words, f"{name}: run python .tools/refresh.py api"
    assert "select_columns(A, n_columns=None, *, tol=None" in page
