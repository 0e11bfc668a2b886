"""Dask frames as they really come: read from files, filtered and merged."""

import contextlib

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client

from adaptive_cssp import select_columns

pytestmark = pytest.mark.slow
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 6)), columns=list("abcdef"))
FRAME = FRAME.assign(key=np.arange(600) % 150, y=FRAME.b + FRAME.e)


def error_of(frame):
    return select_columns(frame[list("abcdef")], 2, target=frame.y).target_error


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    local = dict(processes=False, n_workers=2, dashboard_address=None)
    with Client(**local) if request.param == "cluster" else contextlib.nullcontext():
        yield


@pytest.mark.filterwarnings("error:the Dask frame")
def test_filtered_files_keep_rows_with_their_target(tmp_path, scheduler):
    parts = dd.from_pandas(FRAME, npartitions=4)
    parts.to_parquet(tmp_path / "parts")
    parts.to_csv(tmp_path / "part*.csv", index=False)
    for frame in (dd.read_parquet(tmp_path / "parts"), dd.read_csv(tmp_path / "part*.csv")):
        assert error_of(frame[frame.a > 0]) < 1e-6


def test_a_merged_frame_is_read_in_one_order(scheduler):
    side = dd.from_pandas(pd.DataFrame({"key": range(150), "v": 1.0}), npartitions=3)
    merged = dd.from_pandas(FRAME, npartitions=4).merge(side, on="key")
    with pytest.warns(UserWarning, match="merge or a shuffle"):
        assert select_columns(merged[["b", "e", "y"]], 2).relative_error < 1e-6
        with pytest.raises(ValueError, match=r"frame = frame.persist\(\)"):
            error_of(merged)
    assert error_of(merged.persist()) < 1e-6
