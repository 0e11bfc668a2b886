"""Tests of `_search.landmarks`."""

import pickle
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from common import peak_memory
from examples import DECAYING, DECAYING_FRAME, NOISE, SEARCHED
from sklearn.kernel_approximation import Nystroem
from sklearn.metrics.pairwise import pairwise_kernels, rbf_kernel
from sklearn.utils.estimator_checks import check_estimator

from adaptive_cssp import Kernel, LandmarkNystroem, reconstruction_error, select_columns


def trace_left(K, S):
    return np.trace(K - K[:, S] @ np.linalg.pinv(K[np.ix_(S, S)], hermitian=True) @ K[S])


def test_a_kernel_of_two_points_works_with_three_features():
    X = NOISE[:30, :3]
    ours, named = Kernel(X, lambda x, y: (x @ y + 1) ** 2), Kernel(X, "poly", degree=2, gamma=1)
    assert select_columns(ours, 4).error == pytest.approx(select_columns(named, 4).error)


def test_the_rbf_kernel_ignores_an_offset():
    seconds = np.random.default_rng(0).integers(0, 600, (200, 1)).astype(float)
    plain, shifted = (select_columns(Kernel(seconds + offset, gamma=1e-4), 10) for offset in (0, 1.7e9))
    assert shifted.error == pytest.approx(plain.error, rel=0.02)


class TestKernels:
    @pytest.mark.parametrize(
        "kernel, parameters",
        [
            ("rbf", {"gamma": 0.1}),
            ("poly", {"degree": 2}),
            (rbf_kernel, {}),
            (lambda x, y, p: (1 + x @ y) ** p, {"p": 2}),
        ],
    )
    def test_against_brute_force(self, kernel, parameters):
        K = (
            rbf_kernel(DECAYING[:14])
            if kernel is rbf_kernel
            else pairwise_kernels(DECAYING[:14], metric=kernel, **parameters)
        )
        s = select_columns(Kernel(DECAYING_FRAME[:14], kernel, **parameters), 3)
        assert s.error**2 == pytest.approx(min(trace_left(K, list(S)) for S in combinations(range(14), 3)))
        assert s.names == [f"r{j}" for j in s] and s.errors[0] ** 2 == pytest.approx(trace_left(K, s[:1]))
        assert np.allclose(pickle.loads(pickle.dumps(s)).coefficients(), np.linalg.solve(K[np.ix_(s, s)], K[s]))

    @SEARCHED
    @pytest.mark.parametrize("entries", [2**25, 2**16])
    def test_options(self, monkeypatch, method, entries):
        monkeypatch.setattr("adaptive_cssp._search.landmarks.FACTOR_ENTRIES", entries)
        kernel = Kernel(X := np.random.default_rng(0).normal(size=(900, 3)))
        s = select_columns(kernel, 20, include=[7, 3], exclude=range(400, 900), method=method)
        assert (
            list(s)[:2] == [7, 3] and max(s) < 400 and s.error**2 == pytest.approx(trace_left(rbf_kernel(X), s.indices))
        )
        assert reconstruction_error(kernel, s) == pytest.approx(s.error)
        enough = select_columns(kernel, tol=0.05, method=method)
        assert enough.relative_error <= 0.05 < enough.to_frame().relative_error.iloc[-2]
        assert len(set(select_columns(Kernel(np.ones((9, 2))), 4, method=method))) == 4
        assert len(select_columns(Kernel(sp.csr_array(X), "linear"), tol=0, method=method)) == 3

    def test_auto_improves_on_fast_without_the_kernel_matrix(self):
        kernel = Kernel(np.random.default_rng(0).normal(size=(20_000, 4)))
        assert select_columns(kernel, 30).error ** 2 < 0.85 * select_columns(kernel, 30, method="fast").error ** 2
        assert peak_memory(lambda: select_columns(kernel, 30)) < 8 * 20_000**2 / 20

    def test_refusals(self):
        with pytest.raises(ValueError, match="a Kernel cannot be combined with center"):
            select_columns(Kernel(DECAYING), 2, center=True)
        with pytest.raises(ValueError, match="positive semi-definite"):
            select_columns(Kernel(DECAYING, "sigmoid", gamma=1), 20)
        with pytest.raises(TypeError, match="gama"):
            Kernel(DECAYING, gama=1)

    @pytest.mark.filterwarnings("ignore")
    @pytest.mark.slow
    def test_landmark_nystroem(self):
        check_estimator(LandmarkNystroem(n_components=5))
        ours, theirs = (
            kind(gamma=0.02, n_components=10, random_state=0).fit(DECAYING_FRAME)
            for kind in (LandmarkNystroem, Nystroem)
        )
        assert np.array_equal(ours.components_, DECAYING[ours.component_indices_]) and list(
            ours.feature_names_in_
        ) == list(DECAYING_FRAME)
        assert (ours.transform(DECAYING_FRAME) ** 2).sum() > (theirs.transform(DECAYING_FRAME) ** 2).sum()
        assert set(theirs.get_params()) < set(ours.get_params())
        assert LandmarkNystroem("sigmoid", n_components=20).fit_transform(DECAYING).shape == (60, 20)


def test_a_kernel_takes_read_only_points():
    points = np.random.default_rng(0).random((100, 5))
    expected = select_columns(Kernel(points, "chi2"), 3).indices
    points.flags.writeable = False
    assert np.array_equal(select_columns(Kernel(points, "chi2"), 3).indices, expected)
