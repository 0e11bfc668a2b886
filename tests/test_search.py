"""The search gives good columns whichever source the cost model picks."""

import re
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from common import check, definitions_in, direct_error, genotypes, pivots, with_spectrum

from adaptive_cssp import datasets, reconstruction_error, select_columns
from adaptive_cssp._matrix.sparse import Sparse
from adaptive_cssp._matrix.striped import Striped
from adaptive_cssp._search.allowed import allowing
from adaptive_cssp._search.plan import QUICK, THOROUGH, plan_for
from adaptive_cssp._search.problem import plain_problem
from adaptive_cssp._search.search import search
from adaptive_cssp._search.tableau import Tableau
from studies.generated import planted_topics, power_law, single_cells

PLAIN = definitions_in("search", "plain_forward")  # the first page of the search


def searched(A, count, method, without=(), **changes):
    "The error and the passes of a search whose plan lacks some special paths, or has other changes."
    problem = plain_problem(Striped(A), allowing(A.shape[1], count), np.random.default_rng(0))
    plan = plan_for(problem, method, changes.get("double", False))
    assert set(without) <= plan.paths
    found = search(problem, method, plan=plan._replace(paths=plan.paths - set(without), **changes))
    return SimpleNamespace(error=found.left**0.5, passes=problem.A.meter.passes, indices=found.indices)


@pytest.mark.parametrize("seed", range(20))
def test_against_plain_forward_selection_and_exchange(seed):
    rng = np.random.default_rng(seed)
    (m, n), count = rng.integers(8, 25, 2), int(rng.integers(1, 7))
    A = (rng.normal(size=(m, n)) + 1j * (seed % 2) * rng.normal(size=(m, n))) * rng.lognormal(size=n)
    A = A if seed % 2 else A.real
    first, ours = PLAIN["plain_forward"](A, count), list(select_columns(A, count))
    assert list(select_columns(A, count, method="greedy")) == first
    assert PLAIN["plain_exchange"](A, ours) == ours
    assert PLAIN["plain_error"](A, ours) <= PLAIN["plain_error"](A, PLAIN["plain_exchange"](A, first)) * (1 + 1e-6)


@pytest.mark.parametrize("shortlist", [None, 256])
@pytest.mark.parametrize("source, double", [("gram", False), *product(["factor", "passes", "sketch"], [False, True])])
@pytest.mark.parametrize("kind", ["power law", "steep"])
@pytest.mark.slow
def test_every_plan_finds_columns_as_good(source, double, shortlist, kind):
    A = power_law(200, 700, 150) if kind == "power law" else with_spectrum(0.7 ** np.arange(100), 700, complex_=True)
    if shortlist is None and source in ("passes", "sketch"):
        shortlist = 700  # these two learn of A by their surveys
    found = searched(A, 40, THOROUGH, source=source, double=double, shortlist=shortlist)
    assert len(set(found.indices)) == 40 and found.error == pytest.approx(direct_error(A, found.indices))
    assert found.error <= min(1.1 * select_columns(A, 40).error, reconstruction_error(A, pivots(A)[:40]))


def test_the_plan_and_each_step_are_logged(caplog):
    with caplog.at_level("DEBUG", "adaptive_cssp"):
        select_columns(power_law(100, 2000, 100), 30)
    steps = [message.split(":")[0] for message in caplog.messages]
    assert steps == ["plan", "forward", "exchange", "verify"]
    assert re.fullmatch(r"verify: 30 columns, relative error \S+, \S+ s", caplog.messages[-1])
    caplog.clear()
    with caplog.at_level("DEBUG", "adaptive_cssp"):
        select_columns(with_spectrum(0.7 ** np.arange(100), 2000), 30)
    assert "double=False" in caplog.messages[0] and "double=True" in caplog.messages[1]


@pytest.mark.parametrize("shape, count", [((500, 400), 150), ((300, 1500), 200), ((1500, 1300), 60), ((40, 3000), 30)])
@pytest.mark.slow
def test_auto_is_ahead_of_greedy_and_pivots(shape, count):
    A = power_law(*shape, rank=300)
    rivals = [select_columns(A, count, method="greedy").error, reconstruction_error(A, pivots(A)[:count])]
    assert select_columns(A, count).error <= 1.001 * min(rivals)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sweep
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


def test_the_opening_saves_passes():
    A = genotypes(300, 8000)
    assert searched(A, 30, QUICK).passes < searched(A, 30, QUICK, ["opening"]).passes


@pytest.mark.parametrize("method", [QUICK, THOROUGH], ids=["fast", "auto"])
def test_the_steep_start_saves_passes_or_error(method):
    A = with_spectrum(0.8 ** np.arange(400), 2000)
    with_it, without = (searched(A, 60, method, paths, double=True) for paths in ([], ["steep"]))
    assert with_it.passes < without.passes and with_it.error < reconstruction_error(A, pivots(A)[:60])


@pytest.mark.slow
def test_a_long_tail_gets_more_directions():
    A = with_spectrum(np.arange(1.0, 601) ** -3, 3600)
    with_them, without = searched(A, 60, THOROUGH), searched(A, 60, THOROUGH, ["lengthen"])
    assert with_them.passes < without.passes and with_them.error < reconstruction_error(A, pivots(A)[:60])


@pytest.mark.parametrize("decay, count", [(0.8, 60), (0.95, 150)])
@pytest.mark.slow
def test_a_sample_of_columns_saves_a_false_start(decay, count):
    A = with_spectrum(decay ** np.arange(400), 6000)
    assert searched(A, count, QUICK).passes < searched(A, count, QUICK, ["steep"], double=False).passes


@pytest.mark.slow
def test_pivots_are_a_rival_worth_having():
    matrices = [with_spectrum(0.7 ** np.arange(50), 120, seed) for seed in range(16)]
    with_it, without = (np.array([searched(A, 20, THOROUGH, off).error for A in matrices]) for off in ([], ["pivots"]))
    assert (with_it <= without * (1 + 1e-9)).all() and (with_it < 0.99 * without).any()


def test_restarts_find_what_swaps_miss():
    matrices = np.random.default_rng(0).normal(size=(12, 10, 16))
    with_them = sum(searched(A, 5, THOROUGH).error for A in matrices)
    assert with_them < 0.999 * sum(searched(A, 5, THOROUGH, restart_work=0).error for A in matrices)


def test_fast_is_near_the_largest_variances_on_noise():
    A = single_cells(2500, 4000).toarray()
    centred = A - A.mean(axis=0, dtype=float)
    assert searched(centred, 60, QUICK).error <= 1.01 * reconstruction_error(
        centred, np.argsort(-centred.var(axis=0))[:60]
    )


def test_a_hurried_plan_saves_passes():
    A = power_law(400, 4000, 300)
    quick, patient = (searched(A, 60, THOROUGH, source="passes", round_cost=1e13, hurried=on) for on in (True, False))
    assert quick.passes < patient.passes and quick.error < 1.03 * patient.error


@pytest.mark.parametrize("kind", ["f4", "i2", "c16"])
def test_sparse_panels_agree_with_the_dense_matrix(monkeypatch, kind):
    monkeypatch.setattr("adaptive_cssp._matrix.sparse.PANEL_SIZE", (500, 2**24))
    rng = np.random.default_rng(0)
    X = (rng.integers(1, 9, (1500, 1500)) * (rng.random((1500, 1500)) < np.linspace(0, 1, 1500) ** 1.3)).astype(kind)
    A = Sparse.of(sp.csr_array(X)).minus(means := X.mean(axis=0, dtype=np.result_type(X, float)))
    Y = rng.normal(size=(1500, 40))
    assert len(A.panels) == 3 and np.allclose(A.norms2, (abs(X - means) ** 2).sum(axis=0))
    assert np.allclose(A.left(Y), Y.T @ (X - means)) and np.allclose(A.right(Y), (X - means) @ Y)


@pytest.mark.parametrize("count", [5, 10, 20])
def test_fast_keeps_up_with_pivots_on_small_smooth_tables(count):
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 150)
    A = rng.normal(size=(200, 40)) @ np.exp(-100 * (x - rng.random((40, 1))) ** 2) + 1e-4 * rng.normal(size=(200, 150))
    assert select_columns(A, count, method="fast").error <= reconstruction_error(A, pivots(A)[:count]) * (1 + 1e-6)
