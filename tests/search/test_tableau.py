"""Tests of `_search.tableau`."""

import numpy as np
import pytest
import scipy.sparse as sp
from common import check, pivots
from examples import NOISE, normal, searched

from adaptive_cssp import datasets, reconstruction_error, select_columns
from adaptive_cssp._search.plan import AUTO
from adaptive_cssp._search.tableau import Tableau
from studies.generated import planted_topics, power_law


def test_nearly_equal_columns_leak_no_numpy_warning():
    "A `RuntimeWarning` is an error in all the tests."
    for seed in range(10):
        X = normal(50, 6, seed=seed)
        assert len(select_columns(np.c_[X, X.round(10)], 8)) == 8


@pytest.mark.parametrize("digits", [8, 10, 12])
@pytest.mark.parametrize("options", [{}, {"tol": 1e-12}, {"groups": range(12)}, {"k": 2}, {"target": NOISE[:50, 0]}])
@pytest.mark.filterwarnings("ignore:tol=")
@pytest.mark.sweep
def test_near_copies_with_every_aim(digits, options):
    for X in (normal(50, 6, seed=seed) for seed in range(1, 5)):
        assert len(set(select_columns(np.c_[X, X.round(digits)], 9, **options))) >= 6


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
    tableau = Tableau(G := A.T @ A, G @ G, np.arange(3), np.trace(G), np.zeros(3))
    tableau.sweep(0)
    tableau.norms2[1] = -1e-12  # a multiple of column 0, as a long run of moves can leave it
    assert tableau.chosen().tolist() == [0]


def test_exchanges_on_real_text_of_nearly_full_rank(data):
    data("techtc")
    A = next(datasets.techtc()).values
    assert select_columns(A, 100).error < 0.95 * select_columns(A, 100, method="greedy").error


def test_restarts_find_what_swaps_miss():
    matrices = np.random.default_rng(0).normal(size=(12, 10, 16))
    with_them = sum(searched(A, 5, AUTO).error for A in matrices)
    assert with_them < 0.999 * sum(searched(A, 5, AUTO, perturbation_work=0).error for A in matrices)
