"""Tests of `_files.layout`."""

import sys

import numpy as np
import openpyxl
import pytest
from common import sample
from examples import nan

from adaptive_cssp import read_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


AB = ["a", "b"]
# The shape, the first row, the names, and something that a note must say.
MISLEADING = {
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


@pytest.mark.parametrize("name", sorted(MISLEADING | REFUSED))
def test_a_misleading_file_is_read_rightly_or_refused(name):
    if name in MISLEADING:
        table, (shape, first, names, note) = read_matrix(sample(name)), MISLEADING[name]
        assert table.shape == shape and table.column_names == names and note in " ".join(table.notes)
        assert np.array_equal(np.asarray(table)[0], first, equal_nan=True)
    else:
        message, options, shape = REFUSED[name]
        with pytest.raises(ValueError, match=message):
            read_matrix(sample(name))
        assert not options or read_matrix(sample(name), **options).shape == shape


def test_a_note_names_the_option_that_overrules_it():
    assert read_matrix(sample("hash_row.csv"), comment="").shape == (4, 3)
    assert read_matrix(sample("mean_std.csv"), skip_footer=0).shape == (5, 2)
    assert read_matrix(sample("mean_std.csv"), skip_footer=3).shape == (2, 2)
    assert read_matrix(sample("epoch.csv"), keep="time").shape == (3, 3)
    assert read_matrix(sample("unnamed.csv"), header=True).shape == (3, 3)


def test_labels_that_only_look_special(read_written):
    assert read_written("who,a\nAnn,1\nN,3\nMax,2\n").shape == (3, 1)
    assert read_written("colour,a,b\n#ff0000,1,2\n#00ff00,3,5\n#0000ff,4,1\n").row_names[0] == "#ff0000"
    assert read_written("a,b\n1,2\n#N/A,5\n4,1\n").shape == read_written("s,a,b\nx,NA,NA\ny,3,5\nz,,\n").shape == (3, 2)


def test_thousands_on_the_word_of_another_column(read_written):
    table = read_written("a;b\n1.234;0,5\n17;2\n")
    assert table.values[0, 0] == 1234 and "as 1234" in table.notes[0]
    with pytest.raises(ValueError, match="'1.234' is ambiguous"):
        read_written('a,b\n1.234,"0,5"\n17,2\n')


@pytest.mark.parametrize("arrow", [True, False])
@pytest.mark.parametrize(
    "surprise, outcome",
    [
        ("x;oops;2", r"line 20002, column 2 \('a'\)"),
        ("x;1", [1, nan]),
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
def test_a_surprise_in_the_middle(read_written, monkeypatch, arrow, surprise, outcome):
    monkeypatch.setattr("adaptive_cssp._files.tables.BLOCK_BYTES", 1)
    if not arrow:
        monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    half = "".join(f"r{i};{i % 97};{i % 89}\n" for i in range(20_000))
    text = f"s;a;b\n{half}{surprise}\n{half}"
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match=outcome):
            read_written(text)
    else:
        values = read_written(text).values
        assert np.array_equal(values[20_000], outcome, equal_nan=True)
        assert np.array_equal(values[:20_000], values[20_001:]) and values[-1].tolist() == [19_999 % 97, 19_999 % 89]


def test_advice_on_last_lines_works(read_written):
    text = "a,b,c\n1,2,3\n4,5,6\n7,8,9\n3,1\n\n12\n"
    with pytest.raises(ValueError, match="skip_footer=3"):
        read_written(text)
    assert read_written(text, skip_footer=3).shape == (3, 3)


def test_one_uncalculated_formula_among_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in [AB, [1, 2], [3, "=A3*2"], [5, 6]]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(ValueError, match="line 3, column 2.*never calculated"):
        read_matrix(tmp_path / "t.xlsx")
