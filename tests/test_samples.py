"""Made-up files as instruments, survey tools and archives write them, and new rows as people bring them."""

import gzip
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from common import ROOT

from adaptive_cssp import ColumnSelector, read_matrix, reconstruction_error, select_columns
from adaptive_cssp.__main__ import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SAMPLES, nan = ROOT / "tests/samples", np.nan
STATIONS, GENES = ["ridge", "marsh", "quarry"], ["GENEA", "GENEB", "GENEC"]

# The file, the options, the shape, the names, the number of gaps, and something that a note must say.
READ = [
    ("blank_end.vcf", {}, (3, 4), ["snp1", "snp2", "snp3", "snp4"], 0, ""),
    ("station_time.nc", {}, (3, 6), None, 0, "row_dim='time'"),
    ("station_time.nc", {"row_dim": "time"}, (6, 3), STATIONS, 0, ""),
    ("station_names.nc", {}, (6, 3), STATIONS, 0, ""),
    ("lon_lat.nc", {}, None, None, 0, "(lon, lat)"),
    ("valid_range.nc", {}, None, None, 2, ""),
    ("valid_min_packed.nc", {}, None, None, 1, ""),
    ("default_fill.nc", {}, None, None, 3, ""),
    ("group.nc", {}, (6, 3), None, 0, ""),
    ("group.nc", {"variable": "obs/temp"}, (6, 3), None, 0, ""),
    ("geo/GSM123_matrix.mtx.gz", {}, (3, 5), None, 0, "format='10x'"),
    ("geo/GSM123_matrix.mtx.gz", {"format": "10x"}, (5, 3), GENES, 0, ""),
    ("geo/GSM124_matrix.mtx.gz", {"format": "10x"}, (4, 3), GENES, 0, ""),
    ("qualtrics.csv", {}, (8, 3), ["Q1", "Q2", "Q3"], 0, "Progress"),
    ("toa5.dat", {}, (6, 3), ["AirT_Avg", "RH", "WS_Max"], 1, "RECORD"),
    ("gauge.rdb", {}, (6, 2), ["101_00060_00003", "102_00065_00003"], 0, "site_no"),
    ("surveymonkey.csv", {}, (8, 4), None, 0, "part of the names"),
    ("flux_9999.csv", {}, (8, 3), ["TA", "RH", "WS"], 0, "-9999 in 'TA', 'WS'"),
    ("flux_9999.csv", {"na_values": [-9999.0]}, (8, 3), None, 3, ""),
    ("river_new_stray.csv", {"na_values": "<LOD"}, (3, 4), None, 1, ""),
    ("calendar.csv", {}, (8, 6), None, 0, "drop=['year', 'month', 'day']"),
    ("record_restarts.csv", {}, (8, 4), None, 0, "drop=['RECORD']"),
    ("flags.csv", {}, (8, 6), None, 0, "drop=['TA_QC', 'RH_QC', 'WS_flag']"),
    ("long.csv", {}, (12, 1), None, 0, "'date' in rows and 'site' in columns"),
    ("likert_age.csv", {}, (8, 1), ["age"], 0, "'Strongly agree'"),
    ("parts.parquet", {}, (6, 3), None, 0, ""),
    ("field.zarr", {}, (6, 3), STATIONS, 0, ""),
    ("cells.zarr", {}, (5, 3), GENES, 0, ""),
    ("cells.h5mu", {"variable": "rna"}, (5, 3), GENES, 0, ""),
    ("notes_below.csv", {}, (3, 2), ["height", "mass"], 0, "Source"),
    ("all_row.csv", {}, (3, 2), ["apples", "pears"], 0, "'All'"),
    ("all_row.csv", {"skip_footer": 0}, (4, 2), None, 0, ""),
]


@pytest.mark.parametrize("name, options, shape, names, gaps, note", READ)
def test_what_is_read(name, options, shape, names, gaps, note):
    table = read_matrix(SAMPLES / name, **options)
    assert shape in (None, table.shape) and names in (None, table.column_names) and note in " ".join(table.notes)
    assert np.isnan(np.asarray(table)).sum() == gaps
    assert table.column_names is None or len(set(table.column_names)) == table.shape[1]


@pytest.mark.parametrize(
    "name, message",
    [
        ("spaces.vcf", "line 5"),
        ("likert.csv", "'Q1', 'Q2', 'Q3' share a few answers.*recode"),
        ("cells.h5mu", "'rna'.*variable="),
        ("geo", "pass one matrix"),
    ],
)
def test_what_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        read_matrix(SAMPLES / name)


@pytest.mark.parametrize("name", ["river.csv", "spectra.csv", "panel.vcf"])
def test_a_clean_file_raises_no_doubt(name):
    assert all(note.startswith(("set aside", "took the numbers")) for note in read_matrix(SAMPLES / name).notes)


def test_advice_is_given_in_flags(capsys):
    assert main(["select", str(SAMPLES / "calendar.csv"), "-n", "2"]) == 0
    assert main(["select", str(SAMPLES / "flux_9999.csv"), "-n", "2"]) == 0
    said = capsys.readouterr().err
    assert "--drop year month day;" in said and "--na-values -9999" in said
    assert main(["select", str(SAMPLES / "flux_9999.csv"), "-n", "2", "--na-values", "-9999"]) == 1
    assert "3 missing value" in capsys.readouterr().err


@pytest.mark.parametrize("stray", [b"\n", b"\r\n", b"# a remark\n", b" \t\n"], ids=range(4))
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.slow
def test_stray_lines_in_a_vcf(tmp_path, stray, pack):
    whole = (SAMPLES / "panel.vcf").read_bytes()
    (tmp_path / "a.vcf").write_bytes(pack(whole.replace(b"1\t300", stray + b"1\t300") + stray))
    assert np.array_equal(read_matrix(tmp_path / "a.vcf"), read_matrix(SAMPLES / "panel.vcf"))


def test_a_record_that_crashes_the_parser_is_an_error(tmp_path):
    (tmp_path / "a.vcf").write_bytes((SAMPLES / "panel.vcf").read_bytes().replace(b"\tGT\t", b"\tDP:GT\t"))
    with pytest.raises(ValueError, match="corrupt"):
        read_matrix(tmp_path / "a.vcf")


def test_na_values_in_other_formats(tmp_path):
    frame = pd.DataFrame({"a": np.float32([1.5, -999.9, 2]), "b": ["1", "none given", "3"], "c": -999.9})
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.assign(a=[1.5, -999.9, 2]).to_excel(tmp_path / "t.xlsx", index=False)
    for suffix in ("parquet", "csv", "xlsx"):
        table = read_matrix(tmp_path / f"t.{suffix}", na_values=[-999.9, "none given"])
        assert np.array_equal(table, [[1.5, 1], [nan, nan], [2, 3]], equal_nan=True) and "c" in table.set_aside
    np.save(tmp_path / "t.npy", [[1, -1], [2, 3]])
    assert np.isnan(read_matrix(tmp_path / "t.npy", na_values=-1).values).sum() == 1


@pytest.mark.parametrize(
    "kind, attributes, stored, expected",
    [
        ("i2", {"scale_factor": 0.1, "valid_range": np.float32([-5, 5])}, [50, 51], [5, nan]),
        ("i2", {"scale_factor": 0.1, "add_offset": 100.0, "valid_max": np.int16(50)}, [50, 51], [105, nan]),
        ("i1", {}, [-127, 3], [-127, 3]),
        ("i1", {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, [-10, -2], [246, nan]),
        ("i4", {}, [-(2**31) + 1, 3], [nan, 3]),
    ],
)
def test_what_cf_calls_missing(tmp_path, kind, attributes, stored, expected):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        variable = file.createVariable("v", kind, [file.createDimension(name, 2).name for name in "tx"])
        variable[:] = [stored, [1, 2]]
        variable.setncatts(attributes)
    assert np.allclose(read_matrix(tmp_path / "a.nc").values[0], expected, equal_nan=True)


def test_the_names_of_cells_count_towards_the_size(tmp_path, monkeypatch):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createVariable("v", "f4", [file.createDimension(*dim).name for dim in zip("tyx", (2, 3000, 6000))])
    monkeypatch.setattr("adaptive_cssp._files.limits.memory_limit", lambda: 1.25e9)
    with pytest.raises(ValueError, match="too large"):
        read_matrix(tmp_path / "a.nc")


def test_other_folders(tmp_path):
    (tmp_path / "parts").mkdir()
    for i in (2, 10):
        pd.DataFrame({"a": [i + 0.5], "b": [1.5]}).to_parquet(tmp_path / f"parts/part.{i}.parquet")
    assert read_matrix(tmp_path / "parts").values[:, 0].tolist() == [2.5, 10.5]
    pd.DataFrame({"c": [1.5]}).to_parquet(tmp_path / "parts/part.11.parquet")
    with pytest.raises(ValueError, match="other columns"):
        read_matrix(tmp_path / "parts")
    zarr.create_array(tmp_path / "bare.zarr", data=np.diag([1, 3, 2]))
    assert list(select_columns(read_matrix(tmp_path / "bare.zarr"), 1)) == [1]


@pytest.fixture
def rebuild(tmp_path, capsys):
    def rebuild(fit, new, *include):
        saved, out = str(tmp_path / "x.npz"), tmp_path / "x.csv"
        options = ["-n", "2", "--center", "--save", saved] + ["--include", *include] * bool(include)
        assert main(["select", str(SAMPLES / fit), *options]) == 0
        capsys.readouterr()
        failed = main(["reconstruct", saved, str(SAMPLES / new), "--out", str(out)])
        return None if failed else pd.read_csv(out), capsys.readouterr().err

    return rebuild


@pytest.mark.parametrize("fit", ["panel.vcf", "panel.bed"])
@pytest.mark.parametrize("new", ["panel_swapped.vcf", "panel_swapped.bed"])
@pytest.mark.slow
def test_swapped_alleles(rebuild, fit, new):
    rows, said = rebuild(fit, new, "snp1", "snp3")
    assert np.allclose(rows[["snp1", "snp2"]].T, [0, 2, 1]) and "other allele of 'snp1'" in said
    selector = ColumnSelector(2, include=["snp1", "snp3"]).fit(read_matrix(SAMPLES / fit))
    assert selector.transform(read_matrix(SAMPLES / new))[:, 0].tolist() == [0, 2, 1]


def test_other_and_unseen_alleles(rebuild, tmp_path):
    rows, said = rebuild("panel.vcf", "panel_other_allele.vcf", "snp1", "snp3")
    assert rows is None and all(word in said for word in ("snp1", "A/C", "A/G"))
    for suffix in ("bed", "fam"):
        shutil.copy(SAMPLES / f"panel_swapped.{suffix}", tmp_path / f"new.{suffix}")
    (tmp_path / "new.bim").write_text((SAMPLES / "panel_swapped.bim").read_text().replace("100\tA", "100\t0"))
    assert np.allclose(rebuild("panel.vcf", tmp_path / "new.bed", "snp1", "snp3")[0].snp1, [0, 2, 1])


@pytest.mark.parametrize(
    "new, column, expected, note",
    [
        ("spectra_new_header.csv", "850", [0.6, 1.2], ""),
        ("spectra_new_650.0.csv", "850", [0.6, 1.2], "'450.0'"),
        ("river_new_case.csv", "Iron", [53, 26], "'ZINC'"),
        ("river_new_stray.csv", "Iron", [53, 26, 34], ""),
        ("river_new_empty_row.csv", "Iron", [53, nan, 34], "no value"),
        ("river_new_dead_row.csv", "Iron", [53, nan, 34], "no value"),
    ],
)
def test_new_rows(rebuild, new, column, expected, note):
    fit = ("river.csv", new, "Lead", "Zinc") if new.startswith("river") else ("spectra.csv", new, "450", "650")
    rows, said = rebuild(*fit)
    assert np.allclose(rows[column], expected, equal_nan=True) and note in said


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_blank_rows_keep_their_places(rebuild, tmp_path, suffix):
    new = pd.DataFrame({"Lead": [nan, 3, nan, 4], "Zinc": [nan, 50, nan, 30]})
    (new.to_csv if suffix == "csv" else new.to_excel)(tmp_path / f"new.{suffix}", index=False)
    rows, _ = rebuild("river.csv", tmp_path / f"new.{suffix}", "Lead", "Zinc")
    assert np.allclose(rows.Iron, [nan, 53, nan, 34], equal_nan=True)


def test_cells_are_matched_by_their_dimensions(rebuild, tmp_path):
    pd.testing.assert_frame_equal(rebuild("lat_lon.nc", "lon_lat.nc")[0], rebuild("lat_lon.nc", "lat_lon.nc")[0])
    selection, field = select_columns(read_matrix(SAMPLES / "lat_lon.nc"), 2), xr.load_dataarray(SAMPLES / "lon_lat.nc")
    for other in (field, read_matrix(SAMPLES / "lon_lat.nc")):
        assert reconstruction_error(other, selection) == pytest.approx(selection.error)
    lat, lon = selection.names[0]
    field.where((field.lat != lat) | (field.lon != lon)).to_netcdf(tmp_path / "dead.nc")
    assert np.isfinite(selection.reconstruct(read_matrix(tmp_path / "dead.nc")).values).all()
