"""Seeded random matrices, stores and options, all held to the same promises."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from common import BACKENDS, METHODS, check, direct_error

from adaptive_cssp import adaptive_select, select_columns

SHAPES = [
    (1, 70000),
    (3, 30000),
    (20, 4000),
    (90, 800),
    (260, 300),
    (700, 280),
    (2400, 270),
    (12, 15),
    (40, 9),
    (5, 300),
]


def random_case(seed):
    rng = np.random.default_rng(seed)
    m, n = SHAPES[seed % len(SHAPES)]
    rank = rng.integers(1, min(m, n) + 1) if rng.random() < 0.5 else min(m, n)
    A = rng.normal(size=(m, rank)) * rng.choice([1, 0.97, 0.8]) ** np.arange(rank) @ rng.normal(size=(rank, n))
    for change in [
        lambda A: A * (rng.random((m, n)) < 0.05),
        lambda A: A[:, rng.integers(rng.integers(1, min(n, 60)), size=n)],
        lambda A: A * rng.lognormal(0, 4, n),
        lambda A: A * rng.lognormal(0, 2, (m, 1)),
        lambda A: A * (rng.random(n) < 0.3),
        lambda A: A + 100,
        lambda A: np.sign(A),
        lambda A: A * np.exp(1j * rng.random(n)),
    ]:
        A = change(A) if rng.random() < 0.2 else A
    return rng, sp.csr_array(A) if rng.random() < 0.3 else A, int(rng.integers(1, min(n, 30) + 1))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.sweep
def test_select_columns(seed):
    rng, A, count = random_case(seed)
    order, spare = rng.permutation(A.shape[1]), A.shape[1] - count
    include, exclude = (
        order[: rng.choice([0, 0, min(2, count)])],
        order[count : count + rng.choice([0, spare // 2, spare])],
    )
    options = dict(
        method=str(rng.choice(METHODS)), k=rng.choice([None, None, 1, 4]), tol=rng.choice([None, None, 0.3, 1e-5])
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", "row.* of the sum of squares|.* outlier")  # some matrices have such
        warnings.filterwarnings("ignore", ".*only because the means count")  # and large means
        selection = select_columns(A, count, include=include, exclude=exclude, **options)
    check(selection, A, len(selection) if options["tol"] else count)
    assert selection.indices[: len(include)].tolist() == include.tolist() and not set(exclude) & set(selection.indices)
    assert bool(caught) == (options["tol"] is not None and selection.relative_error > options["tol"])
    assert all("was not reached" in str(warning.message) for warning in caught)
    if len(selection) < count and caught:  # it stopped short, so nothing else could have helped
        assert direct_error(A, np.setdiff1d(order, exclude)[:2000]) > 0.99 * selection.error


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.sweep
def test_adaptive_select(seed):
    rng, A, count = random_case(seed)
    counts = np.unique(rng.integers(4, size=count), return_counts=True)[1]
    options = dict(backend=rng.choice(BACKENDS, len(counts)).tolist(), residual=str(rng.choice(["truncated", "full"])))
    check(adaptive_select(A, int(rng.integers(1, 8)), counts, rng=seed, **options), A, count)
