"""Made-up files that each stand for a kind of fault, and the limits that hold before any work is done."""

import gzip
import subprocess
import sys
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest
from common import ROOT

from adaptive_cssp import Table, read_matrix
from adaptive_cssp.__main__ import main
from adaptive_cssp._files.writers import write_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FAULTS, AB, nan = ROOT / "tests/faults", ["a", "b"], np.nan

# The shape, the first row, the names, and something that a note must say.
READ = {
    "times1000_note.csv": ((6, 2), [1.234, 5], AB, "note"),
    "times1000_note.xlsx": ((6, 2), [1.234, 5], AB, "note"),
    "rownames.csv": ((3, 2), [1, 2], AB, "row names"),
    "epoch.csv": ((3, 2), [1, 2], AB, "'time' (date"),
    "plink.raw": ((3, 3), [0, 1, 2], ["rs1_A", "rs2_G", "rs3_T"], "PHENOTYPE"),
    "nitric_oxide.csv": ((4, 3), [12, 30, 55], ["NO", "NO2", "O3"], ""),
    "unnamed.csv": ((4, 3), [5, 80, 3], None, "no header"),
    "headerless_case.csv": ((4, 2), [0.4, 0.3], None, "no header"),
    "headerless_gap.csv": ((4, 3), [nan, 0.4, 0.3], None, "no header"),
    "mean_std.csv": ((3, 2), [1, 20], AB, "'Mean', 'SD'"),
    "hash_row.csv": ((3, 3), [1, 2, 3], [*AB, "c"], "line 3"),
    "commented_out_row.csv": ((3, 2), [2, 3], AB, "line 3"),
    "units_dash.csv": ((3, 2), [3, 2], ["Q1", "Q2"], "units"),
    "units_blank.csv": ((3, 3), [20.1, 1013, 40], ["T", "p", "RH"], "units"),
    "units_ws.txt": ((3, 3), [0, 20.1, 1013], ["time", "T", "p"], "units"),
    "footer.csv": ((3, 2), [1, 20], AB, "Source"),
    "geo.txt": ((3, 3), [1.5, 2, 3], ["GSM1", "GSM2", "GSM3"], "ID_REF"),
    "gct.gct": ((3, 3), [1, 2, 3], ["A", "B", "C"], "Description"),
    "long_comments.tsv": ((150, 3), [1, 2.5, 3.5], [*AB, "c"], "comment"),
    "comments_with_commas.csv": ((3, 2), [2.5, 3.5], AB, "comment"),
    "times.txt": ((3, 3), [1, 2.5, 3.1], None, "no header"),
    "svm_inline.txt": ((3, 2), [2, 3], None, ""),
    "inch.tsv": ((3, 2), [1, 2], AB, "item"),
    "formula.xlsx": ((4, 2), [1, 1], AB, "never calculated"),
    "expint.mtx": ((2, 2), [100000, 0], None, ""),
    "plus.mtx": ((2, 2), [1.5, 0], None, ""),
    "fortran.mtx": ((2, 2), [150, 0], None, ""),
    "complex73.mat": ((2, 2), [1 + 2j, 5 + 1j], None, ""),
    "struct.mat": ((5, 3), [0.13, -0.13, 0.64], None, ""),
}
# What the error says, and the shape once its advice is taken.
REFUSED = {
    "pandas_default.csv": ("header=True", dict(header=True), (4, 3)),
    "mz.csv": ("header=True", dict(header=True), (4, 5)),
    "cube.mat": ("variable='img'", dict(variable="img"), (20, 6)),
    "groups.h5": ("variable=", dict(variable="/grp/X"), (5, 3)),
    "symarrtrunc.mtx": ("truncated", None, None),
    "char73.mat": ("no numeric matrix", None, None),
    "pandas_frame.h5": ("pandas HDFStore", None, None),
}


@pytest.mark.parametrize("name", sorted(path.name for path in FAULTS.iterdir()))
def test_faults(name):
    if name in READ:
        table, (shape, first, names, note) = read_matrix(FAULTS / name), READ[name]
        assert table.shape == shape and table.column_names == names and note in " ".join(table.notes)
        assert np.array_equal(np.asarray(table)[0], first, equal_nan=True)
    else:
        message, options, shape = REFUSED[name]
        with pytest.raises(ValueError, match=message):
            read_matrix(FAULTS / name)
        assert not options or read_matrix(FAULTS / name, **options).shape == shape


@pytest.fixture
def read(tmp_path):
    def read(text, name="table.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_matrix(tmp_path / name, **options)

    return read


def test_a_note_names_the_option_that_overrules_it():
    assert read_matrix(FAULTS / "hash_row.csv", comment="").shape == (4, 3)
    assert read_matrix(FAULTS / "mean_std.csv", skip_footer=0).shape == (5, 2)
    assert read_matrix(FAULTS / "mean_std.csv", skip_footer=3).shape == (2, 2)
    assert read_matrix(FAULTS / "epoch.csv", keep="time").shape == (3, 3)
    assert read_matrix(FAULTS / "unnamed.csv", header=True).shape == (3, 3)


def test_labels_that_only_look_special(read):
    assert read("who,a\nAnn,1\nN,3\nMax,2\n").shape == (3, 1)
    assert read("colour,a,b\n#ff0000,1,2\n#00ff00,3,5\n#0000ff,4,1\n").row_names[0] == "#ff0000"
    assert read("a,b\n1,2\n#N/A,5\n4,1\n").shape == read("s,a,b\nx,NA,NA\ny,3,5\nz,,\n").shape == (3, 2)


def test_thousands_on_the_word_of_another_column(read):
    table = read("a;b\n1.234;0,5\n17;2\n")
    assert table.values[0, 0] == 1234 and "as 1234" in table.notes[0]
    with pytest.raises(ValueError, match="'1.234' is ambiguous"):
        read('a,b\n1.234,"0,5"\n17,2\n')


@pytest.mark.parametrize("arrow", [True, False])
@pytest.mark.parametrize(
    "surprise, outcome",
    [
        ("x;oops;2", r"line 20002, column 2 \('a'\)"),
        ("x;1", "line 20002 has 2"),
        ("x;1;2;3", "line 20002 has 4"),
        ("s;a;b", "line 20002, column 2"),
        ("x;1.234;2", "line 20002.*ambiguous"),
        ("x;1,5;2", [1.5, 2]),
        ("x;1.234,5;NA", [1234.5, nan]),
        ('"two\nlines";(3);12%', [-3, 0.12]),
        ("# x;9;9\n\n;;\nx;1;2", [1, 2]),
    ],
)
@pytest.mark.sweep
def test_a_surprise_in_the_middle(read, monkeypatch, arrow, surprise, outcome):
    monkeypatch.setattr("adaptive_cssp._files.tables.BLOCK_BYTES", 1)
    if not arrow:
        monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    half = "".join(f"r{i};{i % 97};{i % 89}\n" for i in range(20_000))
    text = f"s;a;b\n{half}{surprise}\n{half}"
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match=outcome):
            read(text)
    else:
        values = read(text).values
        assert np.array_equal(values[20_000], outcome, equal_nan=True)
        assert np.array_equal(values[:20_000], values[20_001:]) and values[-1].tolist() == [19_999 % 97, 19_999 % 89]


def test_advice_on_last_lines_works(read):
    text = "a,b,c\n1,2,3\n4,5,6\n7,8,9\n3,1\n\n12\n"
    with pytest.raises(ValueError, match="skip_footer=3"):
        read(text)
    assert read(text, skip_footer=3).shape == (3, 3)


def test_one_uncalculated_formula_among_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in [AB, [1, 2], [3, "=A3*2"], [5, 6]]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(ValueError, match="line 3, column 2.*never calculated"):
        read_matrix(tmp_path / "t.xlsx")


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
    assert main(["select", str(FAULTS / "unnamed.csv"), "-n", "2", "--out", str(tmp_path / "out.csv")]) == 0
    assert read_matrix(tmp_path / "out.csv").shape == (4, 2)


@pytest.mark.parametrize(
    "name, content, what",
    [
        ("a.rds", gzip.compress(b"X\n\0\0\0\3"), "R's"),
        ("a.csv", b"ARROW1\0\0", "Feather"),
        ("a.dat", b'{"a": 1}', "JSON"),
    ],
)
def test_formats_that_we_do_not_read_are_named(read, name, content, what):
    with pytest.raises(ValueError, match=f"{what}.*do not read"):
        read(content, name)


def test_compressed_and_misnamed_binary_files(read, tmp_path):
    np.save(tmp_path / "x.npy", X := np.arange(6.0).reshape(2, 3))
    pd.DataFrame(X).add_prefix("c").to_excel(tmp_path / "x.xlsx")
    assert np.array_equal(read(gzip.compress((tmp_path / "x.npy").read_bytes()), "x.npy.gz"), X)
    assert np.array_equal(read((tmp_path / "x.xlsx").read_bytes(), "x.csv"), X)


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
def test_a_narrow_table_takes_the_memory_that_is_stated(read, tmp_path, line, per_row):
    rows = 300_000
    read(text := "".join(line.format(3 * i % rows + i % 2) for i in range(rows)), header=False)
    tracemalloc.start()
    try:
        read_matrix(tmp_path / "table.csv", header=False)
        assert tracemalloc.get_traced_memory()[1] < per_row * rows + len(text) + 2**24
    finally:
        tracemalloc.stop()
