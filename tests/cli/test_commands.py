"""Tests of `_cli.commands`."""

import csv
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from bed_reader import to_bed
from common import ROOT, refusal
from examples import CLASSES, KNOWN, NEW, NOISY_FRAME, TARGET, command, table

from adaptive_cssp import Selection, __version__, select_columns, select_rows
from adaptive_cssp.__main__ import main

FRAME = pd.DataFrame(
    np.random.default_rng(0).normal(5, 2, (12, 5)), ["-x", *"bcdefghijkl"], ["=1+1", "$5 to $10", "a,b", "7", "µg"]
).rename_axis("sample")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("in.csv")

    def run(*args, file="in.csv"):
        try:
            code = main(["select", file, *args])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_table_and_notes(run):
    code, out, err = run("-n", "3", "--center")
    expected = select_columns(FRAME, 3, center=True)
    lines = out.splitlines()
    assert (
        code == 0
        and len(lines) == 4
        and all(name in line for name, line in zip(expected.names, lines[1:], strict=True))
    )
    assert lines[-1].endswith(f"{1 - expected.relative_error**2:.2%}") and "set aside" in err and "sample" in err


def test_json(run):
    _, out, err = run("-n", "3", "--json", "--include", "a,b", "7", "--exclude", "0,4", "--scale", "--progress")
    expected = select_columns(FRAME, 3, include=[2, 3], exclude=[0, 4], scale=True)
    assert json.loads(out) == {
        "indices": [2, 3, 1],
        "names": expected.names,
        "relative_error": pytest.approx(expected.relative_error),
    }
    assert "selecting" in err
    assert json.loads(run("--rows", "--tol", "0.2", "--json")[1])["names"] == select_rows(FRAME, tol=0.2).names


def test_out_keeps_values_and_keeps_names_as_text(run):
    gappy = FRAME.copy()
    gappy.iloc[1, 0] = np.nan
    gappy.to_csv("in.csv")
    options = ["-n", "2", "--include", "0", "4", "--center", "--missing", "mean"]
    assert run(*options, "--out", "out.csv", "--plot", "out.png")[0] == run(*options, "--out", "out.xlsx")[0] == 0
    with open("out.csv", encoding="utf-8-sig") as file:
        head, *rows = csv.reader(file)
    assert head == ["", "'=1+1", "µg"] and [row[0] for row in rows] == ["'-x", *"bcdefghijkl"]
    assert np.array_equal(
        [[float(cell or "nan") for cell in row[1:]] for row in rows], gappy.iloc[:, [0, 4]], equal_nan=True
    )
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert (sheet["B1"].value, sheet["B1"].data_type, sheet["B3"].value) == ("=1+1", "s", None)
    assert sorted(os.listdir()) == ["in.csv", "out.csv", "out.png", "out.xlsx"]


@pytest.mark.parametrize("rows", [[], ["--rows"]])
def test_out_from_a_file_on_disk(run, rows):
    calls = np.random.default_rng(0).choice([0, 1, 2, np.nan], (20, 9))
    to_bed("g.bed", calls)
    chosen = json.loads(run("-n", "3", "--missing", "random", "--json", "--out", "g.tsv", *rows, file="g.bed")[1])[
        "indices"
    ]
    assert np.array_equal(
        pd.read_csv("g.tsv", sep="\t", index_col=0), calls[chosen] if rows else calls[:, chosen], equal_nan=True
    )


@pytest.mark.parametrize(
    "args, message",
    [
        ([], "-n"),
        (["-n", "9"], "9 columns: A has only 5"),
        (["-n", "x"], "invalid int"),
        (["-n", "0"], "-n must be at least 1"),
        (["-n", "2", "--include", "nope"], "'nope'"),
        (["-n", "2", "--out", "./in.csv"], "would replace"),
        (["-n", "2", "--out", "link.csv"], "would replace"),
        (["-n", "2", "--out", "no/out.csv"], "does not exist"),
        (["-n", "2", "--plot", "p.docx"], ".png"),
        (["-n", "2", "--encoding", "nope"], "nope"),
        (["-n", "2", "--seed", "-1"], "rng"),
    ],
)
def test_bad_input_is_one_line(run, args, message):
    os.link("in.csv", "link.csv")
    before = open("in.csv", "rb").read()
    code, out, err = run(*args)
    (line,) = [line for line in err.splitlines() if not line.startswith("note:")]
    assert code and not out and message in line
    assert open("in.csv", "rb").read() == before and sorted(os.listdir()) == ["in.csv", "link.csv"]


def test_a_failed_output_leaves_none(run, monkeypatch):
    def fail(figure, path, **options):
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    code, _, err = run("-n", "2", "--out", "out.csv", "--plot", "out.png")
    assert code == 1 and "No space left" in err and os.listdir() == ["in.csv"]


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c(tmp_path):
    np.save(tmp_path / "big.npy", np.random.default_rng(0).random((1500, 6000), np.float32))
    command = [
        sys.executable,
        "-m",
        "adaptive_cssp",
        "select",
        "big.npy",
        "-n",
        "1200",
        "--progress",
        "--out",
        "out.csv",
    ]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.read(5)  # the bar has appeared
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 130 and not out and b"Traceback" not in err and os.listdir(tmp_path) == ["big.npy"]


def test_the_demo_shows_the_job_and_its_command_runs(tmp_path, monkeypatch, capsys):
    assert main(["demo"]) == 0
    shown, notes = capsys.readouterr()
    assert not notes and max(map(len, shown.splitlines())) <= 100
    assert "generated" in shown and "held-out rows" in shown and "temperature" in shown
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(np.random.default_rng(0).normal(size=(50, 6)), columns=list("abcdef")).to_csv("your_table.csv")
    assert main(shown.split("adaptive-cssp ")[1].splitlines()[0].split()) == 0


def test_predict_and_score(tmp_path, monkeypatch, capsys):
    def run(words):
        assert main(words.split()) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    KNOWN.assign(y=TARGET[:150], kind=CLASSES[:150]).to_csv("old.csv", index=False)
    NEW.assign(y=TARGET[150:], kind=CLASSES[150:]).to_csv("new.csv", index=False)
    run("select old.csv --explained 0.95 --target y --center --cv 3 --save kept")
    kept = Selection.load("kept")
    assert float(run("score kept new.csv")) == pytest.approx(kept.score(NEW), rel=1e-5)
    assert json.loads(run("score kept new.csv --target y --json"))["score"] == pytest.approx(
        kept.score(NEW, TARGET[150:])
    )
    run("predict kept new.csv --out y.csv")
    run("reconstruct kept new.csv --out rows.csv --std std.csv")
    assert np.allclose(pd.read_csv("y.csv")[["y"]], kept.predict(NEW))
    assert np.allclose(pd.read_csv("std.csv"), kept.reconstruct(NEW, return_std=True)[1])
    run("select old.csv --include c2 c7 --labels kind --drop y --center --save kept")
    run("predict kept new.csv --out kinds.csv")
    run("predict kept new.csv --out kinds.xlsx")
    assert set(pd.read_csv("kinds.csv")["class"]) == {"'=low", "middle", "high"} and "=low" in set(
        pd.read_excel("kinds.xlsx")["class"]
    )
    assert "would replace" in refusal("reconstruct kept new.csv --out a.csv --std a.csv")


def test_the_command_line_runs_from_a_bare_checkout():
    code = """
import importlib.metadata as metadata, runpy
find = metadata.Distribution.from_name
metadata.Distribution.from_name = lambda name: find("not-installed" if "cssp" in name else name)
runpy.run_module("adaptive_cssp", run_name="__main__")"""
    done = subprocess.run([sys.executable, "-c", code, "--version"], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == __version__


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_classes_from_the_command_line_stay_numbers():
    """Classes 0 and 1 in a file should be predicted as 0 and 1, as when the selection is made in Python."""
    with tempfile.TemporaryDirectory() as folder:
        A, data, saved = table(), Path(folder, "a.csv"), Path(folder, "s.npz")
        y = (A.c0 > 0).astype(int)
        A.assign(kind=y).to_csv(data, index=False)
        command("select", data, "-n", 2, "--center", "--labels", "kind", "--save", saved)
        assert (Selection.load(saved).predict(A) == y).mean() > 0.8


def test_command_line_does_not_call_the_labels_dropped(tmp_path):
    A = table()
    A.assign(kind=np.where(A.c0 > 0, "x", "y")).to_csv(tmp_path / "a.csv", index=False)
    code, _, err = command("select", tmp_path / "a.csv", "-n", 2, "--center", "--labels", "kind")
    assert code == 0 and "dropped" not in err


@pytest.mark.parametrize("header", [True, False])
def test_reconstruct(tmp_path, monkeypatch, capsys, header):
    monkeypatch.chdir(tmp_path)
    NOISY_FRAME[:60].to_csv("old.csv", header=header)
    assert main("select old.csv -n 5 --center --cv 3 --json --save kept --out part.csv".split()) == 0
    s = select_columns(NOISY_FRAME[:60], 5, center=True, cv=3)
    assert json.loads(capsys.readouterr().out)["cv_error"] == pytest.approx(s.cv_error)
    new = NOISY_FRAME[60:][s.names].assign(**{s.names[1]: np.nan})
    new.to_csv("new.csv", header=header, na_rep="" if header else "NA")
    for file, rows in [("new.csv", new), ("part.csv", NOISY_FRAME[:60])]:
        assert main(["reconstruct", "kept", file, "--out", "full.csv"]) == 0
        full = pd.read_csv("full.csv", index_col=0)
        assert np.allclose(full, s.reconstruct(rows)) and full.index.equals(rows.index)
    assert "would replace" in refusal("select old.csv -n 2 --save old.csv")
    assert "cannot be combined with --rows" in refusal("select old.csv -n 2 --rows --cv 3")
    assert "not a saved selection" in refusal("reconstruct old.csv new.csv --out x.csv")


def test_a_row_of_dashes_for_units_is_no_new_row(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_text("ash,elm,fir\n1,2,4\n3,1,0\n2,7,1\n")
    (tmp_path / "new.csv").write_text("site,ash,elm\n,-,-\nA,2,3\nB,1,2\n")
    assert main("select old.csv --include ash elm --save s.npz".split()) == 0
    assert main("reconstruct s.npz new.csv --out out.csv".split()) == 0
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 3
