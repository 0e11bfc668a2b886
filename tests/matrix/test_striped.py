"""Tests of `_matrix.striped`."""

import os
import pickle
import signal

import cloudpickle
import dask.array as da
import h5py
import numpy as np
import pytest
import scipy.sparse as sp
import zarr
from bed_reader import to_bed
from common import check, genotypes, peak_memory, with_spectrum
from distributed import Client, LocalCluster

from adaptive_cssp import Budget, adaptive_select, cur, read_matrix, reconstruction_error, select_columns, select_rows
from adaptive_cssp._matrix.base import Meter
from adaptive_cssp._matrix.striped import Job

pytestmark = pytest.mark.slow


G = genotypes(160, 6000)
CALLS = {
    "auto": lambda A: select_columns(A, 15),
    "fast": lambda A: select_columns(A, 15, method="fast", center=True, scale=True),
    "rows": lambda A: select_rows(A, 5),
    "paper": lambda A: adaptive_select(A, 3, 6, 2, rng=0),
}


@pytest.fixture(scope="module")
def expected():
    return {name: call(G).error for name, call in CALLS.items()}


class Watched:
    def __init__(self, array):
        self.array, self.shape, self.dtype, self.chunks, self.largest = array, array.shape, array.dtype, array.chunks, 0

    def __getitem__(self, key):
        block = self.array[key]
        self.largest = max(self.largest, block.size)
        return block


TRAVELLING = {
    **CALLS,
    "greedy": lambda A: select_columns(A, 15, method="greedy"),
    "adaptive": lambda A: select_columns(A, 6, method="adaptive").coefficients(),
    "rank": lambda A: select_columns(A, 8, k=2),
    "goal": lambda A: select_columns(A, explained=0.6),
    "target": lambda A: select_columns(A, 5, target=G[:, :2] + 0.5, mix=0.5),
    "rules": lambda A: select_columns(A, 5, rules=[Budget(1 + np.arange(6000) % 3, 9)], include=[0]),
    "groups": lambda A: select_columns(A[:, :600], 3, groups=np.arange(600) // 3),
    "mean": lambda A: select_columns(da.where(np.eye(*A.shape), np.nan, A), 5, missing="mean"),
    "random": lambda A: select_columns(da.where(np.eye(*A.shape), np.nan, A), 5, missing="random"),
    "cur": lambda A: cur(A, 4),
}


@pytest.fixture
def client():
    options = dict(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None, silence_logs=60
    )
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("chunks", [None, (160, 500), (10, 6000), (40, 700)])
def test_hdf5_is_read_in_blocks(tmp_path, chunks, expected):
    with h5py.File(tmp_path / "g.h5", "w") as file:
        A = Watched(file.create_dataset("g", data=G, chunks=chunks))
        for name, call in CALLS.items():
            assert call(A).error == pytest.approx(expected[name], rel=0.005)
        assert A.largest <= G.size / 4
    assert select_columns(read_matrix(tmp_path / "g.h5"), 15).error == pytest.approx(expected["auto"], rel=0.005)


def test_zarr_memmap_and_bed(tmp_path, expected):
    np.save(tmp_path / "g.npy", G)
    to_bed(tmp_path / "g.bed", G)
    stored = zarr.create_array(str(tmp_path / "g.zarr"), shape=G.shape, chunks=(160, 1000), dtype=G.dtype)
    stored[:] = G
    for A in (stored, read_matrix(tmp_path / "g.npy"), read_matrix(tmp_path / "g.bed")):
        for name, call in CALLS.items():
            assert call(A).error == pytest.approx(expected[name], rel=0.005)


@pytest.mark.parametrize("chunks", [(40, 300), (9, 2000)])
def test_steep_and_gappy_data_in_chunks(chunks):
    X = with_spectrum(0.5 ** np.arange(40), 2000)
    check(select_columns(da.from_array(X, chunks=chunks), 24, method="greedy"), X, 24)
    X[::7, ::11] = np.nan
    for missing in ("mean", "random"):
        here, there = (cur(A, 2, missing=missing, method="greedy") for A in (X, da.from_array(X, chunks=chunks)))
        assert there.error == pytest.approx(here.error, rel=0.005)


def test_stripes_of_rows(monkeypatch, expected):
    monkeypatch.setattr("adaptive_cssp._matrix.striped.RECUT_BYTES", 0)
    for name, call in CALLS.items():
        assert call(da.from_array(G, chunks=(20, -1))).error == pytest.approx(expected[name], rel=0.005)
    X = with_spectrum(0.5 ** np.arange(40), 2000)
    check(select_columns(da.from_array(X, chunks=(9, -1)), 24), X, 24)


def test_masked_chunks_count_as_missing():
    A = da.ma.masked_equal(da.from_array(G[:20, :50], chunks=(20, 10)), 2)
    with pytest.raises(ValueError, match=f"{(G[:20, :50] == 2).sum()} missing"):
        select_columns(A, 3)


def test_bytes_are_converted_a_block_at_a_time():
    A = np.tile(G, (2, 10))
    for method in ("fast", "auto"):
        assert peak_memory(lambda method=method: select_columns(A, 20, method=method)) < 3 * A.nbytes


@pytest.mark.parametrize("center", [False, True])
def test_sparse_stays_sparse(center):
    rng = np.random.default_rng(0)
    m, n, entries = 6000, 12000, 300_000
    A = sp.csr_array(
        (rng.random(entries), (rng.integers(m, size=entries), (n ** rng.random(entries)).astype(int) - 1)), shape=(m, n)
    )
    found = []
    assert peak_memory(lambda: found.append(select_columns(A, 20, center=center))) < 8 * m * m / 3
    C = A[:, found[0].indices].toarray()
    Q = np.linalg.qr(C - center * C.mean(axis=0))[0]
    total = (A.data**2).sum() - center * m * (A.mean(axis=0) ** 2).sum()
    assert found[0].error ** 2 == pytest.approx(total - np.linalg.norm(A.T @ Q) ** 2)


@pytest.mark.parametrize("decay", [0.9, 0.4])
def test_tall(decay):
    A = np.ascontiguousarray(with_spectrum(decay ** np.arange(30), 100_000).T)
    assert peak_memory(lambda: select_columns(A, 18)) < A.nbytes / 3
    check(selection := select_columns(A, 18), A, 18)
    for chunks in [(9000, 30), (100_000, 7)]:
        assert select_columns(da.from_array(A, chunks=chunks), 18).error == pytest.approx(selection.error, rel=0.005)


def test_coefficients_too_large_to_keep(monkeypatch):

    monkeypatch.setattr("adaptive_cssp._matrix.span.KEPT_ENTRIES", 0)
    A = with_spectrum(0.7 ** np.arange(150), 3600)
    selection = select_columns(A, 12)
    assert np.allclose(selection.coefficients(), np.linalg.pinv(A[:, selection.indices]) @ A)


@pytest.mark.parametrize("backend", ["volume", lambda X, k, c, rng: np.asarray(X)])
def test_what_cannot_work_refuses(backend):
    with pytest.raises(MemoryError, match=r"would need [\d,.]+ GB.*near_optimal"):
        adaptive_select(sp.eye_array(100_000, 200_000), 2, 4, 1, backend=backend)


@pytest.mark.parametrize("chunks", [(160, 2000), (40, 6000)], ids=["by columns", "by rows"])
@pytest.mark.parametrize("name", TRAVELLING)
def test_a_job_leaves_the_matrix_at_home(name, chunks, monkeypatch):
    """A job that held the matrix would carry it to every worker, and its progress bar too, which cannot be pickled."""
    sent, stripes = [], Job.stripes

    def packed(job, *slab):
        sent.append(cloudpickle.dumps(job))
        return stripes(job, *slab)

    monkeypatch.setattr(Job, "stripes", packed)
    monkeypatch.setattr("adaptive_cssp._matrix.striped.RECUT_BYTES", 0)
    TRAVELLING[name](da.from_array(G, chunks=chunks))
    assert sent and not any(b"Clustered" in job or b"Meter" in job for job in sent)


def test_cluster(client, expected, monkeypatch):
    received, gather = [], client.gather

    def weighed(*args, **options):
        received.append(len(pickle.dumps(result := gather(*args, **options))))
        return result

    monkeypatch.setattr(client, "gather", weighed)
    for chunks in [(160, 1000), (32, 6000)]:
        A = da.from_array(G.astype(float), chunks=chunks).persist()
        for name in ("paper", "auto"):
            received.clear()
            selection = CALLS[name](A)
            assert selection.error == pytest.approx(expected[name], rel=0.005)
            assert selection.error == pytest.approx(reconstruction_error(G, selection))
            assert len(received) == selection.passes <= 30 and max(received) < A.nbytes / 8


def test_a_worker_dies_half_way(client, monkeypatch):
    A = da.from_array(G, chunks=(160, 500)).persist()
    undisturbed, killed, begin = select_columns(A, 15, progress=True), [], Meter.begin_pass

    def begin_and_kill(meter):
        begin(meter)
        if meter.passes == undisturbed.passes // 2:
            killed.append(next(iter(client.run(os.getpid).values())))  # one of this test's own workers
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(Meter, "begin_pass", begin_and_kill)
    selection = select_columns(A, 15)
    assert killed and selection.indices.tolist() == undisturbed.indices.tolist()
    check(selection, G, 15)
