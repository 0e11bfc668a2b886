"""Tests of `_paper.runs`."""

import numpy as np
import pytest
import scipy.sparse as sp
from common import check, direct_error, with_spectrum
from examples import POWER_LAW, best_rank
from scipy.sparse.linalg import LinearOperator

from adaptive_cssp import adaptive_select, backends


@pytest.mark.parametrize("residual", ["truncated", "full"])
@pytest.mark.parametrize(
    "M",
    [
        POWER_LAW,
        POWER_LAW.T,
        np.tile(POWER_LAW[:, :20], (9, 1)),
        sp.csr_array(POWER_LAW),
        with_spectrum(0.3 ** np.arange(20), 40, complex_=True),
    ],
)
def test_a_backend_sees_the_papers_residual(M, residual):
    seen = []

    def spy(X, k, c, rng):
        E = np.asarray(X)
        assert isinstance(X, LinearOperator) and np.allclose(X.column_norms, np.linalg.norm(E, axis=0), atol=1e-14)
        assert np.allclose(X @ np.ones(X.shape[1]), E.sum(axis=1)) and np.allclose(X.H @ E[:, 0], E.conj().T @ E[:, 0])
        seen.append((E, X.free.copy()))
        return rng.choice(np.flatnonzero(X.free), c, replace=False)

    selection = adaptive_select(M, 2, [5, 1, 4, 3], backend=spy, residual=residual, rng=0)
    M, chosen = M.toarray() if sp.issparse(M) else M, []
    for l, ((E, free), record) in enumerate(zip(seen, selection.rounds, strict=True)):
        Q = np.linalg.qr(M[:, chosen])[0]
        assert np.allclose(E, M - best_rank(Q @ Q.conj().T @ M, 2 * l if residual == "truncated" else 99), atol=1e-11)
        assert np.flatnonzero(~free).tolist() == sorted(chosen)
        chosen += record.indices.tolist()
        assert record.rank_k_error == pytest.approx(direct_error(M, chosen, 2))
        assert record.residual_error == pytest.approx(direct_error(M, chosen, record.rank))


def test_repeats_and_chosen_columns_give_way():
    selection = adaptive_select(POWER_LAW, 2, 4, 3, backend=lambda X, k, c, rng: [5] * c)
    check(selection, POWER_LAW, 12)
    assert selection.indices[0] == 5 and [record.replaced for record in selection.rounds] == [3, 4, 4]


@pytest.mark.parametrize(
    "answer, message",
    [
        (None, "None"),
        ([0, 1], "asked for 3"),
        ([0, 1, 2, 3], "asked for 3"),
        ([0, 1, 70], "70, out of range"),
        ([0, -1, 2], "-1, out of range"),
        ([0.5, 1, 2], "integers"),
        ([True, False, True], "integers"),
        ([[0, 1, 2]], "shape"),
        ("abc", "integers"),
        ([0, 1, np.nan], "integers"),
    ],
)
def test_nonsense_from_a_backend(answer, message):
    def broken(X, k, c, rng):
        return answer

    with pytest.raises((ValueError, TypeError), match=f"round 2.*broken.*{message}"):
        adaptive_select(POWER_LAW, 2, 3, 2, backend=["norm", broken])


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(k=0), "k must be at least 1"),
        (dict(c=2.0), "c must be an integer"),
        (dict(t=None), "t, the number of rounds"),
        (dict(c=[2, 0]), r"c\[1\]"),
        (dict(c=[2, 2, 2]), "3 round.*t is 2"),
        (dict(c=[], t=None), "0 round"),
        (dict(backend="best"), "near_optimal.*not 'best'"),
        (dict(backend=["norm"]), "1 backend.*2 round"),
        (dict(residual="half"), "residual"),
        (dict(repeats=0), "repeats"),
        (dict(progress="yes"), "progress"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        adaptive_select(POWER_LAW, **{"k": 2, "c": 3, "t": 2} | options)


def test_progress_goes_to_stderr_when_asked(capsys):
    adaptive_select(POWER_LAW, 2, 3, 2)
    assert capsys.readouterr() == ("", "")
    adaptive_select(POWER_LAW, 2, 3, 2, repeats=2, progress=True)
    out, err = capsys.readouterr()
    assert not out and "12/12" in err


def test_singular_vectors_that_do_not_converge_give_a_warning(monkeypatch):
    monkeypatch.setattr("adaptive_cssp._matrix.residual.MOST_STEPS", 2)
    with pytest.warns(UserWarning, match="did not converge in 2 steps"):
        backends.top_leverage(with_spectrum(np.arange(1, 151) ** -0.1, 900), 3, 6)
