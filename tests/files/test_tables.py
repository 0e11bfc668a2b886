"""Tests of `_files.tables`."""

import gzip
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from adaptive_cssp import read_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


VALUES = np.array([[1234.5, 0.25, -3], [17, np.nan, 4.125], [2000000, 1.5, 0.5], [8.75, 2, 6]])
NAMES = ["lead µg", "pH", "t °C"]
CLEAN = "lead µg,pH,t °C\n1234.5,0.25,-3\n17,,4.125\n2000000,1.5,0.5\n8.75,2,6\n"
HEAD, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(params=["carefully", "by Arrow", "by pandas"])
def read(request, tmp_path, monkeypatch):
    if request.param != "carefully":
        monkeypatch.setattr("adaptive_cssp._files.tables.SMALL_FILE", 0)
    if request.param == "by pandas":
        monkeypatch.setitem(sys.modules, "pyarrow.csv", None)

    def read(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(tmp_path / name, **options)

    return read


def labelled(corner, labels="abcd"):
    return (
        corner
        + HEAD
        + "\n"
        + "".join(f"{label},{line}\n" for label, line in zip(labels, BODY.splitlines(), strict=True))
    )


SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    **{
        f"missing {word}": CLEAN.replace(",,", f",{word},")
        for word in ["NA", "N/A", "nan", "NULL", "?", ".", "-", "#N/A", "None"]
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " ,  "),
    "aligned": '"lead µg"  pH "t °C"\n'
    + "".join(f"  {line}\n" for line in BODY.replace(",,", ",NA,").replace(",", "   ").splitlines()),
    "aligned, with a title": 'My water samples\n"lead µg" pH "t °C"\n' + BODY.replace(",,", ",NA,").replace(",", " "),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("2000000", '"2,000,000"'),
    "german thousands": GERMAN.replace("1234", "1.234").replace("2000000", "2.000.000"),
    "french thousands": GERMAN.replace("1234", "1\u202f234").replace("2000000", "2 000 000"),
    "swiss thousands": CLEAN.replace("1234", "1'234"),
    "minus sign": CLEAN.replace("-", "−"),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Water samples\n\n" + CLEAN,
    "padded title": "Water samples 2024,,\n,,\n" + CLEAN,
    "title with a comma": "Water samples, May\n" + CLEAN,
    "title with commas": "Water, soil, air, and more\nExported,2024\n" + CLEAN,
    "title with a comma, semicolons": "Water samples, May\n" + GERMAN,
    "comments": "# made by hand\n# a, b, c\n" + CLEAN + "# the end\n",
    "numpy header": "# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on data": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "trailing separator on header": HEAD + ",\n" + BODY,
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "R": labelled(""),
    "R, numbered": labelled("", "1234"),
    "pandas": labelled(",", "0123"),
    "pandas twice": labelled("Unnamed: 0,", "0123"),
    "numeric ids": labelled("SampleID,", [17, 4, 230, 9]),
    "dates": labelled("day,", ["01.02.2024", "02.02.2024", "03.02.2024", "04.02.2024"]),
    "date serials": labelled("date,", [45296, 45297, 45298, 45299]),
    "total row": labelled("site,") + "Total,2001260.25,3.75,7.625\n",
    "trailing minus": CLEAN.replace("-3", "3-"),
    "labels": labelled("kind,", "xxyy"),
}


@pytest.mark.parametrize("name", SAME)
def test_as_people_save_it(read, name):
    table = read(SAME[name])
    assert np.array_equal(table.values, VALUES, equal_nan=True) and table.column_names == NAMES


@pytest.mark.parametrize("text", [BODY, "Water samples\n" + BODY, labelled("").split("\n", 1)[1]])
def test_no_header(read, text):
    table = read(text)
    assert np.array_equal(table.values, VALUES, equal_nan=True) and table.column_names is None


@pytest.mark.parametrize("seed", range(30))
def test_plain_numbers_never_lose_their_first_row(read, seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 12), rng.integers(1, 7)
    X = [
        rng.normal(size=shape),
        rng.integers(0, 3, shape),
        rng.random(shape).cumsum(axis=1),
        np.arange(np.prod(shape)).reshape(shape),
    ][seed % 4]
    assert np.array_equal(read(pd.DataFrame(X).to_csv(header=False, index=False)).values, X)


@pytest.mark.parametrize(
    "names", [[850, 852, 854, 856, 858], [4000.1, 3996.3, 3992.4, 3988.5, 3984.7], [400, 450, 520, 610, 700], range(5)]
)
@pytest.mark.parametrize("index", [False, True])
def test_a_header_of_numbers(read, names, index):
    frame = pd.DataFrame(np.random.default_rng(0).random((6, 5)), columns=names)
    table = read(frame.to_csv(index=index))
    assert np.array_equal(table.values, frame) and table.column_names == [str(name) for name in names]


def test_what_is_set_aside_is_reported(read):
    with pytest.warns(
        UserWarning, match=r"'id' \(id, used as row names\), 'date' \(date\), 'site' \(text\), 'class' \(label\)"
    ):
        table = read(text := "id,date,site,x,flag,class\n7,20240101,a,1.5,TRUE,1\n9,20240101,a,2,FALSE,2\n")
    assert (
        table.values.tolist() == [[1.5, 1], [2, 0]]
        and table.row_names == ["7", "9"]
        and table.set_aside["site"] == ["a", "a"]
    )
    assert read(text, keep=["class", "id"], drop="x").column_names == ["id", "flag", "class"]


@pytest.mark.parametrize(
    "text, message, options",
    [
        ("a;b\n1,234;2\n3;4,567\n", "line 2.*'1,234' is ambiguous.*decimal=", dict(decimal=",")),
        ("a;b\n1.234;2\n3;4\n", "ambiguous.*decimal=", dict(decimal=".")),
        ("1,2,3,4,5\n3,1,4,1,5\n9,2,6,5,3\n", "header=True or header=False", dict(header=False)),
        ("400,410,420\n1000,2000,1500\n2000,100,5000\n", "header=True or header=False", dict(header=True)),
        ("0.5,oops,0.1,0.7\n1,2,5,3\n3,4,2,1\n", "line 1.*'oops' in column 2.*header=True", dict(header=True)),
        ("t\n\na,b\n1,2\n\n3,oops\n5,6\n", r"line 6, column 2 \('b'\): 'oops'.*drop=", dict(drop=["b"])),
        ("a,b\n1,oops\n3,4\n", "line 2, column 2", dict(drop=[1])),
        ("a,b\n1,2\n1_0,4\n5,6\n", "line 3, column 1", dict(drop=["a"])),
        ("a;b\n1,5;2,5\n3,5;4.5\n", "line 3, column 2.*decimal=", dict(drop=["b"])),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, text, message, options):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **options).values.size


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("a,b\n", "no rows"),
        ("a,b\nx,y\nz,w\n", "no numeric column"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", "line 4 has 2"),
        ("a,b,c\n1,2,3\n4,5", "line 3 has 2"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3 has 3"),
        ('a,b\n1,2\n3,"4\n', "line 3.*quotation"),
        (bytes(range(256)) * 4, "binary"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated"),
    ],
)
def test_broken_tables(read, content, message):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        read(content)


def test_other_code_pages(read):
    with pytest.warns(UserWarning, match="encoding="):
        assert read(content := "свинец,b\n1,2\n".encode("cp1251")).values.tolist() == [[1, 2]]
    assert read(content, encoding="cp1251").column_names == ["свинец", "b"]


def test_xlsx(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the samples"])
    sheet = book.create_sheet("data")
    for row in [["Water samples"], [], [None, "day", *NAMES]]:
        sheet.append(row)
    for day, row in zip(pd.date_range("2024-01-01", periods=4), VALUES.tolist(), strict=True):
        sheet.append([None, day, *(None if value != value else value for value in row)])
    book.save(path := tmp_path / "book.xlsx")
    table = read_matrix(path)
    assert np.array_equal(table.values, VALUES, equal_nan=True) and table.column_names == NAMES
    book.copy_worksheet(sheet)["D6"] = "oops"
    book.save(path)
    with pytest.raises(ValueError, match="several.*sheet="):
        read_matrix(path)
    with pytest.raises(ValueError, match="line 6, column 4.*oops"):
        read_matrix(path, sheet="data Copy")


def test_parquet(tmp_path):
    pd.DataFrame(VALUES, list("abcd"), NAMES).assign(kind="x").convert_dtypes().to_parquet(tmp_path / "t.parquet")
    table = read_matrix(tmp_path / "t.parquet")
    assert (
        np.array_equal(table.values, VALUES, equal_nan=True)
        and table.row_names == list("abcd")
        and list(table.set_aside) == ["kind"]
    )
