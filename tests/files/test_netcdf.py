"""Tests of `_files.netcdf`."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import sample
from examples import files_rng, nan, refuses_when_cut

from adaptive_cssp import Selection, read_matrix, reconstruction_error, select_columns
from adaptive_cssp.__main__ import main

SEA = xr.DataArray(
    files_rng.normal(size=(50, 3, 4)).round(2) * np.where(np.eye(3, 4), np.nan, 1),
    {"time": pd.date_range("2000", periods=50), "lat": [1.5, 2.5, 3.5], "lon": [10, 20, 30, 40]},
    name="sst",
)


@pytest.mark.filterwarnings("ignore:.*left out")
class TestNetCDF:
    @pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
    @pytest.mark.parametrize("unlimited", [[], ["time"]])
    def test_packed_values_beside_a_mask(self, tmp_path, format, unlimited):
        encoding = {"sst": dict(dtype="i2", scale_factor=0.01, add_offset=1.0, _FillValue=-9999)}
        data = xr.Dataset({"sst": SEA, "mask": SEA[0].drop_vars("time") * 0})
        data.to_netcdf(
            path := tmp_path / "a.nc", format=format, engine="netcdf4", encoding=encoding, unlimited_dims=unlimited
        )
        table, theirs = read_matrix(path), SEA.stack(cell=["lat", "lon"]).dropna("cell")
        assert np.allclose(table, theirs) and table.column_names == theirs.get_index("cell").tolist()
        xr.testing.assert_allclose(select_columns(table, 9).reconstruct(SEA), SEA)
        refuses_when_cut(path)

    def test_two_fields_need_a_choice(self, tmp_path):
        xr.Dataset({"sst": SEA, "wind": 2 * SEA}).to_netcdf(path := tmp_path / "a.nc")
        with pytest.raises(ValueError, match="variable="):
            read_matrix(path)
        assert np.allclose(read_matrix(path, variable="wind"), 2 * read_matrix(path, variable="sst").values)

    def test_months_and_unwritten_values(self, tmp_path):
        with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
            file.createDimension("time", 3), file.createDimension("x", 2)
            file.createVariable("time", "f4", "time").units = "months since 1970-01-01"
            file["time"][:] = [0, 1, 2]
            file.createVariable("v", "f4", ("time", "x"))[:2] = 1
        assert np.array_equal(read_matrix(path), [[1, 1], [1, 1], [np.nan] * 2], equal_nan=True)

    @pytest.mark.parametrize("suffix", ["csv", "xlsx"])
    def test_from_the_command_line(self, tmp_path, suffix):
        SEA.to_netcdf(path := tmp_path / "a.nc")
        kept, saved, whole = (str(tmp_path / name) for name in (f"kept.{suffix}", "saved.npz", "whole.npy"))
        assert main(["select", str(path), "-n", "9", "--json", "--out", kept, "--save", saved]) == 0
        assert main(["reconstruct", saved, kept, "--out", whole]) == 0
        assert np.allclose(np.load(whole), read_matrix(path))

    def test_a_real_file(self, data):
        with netCDF4.Dataset(data("cases/ostia_monthly.nc")) as file:
            theirs = np.ma.compress_cols(file["surface_temperature"][:].reshape(54, -1))
        assert np.array_equal(read_matrix(data("cases/ostia_monthly.nc")), theirs)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("file", ["cf_XY.nc", "cf_curvi.nc"])
def test_coordinates_are_known_by_their_units(run_on_samples, file):
    assert run_on_samples(f"select {file} -n 2 --spacing 500 --haversine --save s.npz")[0] == 0
    assert Selection.load("s.npz").plot_map().get_xlabel() == "lon"


@pytest.mark.filterwarnings("ignore::UserWarning")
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


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_names_of_cells_count_towards_the_size(tmp_path, monkeypatch):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createVariable(
            "v", "f4", [file.createDimension(*dim).name for dim in zip("tyx", (2, 3000, 6000), strict=True)]
        )
    monkeypatch.setattr("adaptive_cssp._files.limits.memory_limit", lambda: 1.25e9)
    with pytest.raises(ValueError, match="too large"):
        read_matrix(tmp_path / "a.nc")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_cells_are_matched_by_their_dimensions(rebuild, tmp_path):
    pd.testing.assert_frame_equal(rebuild("lat_lon.nc", "lon_lat.nc")[0], rebuild("lat_lon.nc", "lat_lon.nc")[0])
    selection, field = select_columns(read_matrix(sample("lat_lon.nc")), 2), xr.load_dataarray(sample("lon_lat.nc"))
    for other in (field, read_matrix(sample("lon_lat.nc"))):
        assert reconstruction_error(other, selection) == pytest.approx(selection.error)
    lat, lon = selection.names[0]
    field.where((field.lat != lat) | (field.lon != lon)).to_netcdf(tmp_path / "dead.nc")
    assert np.isfinite(selection.reconstruct(read_matrix(tmp_path / "dead.nc")).values).all()
