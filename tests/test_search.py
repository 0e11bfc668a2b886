"""The search gives good columns whichever supplier the cost model picks."""

import numpy as np
import pytest
import scipy.sparse as sp
from common import check, pivots, with_spectrum

from adaptive_cssp import datasets, reconstruction_error, select_columns
from adaptive_cssp._search import plan as tuning
from adaptive_cssp._search.tableau import Board
from adaptive_cssp._study import planted_topics, power_law


@pytest.mark.parametrize("form", ["gram", "root", "passes"])
@pytest.mark.parametrize("A", [power_law(200, 1400, 150), with_spectrum(0.7 ** np.arange(100), 1400, complex_=True)])
def test_every_supplier_finds_columns_as_good(monkeypatch, form, A):
    expected, costs = select_columns(A, 40).error, tuning._costs

    def favouring(*args):
        return {name: (once * (name != form), each * (name != form)) for name, (once, each) in costs(*args).items()}

    monkeypatch.setattr(tuning, "_costs", favouring)
    check(selection := select_columns(A, 40), A, 40)
    assert selection.error <= min(1.1 * expected, reconstruction_error(A, pivots(A)[:40]))


@pytest.mark.parametrize("shape, count", [((500, 400), 150), ((300, 1500), 200), ((1500, 1300), 60), ((40, 3000), 30)])
def test_auto_is_ahead_of_greedy_and_pivots(shape, count):
    A = power_law(*shape, rank=300)
    rivals = [select_columns(A, count, method="greedy").error, reconstruction_error(A, pivots(A)[:count])]
    assert select_columns(A, count).error <= 1.001 * min(rivals)


@pytest.mark.parametrize("seed", range(12))
def test_one_fewer_never_meets_tol(seed):
    rng = np.random.default_rng(seed)
    A, tol = power_law(*rng.integers(20, [60, 400, 90][seed % 3], 2), rank=40) + rng.normal(), rng.uniform(0.1, 0.4)
    selection = select_columns(A, tol=tol)
    assert selection.relative_error <= tol < select_columns(A, len(selection) - 1).relative_error


@pytest.mark.parametrize("method", ["auto", "fast"])
@pytest.mark.parametrize("tol", [1e-4, 1e-9])
def test_tol_on_a_large_steep_matrix(method, tol):
    A = with_spectrum(0.7 ** np.arange(100), 2000)
    check(selection := select_columns(A, tol=tol, method=method), A, len(selection))
    assert selection.relative_error <= tol < selection.errors[-2] / np.linalg.norm(A)
    assert method == "fast" or reconstruction_error(A, pivots(A)[: len(selection) - 1]) > tol * np.linalg.norm(A)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_gram_matrix_costs_no_digits_of_the_choice(form):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(900, 20)) @ rng.normal(size=(20, 400)) + 1e-9 * power_law(900, 400, 100)
    check(selection := select_columns(form(A), 40), A, 40)
    assert selection.error < reconstruction_error(A, pivots(A)[:40])


@pytest.mark.parametrize("seed", range(3))
def test_exchanges_gain_where_many_columns_are_spanned(seed):
    "Short documents: many words are copies of each other or sums of a few, and most of the rank is taken."
    A = sp.csr_array(planted_topics(60, 3000, topics=6, length=150).expm1() * np.logspace(0, 2, 60)[:, None])
    greedy = select_columns(A, 45, method="greedy")
    assert select_columns(A, 45, rng=seed).error < 0.99 * greedy.error


def test_rounding_cannot_make_a_spanned_column_look_chosen():
    A = np.array([[1.0, 2, 0], [0, 0, 1]])
    board = Board(G := A.T @ A, G @ G, np.arange(3), np.trace(G), np.zeros(3))
    board.toggle(0)
    board.den[1] = -1e-12  # a multiple of column 0, as a long run of moves can leave it
    assert board.chosen().tolist() == [0]


def test_exchanges_on_real_text_of_nearly_full_rank(data):
    data("techtc")
    A = next(datasets.techtc()).values
    assert select_columns(A, 100).error < 0.95 * select_columns(A, 100, method="greedy").error
