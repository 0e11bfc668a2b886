"""Results on real matrices. These skip without ADAPTIVE_CSSP_DATA."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from bed_reader import open_bed
from common import check, dense

from adaptive_cssp import adaptive_select, datasets, read_matrix, reconstruction_error, select_columns
from studies.real import benchmark

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def floor(A, rank):
    return np.linalg.norm(np.linalg.svd(dense(A), compute_uv=False)[rank:])


@pytest.fixture(scope="module")
def chr22(data):
    data("hgdp/chr22_geno_num.mat")
    A = datasets.hgdp().values
    return A, floor(A, 5)


@pytest.mark.parametrize(
    "backend, residual, literal",
    [
        ("norm", "full", [1.077, 1.055, 1.043, 1.030]),
        ("leverage", "truncated", [1.089, 1.054, 1.039, 1.024]),
        ("near_optimal", "truncated", [1.071, 1.038, 1.031, 1.024]),
    ],
)
def test_against_five_runs_of_a_literal_implementation(chr22, backend, residual, literal):
    A, best = chr22
    runs = [adaptive_select(A, 5, 10, 5, backend=backend, residual=residual, rng=seed) for seed in range(10)]
    ratios = np.array([[run.rounds[l].rank_k_error / best for l in (0, 1, 2, 4)] for run in runs])
    assert (abs(ratios.mean(axis=0) - literal) < 0.0005 + 3 * ratios.std(axis=0) * np.sqrt(1 / 5 + 1 / 10)).all()


def test_rank_5_error(chr22):
    A, best = chr22
    assert reconstruction_error(A, select_columns(A, 100, k=5), k=5) <= 1.004 * best


@pytest.mark.parametrize("name", ["tecator", "ORL", "Isolet", "techtc00", "BASEHOCK", "hgdp22"])
def test_against_the_peers(data, name):
    rows, A = pd.read_csv(data("baselines.csv")).query("data == @name"), benchmark(name)
    sigma = np.linalg.svd(dense(A), compute_uv=False)
    assert len(rows) == 2
    for row in rows.itertuples():
        auto, fast = (
            select_columns(A, row.columns, method=method).error / np.linalg.norm(sigma[row.columns :])
            for method in ("auto", "fast")
        )
        assert auto < min(row.pivoted_qr, row.librla, row.skmatter_cur) and auto <= 1.005 * row.best_known
        assert fast <= 1.05 * row.pivoted_qr


def test_techtc(data):
    data("techtc/techtc00.npz")
    table = next(datasets.techtc())
    check(selection := adaptive_select(table, 5, 10, 10, rng=0), table.values, 100)
    assert min(map(len, selection.names)) >= 5


def test_plink(data):
    table, theirs = read_matrix(path := data("formats/hapmap3.bed")), open_bed(path)
    assert np.array_equal(table.values, theirs.read(), equal_nan=True)
    assert table.column_names == list(theirs.sid) and table.row_names == list(theirs.iid)
    assert read_matrix(path, chromosome=22).shape[1] == (theirs.chromosome == "22").sum()


def test_hgdp_archive(data):
    table = read_matrix(data("hgdp/stanford_subset_hgdp.zip"))
    assert (
        table.shape == (319, 7656) and table.row_names[0] == "HGDP00511" and np.nanmean(table.values, axis=0).max() <= 1
    )


@pytest.mark.parametrize("name", ["494_bus", "ash219", "young1c"])
def test_matrix_market(data, name):
    path = data(f"formats/{name}.mtx")
    check(select_columns(read_matrix(path), 20), scipy.io.mmread(path), 20)
