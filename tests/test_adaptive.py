"""Algorithm 1, its backends and its bounds."""

import numpy as np
import pytest
import scipy.sparse as sp
from common import BACKENDS, check, direct_error, pivots, with_spectrum
from scipy.sparse.linalg import LinearOperator

from adaptive_cssp import adaptive_select, backends, bounds
from adaptive_cssp._paper.dual_set import dual_set

A = with_spectrum(np.arange(1, 31) ** -0.7, 70)


def best_rank(X, r):
    U, sigma, Vh = np.linalg.svd(X, full_matrices=False)
    return U[:, :r] * sigma[:r] @ Vh[:r]


@pytest.mark.parametrize("residual", ["truncated", "full"])
@pytest.mark.parametrize(
    "M", [A, A.T, np.tile(A[:, :20], (9, 1)), sp.csr_array(A), with_spectrum(0.3 ** np.arange(20), 40, complex_=True)]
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


@pytest.mark.parametrize("sigma", [np.arange(1, 151) ** -0.3, 0.6 ** np.arange(150)])
def test_pivoted_qr_is_lapacks(sigma):
    M = with_spectrum(sigma, 3600)
    assert (
        adaptive_select(M, 2, 10, 4, backend="pivoted_qr", residual="full").indices.tolist() == pivots(M)[:40].tolist()
    )


def test_repeats_and_chosen_columns_give_way():
    selection = adaptive_select(A, 2, 4, 3, backend=lambda X, k, c, rng: [5] * c)
    check(selection, A, 12)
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
        adaptive_select(A, 2, 3, 2, backend=["norm", broken])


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
        adaptive_select(A, **{"k": 2, "c": 3, "t": 2} | options)


@pytest.mark.parametrize("name", BACKENDS)
def test_backends_alone_and_k_beyond_the_rank(name):
    assert len(set(getattr(backends, name)(A, 3, 7, 0))) == 7
    check(adaptive_select(A, 50, 4, 2, backend=name, rng=0), A, 8)


@pytest.mark.parametrize("seed", range(20))
def test_dual_set_keeps_both_promises(seed):
    rng = np.random.default_rng(seed)
    k, n = rng.integers(1, 6), rng.integers(8, 400)
    r = k + rng.integers(1, 20)
    V = np.linalg.qr(
        (rng.normal(size=(n, k)) + (seed % 2) * 1j * rng.normal(size=(n, k))) * rng.lognormal(0, 2, (n, 1))
    )[0]
    a = rng.lognormal(0, 2, n) * (seed % 5 > 0)
    weights = dual_set(V.conj().T, a, r, rng.random(n))
    js, w = list(weights), np.array(list(weights.values()))
    assert len(js) <= r and w @ a[js] <= a.sum() * (1 + 1e-9)
    assert np.linalg.eigvalsh(V[js].conj().T * w @ V[js])[0] >= (1 - np.sqrt(k / r)) ** 2 - 1e-9


def test_dual_set_takes_the_longest_columns_not_yet_chosen():
    assert list(dual_set(np.full((1, 9), 1 / 3), np.ones(9), 3, np.arange(9.0))) == [8, 7, 6]


@pytest.mark.parametrize("name", BACKENDS)
@pytest.mark.parametrize("M", [A, with_spectrum(0.5 ** np.arange(30), 70, complex_=True), A[:, :5] @ A[:5]])
def test_certificate(name, M):
    selection = adaptive_select(M, 2, [4, 1, 5], backend=name, rng=0)
    proof, total = bounds.certificate(M, selection, 2), np.linalg.norm(M) ** 2
    assert np.allclose(proof.error, [record.residual_error**2 / total for record in selection.rounds])
    assert (proof.floor <= proof.error + 1e-14).all() and (proof.error <= proof.step_bound + 1e-14).all()
    assert (proof.step_bound <= proof.bound + 1e-14).all()
    E = M - best_rank(M[:, selection.indices[:4]] @ np.linalg.pinv(M[:, selection.indices[:4]]) @ M, 2)
    assert proof.epsilon[2] == pytest.approx(
        (direct_error(E, selection.indices[4:5], 2) / np.linalg.norm(E - best_rank(E, 2))) ** 2 - 1
    )


@pytest.mark.parametrize("name", ["near_optimal", "volume"])
def test_an_svd_that_does_not_converge_is_done_another_way(monkeypatch, name):
    expected, real = adaptive_select(A, 2, 5, 3, backend=name, rng=0), np.linalg.svd

    def stubborn(X, compute_uv=True, **options):
        if compute_uv:
            raise np.linalg.LinAlgError("SVD did not converge")
        return real(X, compute_uv=False)

    monkeypatch.setattr(np.linalg, "svd", stubborn)
    assert adaptive_select(A, 2, 5, 3, backend=name, rng=0).error == pytest.approx(expected.error)


def test_progress_goes_to_stderr_when_asked(capsys):
    adaptive_select(A, 2, 3, 2)
    assert capsys.readouterr() == ("", "")
    adaptive_select(A, 2, 3, 2, repeats=2, progress=True)
    out, err = capsys.readouterr()
    assert not out and "12/12" in err


def test_singular_vectors_that_do_not_converge_give_a_warning(monkeypatch):
    monkeypatch.setattr("adaptive_cssp._matrix.residual.MOST_STEPS", 2)
    with pytest.warns(UserWarning, match="did not converge in 2 steps"):
        backends.top_leverage(with_spectrum(np.arange(1, 151) ** -0.1, 900), 3, 6)
