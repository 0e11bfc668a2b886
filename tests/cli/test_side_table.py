"""Tests of `_cli.side_table`."""

import json

import pandas as pd
import pytest
from common import refusal
from examples import COSTS, KINDS, PLACES, RULES, SITES, SITES_FRAME, command, table

from adaptive_cssp import select_columns
from adaptive_cssp.__main__ import main

WITH_SIDE = "select readings.csv --center --json --columns"


def test_side_table_with_the_region_na(tmp_path):
    A, data, side = table(), tmp_path / "a.csv", tmp_path / "side.csv"
    A.to_csv(data, index=False)
    pd.Series(["EU", "AS", "NA"] * 3 + ["NA"], A.columns, name="region").to_csv(side, index_label="name")
    code, _, err = command("select", data, "-n", 4, "--center", "--columns", side, "--quota", "region", 0, 1)
    assert code == 0 and "4 column(s) have no region ('NA'), and so no quota" in err


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "words, said",
    [
        ("select bare.csv --columns side_numbers.csv --costs cost --budget 30", "no such column names"),
        ("select bare.csv --columns side_labels.csv --costs cost --budget 30", "no such column names"),
        (f"{WITH_SIDE} side_thousands.csv --costs cost --budget 1000", "--columns-decimal ','"),
        (f"{WITH_SIDE} side_comma_points.csv --coordinates x y --spacing 1 -n 2", "ambiguous"),
        (f"{WITH_SIDE} side_blank.csv --costs cost --budget 3", "'elm', on line 4"),
        (f"{WITH_SIDE} side_empty.xlsx --costs cost --budget 3", "it is empty"),
        (f"{WITH_SIDE} side_lng.csv --coordinates lng lat --haversine --spacing 100 --include ash elm", "cannot all"),
        ("select cf_XY.nc -n 2 --spacing 50 --include 0 1", "cannot all"),
    ],
)
def test_what_is_refused(run_on_samples, words, said):
    code, _, error = run_on_samples(words)
    assert code == 1 and said in error.splitlines()[-1]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("file", ["title.csv", "sep.csv", "index.csv", "formatted.xlsx"])
def test_side_tables_as_people_save_them(run_on_samples, file):
    code, out, _ = run_on_samples(f"{WITH_SIDE} side_{file} --costs cost --budget 3")
    assert code == 0 and json.loads(out)["cost"] == 3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("flag, cost", [("--columns-decimal ,", 1200), ("--decimal .", 1.2)])
def test_a_flag_settles_the_side_table(run_on_samples, flag, cost):
    assert (
        json.loads(run_on_samples(f"{WITH_SIDE} side_thousands.csv --costs cost --include ash {flag}")[1])["cost"]
        == cost
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_categories(run_on_samples):
    assert (
        "2 column(s) have no region ('NA')"
        in run_on_samples(f"{WITH_SIDE} side_region_NA.csv --quota region 0 1 -n 3")[2]
    )
    code, _, err = run_on_samples(f"{WITH_SIDE} side_region_NA.csv --quota region=NA 0 1 --include ash elm")
    assert code == 1 and "cannot all hold" in err
    assert "differ only in case" in run_on_samples(f"{WITH_SIDE} side_case.csv --quota kind 0 1 -n 3")[2]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_side_table_of_words_alone(run_on_samples):
    pd.DataFrame({"a 1 b": [1, 2, 4], "the last one here": [3, 1, 2]}).to_csv("in.csv", index=False)
    pd.DataFrame({"name": ["a 1 b", "the last one here"], "kind": ["x", "y"]}).to_csv("side.csv", index=False)
    out = run_on_samples("select in.csv -n 1 --json --columns side.csv --quota kind=y 1 any")[1]
    assert json.loads(out)["names"] == ["the last one here"]


def test_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    SITES_FRAME.to_csv("in.csv", index=False)
    side = pd.DataFrame({"cost": COSTS, "kind": KINDS, "x": PLACES}, SITES_FRAME.columns)[::-1]
    side.to_csv("side.csv", sep=";", decimal=",")
    side.to_excel("side.xlsx")
    flags = "--costs cost --budget 4 --quota kind 1 2 --quota kind=0 1 any --coordinates x --spacing 2 --json"
    for file in ("side.csv", "side.xlsx"):
        assert main(f"select in.csv --columns {file} {flags}".split()) == 0
        result, expected = json.loads(capsys.readouterr().out), select_columns(SITES, rules=RULES)
        assert set(result["indices"]) == set(expected) and result["cost"] == pytest.approx(expected.cost)
    for wrong, message in {
        "--budget 3": "--budget needs --costs",
        "--costs cost": "pass that with --columns",
        "--columns side.csv --costs price": "has no column 'price'",
        "--columns side.csv --out side.csv": "would replace",
    }.items():
        assert message in refusal(f"select in.csv -n 2 {wrong}")


@pytest.mark.parametrize(
    "side, flags, said",
    [
        ("name,kind\na,pr\u00e9\nb,pre\u0301\nc,bois\n", "--quota kind 0 1 --include a b", "quota"),
        ("name,cost\na,#DIV/0!\nb,2\nc,3\n", "--costs cost --budget 5", "line 2, column 2 ('cost'): '#DIV/0!'"),
    ],
)
def test_a_side_table_means_what_it_shows(tmp_path, capsys, side, flags, said):
    (tmp_path / "a.csv").write_text("a,b,c\n1,2,4\n3,1,0\n2,7,1\n")
    (tmp_path / "side.csv").write_text(side, encoding="utf-8")
    assert main(["select", str(tmp_path / "a.csv"), "-n", "2", "--columns", str(tmp_path / "side.csv"), *flags.split()])
    assert said.lower() in capsys.readouterr().err.lower()
