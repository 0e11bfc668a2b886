"""Small made-up files that are easy to misread, and what the command line keeps of how a file was read."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from common import ROOT

from adaptive_cssp import Selection, read_matrix, select_columns
from adaptive_cssp.__main__ import main
from adaptive_cssp._intake.options import need

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WITH_SIDE = "select readings.csv --center --json --columns"


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "tests/misread", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(words.split()), *capsys.readouterr())


def rebuilt(run, fit, new):
    assert run(f"select {fit} --save s.npz")[0] == 0
    code, _, said = run(f"reconstruct s.npz {new} --out o.csv")
    assert code == 0, said
    return pd.read_csv("o.csv")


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
def test_what_is_refused(run, words, said):
    code, _, error = run(words)
    assert code == 1 and said in error.splitlines()[-1]


@pytest.mark.parametrize("file", ["title.csv", "sep.csv", "index.csv", "formatted.xlsx"])
def test_side_tables_as_people_save_them(run, file):
    code, out, _ = run(f"{WITH_SIDE} side_{file} --costs cost --budget 3")
    assert code == 0 and json.loads(out)["cost"] == 3


@pytest.mark.parametrize("flag, cost", [("--columns-decimal ,", 1200), ("--decimal .", 1.2)])
def test_a_flag_settles_the_side_table(run, flag, cost):
    assert json.loads(run(f"{WITH_SIDE} side_thousands.csv --costs cost --include ash {flag}")[1])["cost"] == cost


def test_categories(run):
    assert "2 column(s) have no region ('NA')" in run(f"{WITH_SIDE} side_region_NA.csv --quota region 0 1 -n 3")[2]
    assert run(f"{WITH_SIDE} side_region_NA.csv --quota region=NA 0 1 --include ash elm")[0] == 1
    assert "differ only in case" in run(f"{WITH_SIDE} side_case.csv --quota kind 0 1 -n 3")[2]


def test_a_side_table_of_words_alone(run):
    pd.DataFrame({"a 1 b": [1, 2, 4], "the last one here": [3, 1, 2]}).to_csv("in.csv", index=False)
    pd.DataFrame({"name": ["a 1 b", "the last one here"], "kind": ["x", "y"]}).to_csv("side.csv", index=False)
    out = run("select in.csv -n 1 --json --columns side.csv --quota kind=y 1 any")[1]
    assert json.loads(out)["names"] == ["the last one here"]


def test_new_rows_are_read_as_the_old_ones_were(run):
    fit = "code_fit.csv --na-values -200 --missing model --center --include ash elm"
    assert rebuilt(run, fit, "code_new.csv").oak[1] == pytest.approx(9.9, abs=0.3)
    assert Selection.load("s.npz").reconstruct(read_matrix("code_new.csv")).values[1, 2] < 11
    assert rebuilt(run, "dec_fit.tsv --decimal , --center --include ash elm", "dec_new.tsv").ash.tolist() == [1010, 950]
    pd.DataFrame({"ash": [1010.5], "elm": [1.04]}).to_csv("plain.tsv", sep="\t", index=False)  # it shows its own mark
    assert rebuilt(run, "dec_fit.tsv --decimal , --center --include ash elm", "plain.tsv").elm.tolist() == [1.04]


def test_no_new_row_is_taken_for_a_footer_or_for_units(run):
    fit = "readings.csv --center --include ash elm"
    assert len(rebuilt(run, fit, "new_last_half_named.csv")) == 3
    assert rebuilt(run, fit, "new_first_NA.csv").oak.isna().tolist() == [True, False, False]
    assert read_matrix("gap_last_row.csv").shape == (5, 4)
    pd.DataFrame({"ash": [1, 2, 3], "elm": [2, 2, 4]}, ["a", "b", "Total"]).to_csv("sum.csv")
    assert len(rebuilt(run, fit, "sum.csv")) == 3


def test_bare_separators_below_named_rows(run):
    run("select with_target.csv --target y --center --include ash elm --save y.npz")
    assert run("predict y.npz new_trailing_commas.csv --out o.csv")[0] == 0
    assert (
        read_matrix("o.csv").row_names == list("ABC") and run("score y.npz new_trailing_commas.csv --target y")[0] == 0
    )


def test_codes_are_repeated_isolated_extremes():
    assert sorted(note.split()[0] for note in read_matrix("codes.csv").notes) == ["-200", "-7999", "-9900"]
    rng = np.random.default_rng(0)
    columns = {
        "answers": rng.integers(1, 6, 500),
        "counts": rng.poisson(0.3, 500) ** 4,
        "skewed": rng.lognormal(size=500),
    }
    gas = np.where(np.arange(500) % 9, rng.lognormal(5, 0.8, 500), -200)  # nearer to the rest than those spread
    pd.DataFrame(columns | {"gas": gas}).to_csv("in.csv", index=False)
    (note,) = read_matrix("in.csv").notes
    assert note.startswith("-200 in 'gas' looks")


@pytest.mark.parametrize("file", ["cf_XY.nc", "cf_curvi.nc"])
def test_coordinates_are_known_by_their_units(run, file):
    assert run(f"select {file} -n 2 --spacing 500 --haversine --save s.npz")[0] == 0
    assert Selection.load("s.npz").plot_map().get_xlabel() == "lon"


def test_variants_without_names(run):
    assert read_matrix("dots.bed").column_names == ["1:10", "1:20", "23:30"]
    run("select dots.bed -n 2 --missing mean --save b.npz")
    assert "lacks" in run("reconstruct b.npz dots_other.bed --out o.csv")[2]
    old, new = read_matrix("pos_fit.vcf"), read_matrix("pos_new.vcf")
    assert select_columns(old, 2).reconstruct(new).values[:, 0].tolist() == [1, 2, 0]
    assert select_columns(new, include=["1:10:A:G"]).reconstruct(old).shape == (3, 3)


def test_other_files():
    assert np.array_equal(read_matrix("v44.vcf"), [[1, 1], [2, 0], [0, 2]])
    assert read_matrix("two_numeric_headers.csv").shape == (8, 6)
    assert read_matrix("two_numeric_headers.csv", header=True).shape == (9, 6)
    assert read_matrix("temp.parquet").shape[0] == 3 and read_matrix("mixed.parquet").shape == (4, 2)
    assert "station" in read_matrix("hive").set_aside and "station" in read_matrix("hive", keep="station").column_names
    packed = read_matrix("float_range_packed.nc")
    assert packed.shape == (12, 4) and np.isnan(packed.values).sum() == 1


def test_a_broken_extra_shows_its_own_error(tmp_path, monkeypatch):
    (tmp_path / "broken_parser.py").write_text("from os import no_such_name")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="It is installed.*no_such_name"):
        need("broken_parser", "zarr", "Reading")
