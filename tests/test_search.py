"""The search gives good columns whichever source the cost model picks."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from common import check, direct_error, genotypes, pivots, with_spectrum

from adaptive_cssp import datasets, reconstruction_error, select_columns
from adaptive_cssp._matrix.base import Block
from adaptive_cssp._matrix.sparse import Sparse
from adaptive_cssp._matrix.striped import Striped
from adaptive_cssp._search import pipeline, starts
from adaptive_cssp._search.allowed import Allowed
from adaptive_cssp._search.plan import make_plan
from adaptive_cssp._search.sources import Forms
from adaptive_cssp._search.tableau import Tableau
from adaptive_cssp._search.task import Task
from adaptive_cssp._study import planted_topics, power_law, single_cells


def task_of(A, count, **options):
    return Task(Forms(Block(A)), Allowed(np.ones(A.shape[1], bool), count), np.random.default_rng(0), **options)


@pytest.mark.parametrize("shortlist", [None, 256])
@pytest.mark.parametrize("source, double", [("gram", False), *product(["factor", "passes", "sketch"], [False, True])])
@pytest.mark.parametrize("kind", ["power law", "steep"])
def test_every_plan_finds_columns_as_good(source, double, shortlist, kind):
    A = power_law(200, 700, 150) if kind == "power law" else with_spectrum(0.7 ** np.arange(100), 700, complex_=True)
    if shortlist is None and source in ("passes", "sketch"):
        shortlist = 700  # these two learn of A by their surveys
    task = task_of(A, 40)
    plan = make_plan(task.A, task.target(), "auto", 40)._replace(source=source, double=double, shortlist=shortlist)
    found = pipeline.solve(task, "auto", plan)
    assert len(set(found.indices)) == 40 and found.left**0.5 == pytest.approx(direct_error(A, found.indices))
    assert found.left**0.5 <= min(1.1 * select_columns(A, 40).error, reconstruction_error(A, pivots(A)[:40]))


def test_the_plan_and_each_step_are_logged(caplog):
    with caplog.at_level("DEBUG", "adaptive_cssp"):
        select_columns(with_spectrum(0.7 ** np.arange(100), 2000), 30)
    steps = [message.split(":")[0] for message in caplog.messages]
    assert steps == ["plan", "forward", "plan", "forward", "exchange", "verify"]
    assert "double=False" in caplog.messages[0] and "double=True" in caplog.messages[2]
    assert re.fullmatch(r"verify: 30 columns, relative error \S+, \S+ s", caplog.messages[-1])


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
    tableau = Tableau(G := A.T @ A, G @ G, np.arange(3), np.trace(G), np.zeros(3))
    tableau.sweep(0)
    tableau.lengths[1] = -1e-12  # a multiple of column 0, as a long run of moves can leave it
    assert tableau.chosen().tolist() == [0]


def test_exchanges_on_real_text_of_nearly_full_rank(data):
    data("techtc")
    A = next(datasets.techtc()).values
    assert select_columns(A, 100).error < 0.95 * select_columns(A, 100, method="greedy").error


# Each special path is switched off in turn, and must be missed.


def test_the_opening_saves_passes(monkeypatch):
    A = genotypes(300, 8000)
    with_it = select_columns(A, 30, method="fast").passes
    monkeypatch.setattr("adaptive_cssp._search.search.Search.is_opening", lambda search: False)
    assert with_it < select_columns(A, 30, method="fast").passes


@pytest.mark.parametrize("method", ["fast", "auto"])
def test_the_steep_start_saves_passes_or_error(monkeypatch, method):
    A = with_spectrum(0.8 ** np.arange(400), 2000)
    with_it = select_columns(A, 60, method=method)
    monkeypatch.setattr(pipeline, "steep_start", lambda *_: None)
    without = select_columns(A, 60, method=method)
    assert with_it.passes < without.passes and with_it.error < reconstruction_error(A, pivots(A)[:60])


def test_a_long_tail_gets_more_directions(monkeypatch):
    A = with_spectrum(np.arange(1.0, 601) ** -3, 3600)
    with_them = select_columns(A, 60)
    monkeypatch.setattr(starts, "UNSEEN", np.inf)
    without = select_columns(A, 60)
    assert with_them.passes < without.passes and with_them.error < reconstruction_error(A, pivots(A)[:60])


@pytest.mark.parametrize("decay, count", [(0.8, 60), (0.95, 150)])
def test_a_sample_of_columns_saves_a_false_start(monkeypatch, decay, count):
    A = with_spectrum(decay ** np.arange(400), 6000)
    with_it = select_columns(A, count, method="fast").passes
    monkeypatch.setattr(pipeline, "outruns_single", lambda *_: False)
    assert with_it < select_columns(A, count, method="fast").passes


def test_pivots_are_a_rival_worth_having(monkeypatch):
    H, counts = scipy.linalg.hilbert(100), range(2, 15)
    with_it = np.array([select_columns(H, count, method="fast").error for count in counts])
    monkeypatch.setattr(pipeline, "_try_rivals", lambda *_: None)
    without = np.array([select_columns(H, count, method="fast").error for count in counts])
    assert (with_it <= without * (1 + 1e-9)).all() and (with_it < 0.9 * without).any()


def test_restarts_find_what_swaps_miss(monkeypatch):
    matrices = np.random.default_rng(0).normal(size=(12, 10, 16))
    with_them = sum(select_columns(A, 5).error for A in matrices)
    monkeypatch.setattr("adaptive_cssp._search.search.restarts_for", lambda *_: 0)
    assert with_them < 0.999 * sum(select_columns(A, 5).error for A in matrices)


def test_fast_is_never_behind_the_largest_variances(monkeypatch):
    A = single_cells(2500, 4000)
    centred = A.toarray() - A.toarray().mean(axis=0, dtype=float)
    largest = reconstruction_error(centred, np.argsort(-centred.var(axis=0))[:60])
    assert select_columns(A, 60, center=True, method="fast").error <= largest
    monkeypatch.setattr(pipeline, "beside_the_longest", lambda task, chosen, _: chosen)
    assert select_columns(A, 60, center=True, method="fast").error > largest


def test_a_hurried_plan_saves_passes():
    def search(hurried):
        task = replace(task_of(A, 60), forms=Forms(Striped(A)))
        plan = make_plan(task.A, task.target(), "auto", 60)._replace(source="passes", round_cost=1e13, hurried=hurried)
        return pipeline.solve(task, "auto", plan).left, task.A.meter.passes

    A = power_law(400, 4000, 300)
    (quick, fewer), (patient, more) = search(True), search(False)
    assert fewer < more and quick < 1.03 * patient


@pytest.mark.parametrize("kind", ["f4", "i2", "c16"])
def test_sparse_panels_agree_with_the_dense_matrix(monkeypatch, kind):
    monkeypatch.setattr("adaptive_cssp._matrix.sparse.PANEL_SIZE", (500, 2**24))
    rng = np.random.default_rng(0)
    X = (rng.integers(1, 9, (1500, 1500)) * (rng.random((1500, 1500)) < np.linspace(0, 1, 1500) ** 1.3)).astype(kind)
    A = Sparse.of(sp.csr_array(X)).minus(means := X.mean(axis=0, dtype=np.result_type(X, float)))
    Y = rng.normal(size=(1500, 40))
    assert len(A.panels) == 3 and np.allclose(A.norms2, (abs(X - means) ** 2).sum(axis=0))
    assert np.allclose(A.left(Y), Y.T @ (X - means)) and np.allclose(A.right(Y), (X - means) @ Y)
