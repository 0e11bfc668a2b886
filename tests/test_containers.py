"""AnnData, xarray and the frames of Polars, Arrow and Dask, in memory."""

import pickle
import subprocess
import sys
from collections import deque
from decimal import Decimal

import anndata
import dask.array as da
import dask.dataframe as dd
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from adaptive_cssp import ColumnSelector, Selection, Table, cur, reconstruction_error, select_columns, select_rows

RNG = np.random.default_rng(0)
X = RNG.poisson(RNG.random((60, 4)) @ RNG.random((4, 12))).astype(np.float32)
FRAME = pd.DataFrame(X, [f"c{i}" for i in range(60)], [f"g{j}" for j in range(12)])
TYPES = pd.Series(np.where(X[:, 3] > 0, "T", "B"), FRAME.index, dtype="category")
PLAIN = select_columns(FRAME, 4, center=True)


def cells(form=sp.csr_matrix):
    return anndata.AnnData(form(X), TYPES.to_frame("type"), FRAME.T[[]], obsm={"X_pca": RNG.normal(size=(60, 50))})


def backed(folder, form):
    cells(form).write_h5ad(folder / "cells.h5ad")
    return anndata.read_h5ad(folder / "cells.h5ad", backed="r")


CONTAINERS = {
    "AnnData, sparse": lambda _: cells(),
    "AnnData, dense": lambda _: cells(np.array),
    "AnnData, Dask": lambda _: cells(da.from_array),
    "AnnData, a view": lambda _: cells(sp.csc_matrix)[:, :],
    "AnnData, a dense view": lambda _: cells(np.array)[:, :],
    "AnnData, backed sparse": lambda folder: backed(folder, sp.csr_matrix),
    "AnnData, backed dense": lambda folder: backed(folder, np.array),
    "AnnData, a backed view": lambda folder: backed(folder, sp.csr_matrix)[:60],
    "DataArray": lambda _: xr.DataArray(FRAME),
    "DataArray, Dask": lambda _: xr.DataArray(FRAME).chunk(7),
    "Polars": lambda _: pl.DataFrame(X, list(FRAME)),
    "Arrow": lambda _: pa.Table.from_pandas(FRAME),
    "Arrow batch": lambda _: pa.RecordBatch.from_pandas(FRAME, preserve_index=False),
    "Dask frame": lambda _: dd.from_pandas(FRAME, 3, sort=False),
    "Table": lambda _: Table(X, list(FRAME)),
}


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
class TestEveryContainer:
    @pytest.mark.sweep
    def test_gives_the_columns_of_its_frame(self, make, tmp_path):
        A = make(tmp_path)
        s = select_columns(A, 4, center=True)
        assert s.names == PLAIN.names and s.error == pytest.approx(PLAIN.error)
        assert reconstruction_error(A, s) == pytest.approx(s.error)
        assert list(select_rows(A, 3)) == list(select_rows(X, 3)) and cur(A, 3, 3).error == pytest.approx(
            cur(X, 3, 3).error
        )
        options = dict(labels=TYPES, include="g7", center=True, cv=3)
        assert select_columns(A, 3, **options).cv_error == pytest.approx(select_columns(FRAME, 3, **options).cv_error)

    def test_is_rebuilt_in_kind(self, make, tmp_path):
        whole = PLAIN.reconstruct(A := make(tmp_path))
        assert type(whole) is (pd.DataFrame if isinstance(A, dd.DataFrame) else type(A))
        values = whole.X if isinstance(A, anndata.AnnData) else whole.to_pandas() if hasattr(whole, "schema") else whole
        assert np.allclose(np.asarray(values), PLAIN.reconstruct(X))

    @pytest.mark.sweep
    def test_goes_through_the_selector(self, make, tmp_path):
        selector = ColumnSelector(4, center=True).fit(A := make(tmp_path))
        kept, plain = selector.transform(A), ColumnSelector(4, center=True).fit(FRAME)
        assert list(selector.get_feature_names_out()) == list(plain.get_feature_names_out())
        assert np.array_equal(kept.toarray() if sp.issparse(kept) else kept, plain.transform(FRAME))
        assert selector.score(A) == pytest.approx(plain.score(FRAME))
        assert make_pipeline(selector, LogisticRegression()).fit(A, TYPES).score(A, TYPES) > 0.5


def test_the_selector_refuses_columns_in_another_order():
    with pytest.raises(ValueError, match="same order"):
        ColumnSelector(2).fit(cells()).transform(cells()[:, ::-1])


def test_sparse_cells_stay_sparse_and_a_panel_is_matched_by_name():
    data = cells()
    assert sp.issparse(ColumnSelector(2).fit_transform(data))
    whole = PLAIN.reconstruct(data[:5, PLAIN.names[::-1]])
    assert np.allclose(whole.to_df(), PLAIN.reconstruct(FRAME[:5])) and whole.obs.equals(
        data.obs[:5].astype(whole.obs.dtypes)
    )
    data.raw, data.X = data, None
    assert select_columns(data.raw, 4, center=True).names == PLAIN.names
    with pytest.raises(ValueError, match="has no X"):
        select_columns(data, 2)


def test_polars_needs_no_arrow():
    code = """import sys; sys.modules["pyarrow"] = None

def test_a_dask_frame_from_several_parquet_files_keeps_all_its_rows(tmp_path):
    import dask.dataframe as dd

    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1200, 20))).add_prefix("c")
    dd.from_pandas(frame, npartitions=4).to_parquet(tmp_path)
    lazy, eager = (select_columns(X, 2, center=True) for X in (dd.read_parquet(tmp_path), frame))
    assert "1,200 rows" in repr(lazy)
    assert lazy.names == eager.names and lazy.error == pytest.approx(eager.error)
import polars as pl, adaptive_cssp
frame = pl.DataFrame({"a": [1, None, 3], "b": [True, None, False], "c": [9.0, 1, 4]})
s = adaptive_cssp.select_columns(frame, 1, missing="mean")
assert s.names == ["c"] and s.reconstruct(frame).columns == frame.columns"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("make", [pl.from_pandas, pa.Table.from_pandas, lambda frame: dd.from_pandas(frame, 2)])
def test_frames_with_gaps_and_text(make):
    frame = pd.DataFrame({"n": pd.array([1, None, 3, 7], "Int64"), "b": pd.array([True, False, None, True]), "x": 2.5})
    assert select_columns(make(frame), 1, missing="mean").error == pytest.approx(
        select_columns(frame, 1, missing="mean").error
    )
    for other in (list("1234"), pd.Categorical(list("abab")), pd.date_range("2020", periods=4)):
        with pytest.raises(ValueError, match="not numeric: 'other'"):
            select_columns(make(frame.assign(other=other)), 1)
    assert PLAIN.reconstruct(make(FRAME.reset_index(names="cell"))).shape[1] == 12


def test_the_other_types_of_polars():
    assert select_columns(pl.DataFrame({"d": [Decimal("9.5"), Decimal(1)], "x": [1, 0]}), 1).names == ["d"]
    with pytest.raises(ValueError, match="not numeric: 'pair'"):
        select_columns(pl.DataFrame({"pair": np.eye(2), "x": [1, 0]}), 1)


def test_what_is_no_matrix_is_refused_by_name(tmp_path):
    class Endless:
        def __len__(self):
            return 10**9

        def __getitem__(self, _):
            return self

    with h5py.File(tmp_path / "x.h5", "w") as file:
        others = [Endless(), xr.Dataset({"a": xr.DataArray(X)}), pl.LazyFrame(X), aslinearoperator(X), {"a": [1]}, file]
        for other in [*others, iter(X), None, FRAME.groupby("g0")]:
            for run in (lambda A: select_columns(A, 1), ColumnSelector(1).fit):
                with pytest.raises(TypeError, match=f"not {type(other).__name__}"):
                    run(other)
    assert list(select_columns(deque(X), 2)) == list(select_columns(memoryview(X), 2)) == list(select_columns(X, 2))


LAND = RNG.random((5, 6)) < 0.3
FIELD = xr.DataArray(
    np.where(LAND, np.nan, (RNG.normal(size=(40, 4)) @ RNG.normal(size=(4, 30))).reshape(40, 5, 6) + 20),
    {"time": pd.date_range("2000", periods=40), "lat": np.linspace(-1, 1.1, 5, dtype="f4"), "lon": range(100, 106)},
    name="sst",
    attrs={"units": "degC"},
)
STACKED = FIELD.stack(cell=["lat", "lon"]).dropna("cell")


@pytest.mark.filterwarnings("ignore:left out .* cells")
class TestFields:
    def test_cells_are_named_and_land_is_left_out(self):
        with pytest.warns(UserWarning, match=f"left out {LAND.sum()} of 30 cells"):
            s = select_columns(FIELD, 3, center=True)
        assert (
            s.names
            == select_columns(STACKED.to_pandas(), 3, center=True).names
            == select_columns(STACKED, 3, center=True).names
        )
        assert select_rows(FIELD, 1).names[0] in FIELD.get_index("time")

    @pytest.mark.parametrize("kept", ["as it is", "pickled", "saved"])
    def test_a_field_comes_back(self, kept, tmp_path):
        s, new = select_columns(FIELD[:30], 4, center=True), FIELD[30:]
        s.save(tmp_path / "s")
        s = {"as it is": s, "pickled": pickle.loads(pickle.dumps(s)), "saved": Selection.load(tmp_path / "s")}[kept]
        lat, lon = (xr.DataArray(list(along), dims="sensor") for along in zip(*s.names[::-1]))
        only_sensors = new.where(sum((new.lat == a) & (new.lon == b) for a, b in s.names) > 0)
        for given in (new, only_sensors, new.sel(lat=lat, lon=lon), STACKED[30:], new.chunk(3)):
            xr.testing.assert_allclose(s.reconstruct(given), new)
        for same in (new[0], new.T, new[:, ::-1]):
            xr.testing.assert_allclose(whole := s.reconstruct(same), same)
            assert whole.attrs == new.attrs
        xr.testing.assert_allclose(s.reconstruct(STACKED.values[30:, s.indices]), new.drop_vars("time"))
        xr.testing.assert_allclose(s.reconstruct(STACKED.values[30, s.indices]), new[0].drop_vars("time"))

    def test_a_dead_sensor_is_not_land_and_another_grid_is_refused(self):
        s = select_columns(FIELD, 6, center=True)
        lat, lon = s.names[0]
        xr.testing.assert_allclose(s.reconstruct(FIELD.where((FIELD.lat != lat) | (FIELD.lon != lon))), FIELD)
        with pytest.raises(ValueError, match="lacks"):
            s.reconstruct(FIELD.assign_coords(lon=FIELD.lon + 0.5))

    def test_masks_are_matched_by_their_coordinates(self):
        north, given = FIELD.lat > 0, STACKED.get_index("cell")[0]
        for mask in (north, north[::-1], (north & (FIELD.lon > 0)).T):
            s = select_columns(FIELD, 4, exclude=mask, include=given)
            assert s.names[0] == given and all(lat <= 0 for lat, _ in s.names)

    def test_integers_stay_positions(self):
        stations = xr.DataArray(X, {"station": range(1, 13)}, ("time", "station"))
        assert select_columns(stations, 2, include=[2, 5]).names == [3, 6]
        assert reconstruction_error(stations, [2]) == reconstruction_error(X, [2])

    def test_labels_may_be_a_field_in_another_order(self):
        y = STACKED[:, 2].drop_vars(["cell", "lat", "lon"])
        assert list(select_columns(FIELD, 1, target=y[::-1])) == [2]

    def test_dask_stays_lazy(self, monkeypatch):
        whole = da.Array.compute
        monkeypatch.setattr(
            da.Array, "compute", lambda A, **k: whole(A, **k) if A.size <= 30 else pytest.fail("loaded")
        )
        assert select_columns(FIELD.chunk(time=10, lat=2), 3).names == select_columns(FIELD, 3).names

    def test_the_selector_keeps_to_the_cells_of_its_fit(self):
        selector = ColumnSelector(4, center=True).fit(FIELD[:30])
        kept = selector.transform(FIELD[30:].fillna(0).T)
        assert np.array_equal(kept, STACKED[30:, np.sort(selector.indices_)])
        assert selector.score(FIELD[30:]) == pytest.approx(1)
        xr.testing.assert_allclose(selector.reconstruct(FIELD[30:]), FIELD[30:])
