"""Redundancy, targets, labels, groups, covariances and kernels, against brute force."""

import json
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from common import check, direct_error, peak_memory, pivots
from sklearn.kernel_approximation import Nystroem
from sklearn.metrics.pairwise import pairwise_kernels, rbf_kernel
from sklearn.model_selection import StratifiedKFold
from sklearn.utils.estimator_checks import check_estimator

from adaptive_cssp import (
    ColumnSelector,
    Covariance,
    Kernel,
    LandmarkNystroem,
    Selection,
    cur,
    read_matrix,
    reconstruction_error,
    select_columns,
    select_rows,
)
from adaptive_cssp.__main__ import main
from studies.generated import power_law

SEARCHED = pytest.mark.parametrize("method", ["auto", "fast", "greedy"])
rng = np.random.default_rng(0)
A = power_law(60, 10, rank=12)
FRAME = pd.DataFrame(A, [f"r{i}" for i in range(60)], list("abcdefghij"))
Y = A @ rng.normal(size=(10, 2)) + rng.normal(size=(60, 2))
CLASSES = np.array(["x", "y", "z"])[np.argmax(A[:, :3], axis=1)]


def rest(C, T):
    return T - C @ np.linalg.lstsq(C, T, rcond=1e-11)[0]


def share(C, T):
    return (np.linalg.norm(rest(C, T)) / np.linalg.norm(T)) ** 2


def r2(X, chosen):
    return 1 - (abs(rest(X[:, chosen], X)) ** 2).sum(axis=0) / (abs(X) ** 2).sum(axis=0)


class TestRedundancy:
    @SEARCHED
    @pytest.mark.parametrize(
        "X", [A, power_law(80, 300, 60) * np.logspace(0, 6, 300), power_law(30, 4200, 25), A + 1j * A[::-1]]
    )
    @pytest.mark.parametrize("level", [0.5, 0.9, 1 - 1e-9, 1])
    @pytest.mark.sweep
    def test_every_column_is_explained(self, method, X, level):
        s = select_columns(X, min_r2=level, method=method)
        assert r2(X, s).min() >= level - 1e-10 and np.allclose(s.coverage().r2, r2(X, s))

    @pytest.mark.parametrize("level", [0.5, 0.7, 0.9])
    def test_as_few_as_brute_force(self, level):
        count = len(select_columns(A, min_r2=level))
        assert not any(r2(A, list(S)).min() >= level for S in combinations(range(10), count - 1))

    def test_order_does_not_matter_and_pivots_keep_more(self):
        frame = pd.DataFrame(power_law(200, 70, 100)).add_prefix("c")
        s, unit = select_columns(frame, min_r2=0.7), (frame / np.linalg.norm(frame, axis=0)).to_numpy()
        assert set(select_columns(frame.sample(frac=1, axis=1, random_state=0), min_r2=0.7).names) == set(s.names)
        assert r2(unit, pivots(unit)[: len(s)]).min() < 0.7

    def test_coverage(self):
        frame = FRAME.assign(twin=-3 * FRAME.c + 0.01 * Y[:, 0], flat=1.0)
        table = select_columns(frame, min_r2=0.99, center=True, include="c").coverage()
        assert list(table) == ["kept", "r2", "nearest"] and list(table.index) == list(frame)
        assert (
            table.nearest[["c", "twin", "flat"]].tolist() == ["c", "c", None] and not table.kept[["twin", "flat"]].any()
        )

    def test_with_other_options(self):
        assert r2(A, s := select_columns(A, min_r2=0.6, exclude=[0, 1], include=[9])).min() >= 0.6 and s[0] == 9
        assert not {0, 1} & set(s) and r2(A.T, select_rows(A, min_r2=0.8)).min() >= 0.8
        both = select_columns(sp.csr_array(A), min_r2=0.5, tol=0.2)
        assert both.relative_error <= 0.2 and r2(A, both).min() >= 0.5
        assert (
            select_columns(A, min_r2=0.5, tol=0.3, cv=3).cv_error <= 0.3 < select_columns(A, min_r2=0.5, cv=3).cv_error
        )
        with pytest.warns(UserWarning, match="min_r2=0.99 was not reached.*cap"):
            assert len(select_columns(A, 3, min_r2=0.99)) == 3
        with pytest.warns(UserWarning, match="1 column.*exclude"):
            select_columns(np.column_stack([A, rng.normal(size=60)]), min_r2=0.7, exclude=[10])


class TestTargets:
    @pytest.mark.parametrize("mix", [0, 0.3, 1])
    @pytest.mark.parametrize("X", [A, np.tile(A, (3, 1)), sp.csr_array(A)], ids=["dense", "tall", "sparse"])
    def test_against_brute_force(self, X, mix):
        s, T = select_columns(X, 3, target=np.tile(Y, (X.shape[0] // 60, 1)), mix=mix), Y

        def objective(S):
            return (1 - mix) * share(A[:, S], T) + mix * share(A[:, S], A)

        assert objective(s) == pytest.approx(min(objective(list(S)) for S in combinations(range(10), 3)))
        assert s.target_error == pytest.approx(share(A[:, s], T) ** 0.5) == s.to_frame().target_error.iloc[-1]
        check(s, X, 3)

    @SEARCHED
    @pytest.mark.parametrize("mix", [0, 0.1])
    @pytest.mark.parametrize("shape", [(300, 2000), (1500, 400), (4000, 300)])
    @pytest.mark.sweep
    def test_a_planted_target_is_found(self, method, shape, mix):
        X = np.random.default_rng(1).normal(size=shape)
        y = X[:, [5, 77, 200]] @ [3, 2, 1]
        assert list(select_columns(X, 6, target=y, method=method, mix=mix))[:3] == [5, 77, 200]
        assert mix or list(select_columns(X, tol=0, target=y, method=method)) == [5, 77, 200]

    def test_labels_are_the_orthonormal_centred_indicators(self):
        indicators = pd.get_dummies(CLASSES).to_numpy(float)[:, 1:]
        T, Z = np.linalg.qr(indicators - indicators.mean(axis=0))[0], A - A.mean(axis=0)
        s = select_columns(A, 2, labels=CLASSES, center=True)
        assert s.target_error**2 == pytest.approx(min(share(Z[:, list(S)], T) for S in combinations(range(10), 2)))
        for same in (list(CLASSES), pd.Categorical(CLASSES), pd.Series(CLASSES, FRAME.index)[::-1]):
            assert list(select_columns(FRAME, 2, labels=same, center=True)) == list(s)

    def test_a_target_is_treated_as_the_matrix_is(self):
        shuffled = pd.DataFrame(Y * [1, 1e6] + 50, FRAME.index).sample(frac=1, random_state=0)
        s = select_columns(FRAME, 3, target=shuffled, center=True, scale=True)
        assert s.target_error**2 == pytest.approx(
            share((A - A.mean(axis=0))[:, s], (Y - Y.mean(axis=0)) / Y.std(axis=0))
        )

    def test_cv_and_tol_are_about_the_target(self):
        noise = select_columns(rng.normal(size=(40, 500)), 10, target=rng.normal(size=40), center=True, cv=5)
        assert noise.target_error < 0.3 and noise.cv_error > 0.95
        s = select_columns(A, tol=0.5, target=Y, cv=4, center=True)
        assert s.target_error < s.cv_error <= 0.5
        assert 0.3 < select_columns(A, 3, labels=CLASSES, center=True, cv=StratifiedKFold(3)).cv_error < 0.95
        fold = [(np.arange(40), np.arange(40, 60))]
        assert select_columns(A, 3, target=A[:, :3] @ [1, 2, 3] + 9, cv=fold, center=True).cv_error < 1e-8

    @pytest.mark.parametrize(
        "options, message",
        [
            (dict(target=Y[:59]), "60 entries"),
            (dict(target=pd.Series(Y[:, 0], FRAME.index.str.upper())), "lacks the row"),
            (dict(target=np.where(A[:, 0] > 0, np.nan, 1)), "missing"),
            (dict(target=CLASSES), "labels="),
            (dict(target="a"), "values themselves"),
            (dict(target=np.full(60, 0.1), center=True), "constant"),
            (dict(labels=[None, *CLASSES[1:]]), "missing for 1 row"),
            (dict(labels=["x"] * 60), "single class"),
            (dict(labels=Y[:, 0]), "target="),
            (dict(labels=CLASSES, target=Y), "target cannot be combined with labels"),
            (dict(labels=CLASSES, k=2), "labels cannot be combined with k"),
            (dict(mix=0.5), "neither"),
            (dict(target=Y, mix=2), "mix"),
        ],
    )
    def test_errors(self, options, message):
        with pytest.raises((ValueError, TypeError), match=message):
            select_columns(FRAME, 2, **options)

    @pytest.mark.filterwarnings("ignore")
    def test_the_selector(self):
        assert list(ColumnSelector(2, supervise="labels").fit(A, CLASSES).indices_) == list(
            select_columns(A, 2, labels=CLASSES)
        )
        check_estimator(ColumnSelector(supervise="target"))

    def test_the_command_line(self, tmp_path, capsys):
        FRAME.assign(y=Y[:, 0], kind=np.unique(CLASSES, return_inverse=True)[1]).to_csv(path := tmp_path / "in.csv")

        def run(*flags):
            assert main(["select", str(path), "--json", *flags]) == 0
            return json.loads(capsys.readouterr().out)

        by_target = run("-n", "2", "--target", "y", "--drop", "kind", "--save", str(tmp_path / "kept"))
        assert by_target["target_error"] == pytest.approx(select_columns(FRAME, 2, target=Y[:, 0]).target_error)
        assert Selection.load(tmp_path / "kept").target_error == by_target["target_error"]
        assert (
            run("-n", "2", "--labels", "kind", "--drop", "y")["names"] == select_columns(FRAME, 2, labels=CLASSES).names
        )
        assert len(run("-n", "1", "--groups", "p,p,p,q,q,q,r,r,r,s,s,s")["names"]) == 3
        FRAME.corr().to_csv(path)
        assert run("--min-r2", "0.7", "--covariance")["names"] == select_columns(FRAME, min_r2=0.7, center=True).names
        assert main(["select", str(path), "-n", "2", "--labels", "nope"]) == 1


class TestGroups:
    @pytest.mark.parametrize("seed", range(10))
    @pytest.mark.parametrize("with_target", [False, True])
    def test_against_brute_force(self, seed, with_target):
        rng = np.random.default_rng(seed)
        one_hot = [np.eye(size)[rng.integers(size, size=40)] for size in (2, 3, 4)]
        X = np.hstack([*one_hot, 0.4 * rng.normal(size=(40, 8))])
        groups, T = np.repeat(range(7), [2, 3, 4, 1, 2, 2, 3]), rng.normal(size=(40, 2)) if with_target else X
        s = select_columns(X, 3, groups=groups, target=T if with_target else None)
        assert share(X[:, s], T) == pytest.approx(
            min(share(X[:, np.isin(groups, S)], T) for S in combinations(range(7), 3))
        )
        assert sorted(s) == np.flatnonzero(np.isin(groups, groups[s])).tolist() and len(set(groups[s])) == 3
        assert s.error == pytest.approx(direct_error(X, s))

    @pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
    def test_many_columns(self, form):
        X, groups = power_law(100, 3000, 80), np.arange(3000) % 1000
        auto, greedy = (select_columns(form(X), 8, groups=groups, method=method) for method in ("auto", "greedy"))
        check(auto, X, 24)
        assert auto.error <= greedy.error * (1 + 1e-9) < direct_error(X, np.flatnonzero(groups < 8))

    def test_with_other_options(self):
        keys = pd.Series(list("ppqqqrsstt"), FRAME.columns)[::-1]
        s = select_columns(FRAME, 3, groups=keys, include="d", exclude="p", cv=3)
        assert s.names[:3] == ["c", "d", "e"] and not {"a", "b"} & set(s.names)
        assert len(s.cv_errors) == len(s) and len(set(s.cv_errors)) == 3 and s.cv_error > s.relative_error
        for cv in (None, 3):
            enough = select_columns(FRAME, tol=0.4, groups=keys.to_dict(), cv=cv)
            assert (enough.cv_error or enough.relative_error) <= 0.4 and keys.isin(keys[enough.names]).sum() == len(
                enough
            )
        assert len(select_columns(np.zeros((5, 10)), 2, groups=np.arange(10) // 2)) == 4
        assert len(select_rows(A, 2, groups=np.arange(60) // 4)) == 8
        with pytest.raises(ValueError, match="6 groups: A has only 5"):
            select_columns(FRAME, 6, groups=keys)


class TestCovariance:
    @SEARCHED
    @pytest.mark.parametrize("X", [FRAME * np.logspace(0, 1, 10) + 3, pd.DataFrame(power_law(15, 40, 30))])
    @pytest.mark.parametrize("scale", [False, True])
    def test_the_same_as_from_the_data(self, method, X, scale):
        there = select_columns(X, 4, center=True, scale=scale, method=method)
        for S, options in [(X.cov(), dict(scale=scale)), (X.corr()[::-1] if scale else X.cov(), dict(center=True))]:
            here = select_columns(Covariance(S), 4, method=method, **options)
            assert here.names == there.names and here.relative_error == pytest.approx(there.relative_error)

    def test_the_error_is_the_variance_left(self):
        S = np.cov(A.T)
        s = select_columns(Covariance(S), 3)
        assert s.error**2 == pytest.approx(np.trace(S - S[:, s] @ np.linalg.solve(S[np.ix_(s, s)], S[s])))
        assert reconstruction_error(Covariance(S), s) == pytest.approx(s.error)
        assert len(select_columns(Covariance(np.cov(np.tile(A[:, :3], 2).T)), tol=0)) == 3
        assert ColumnSelector(3).fit(Covariance(FRAME.cov())).transform(FRAME).shape == (60, 3)

    def test_repairs_and_refusals(self):
        with pytest.warns(UserWarning, match="repaired"):
            select_columns(Covariance(FRAME.mask(np.random.default_rng(0).random(A.shape) < 0.3).corr()), 3)
        for S, message in [
            ([[1, 0.5], [0.2, 1]], "symmetric"),
            ([[1, 3], [3, 1]], "indefinite"),
            (A, "square"),
            ([[np.nan]], "NaN"),
        ]:
            with pytest.raises(ValueError, match=message):
                Covariance(S)
        for call in (lambda S: select_columns(S, 1, cv=2), lambda S: select_rows(S, 1), lambda S: cur(S, 1)):
            with pytest.raises(ValueError, match="a Covariance cannot be combined with"):
                call(Covariance(np.eye(3)))

    @pytest.mark.filterwarnings("ignore::UserWarning")
    def test_the_optima_that_subselect_publishes(self, data):
        S = Covariance(np.corrcoef(read_matrix(data("cases/swiss.csv")).values.T))
        found = [(1 - select_columns(S, count).relative_error ** 2) ** 0.5 for count in range(1, 6)]
        assert found == pytest.approx([0.6729689, 0.8016409, 0.9043760, 0.9510757, 0.9804629], abs=1e-7)


def trace_left(K, S):
    return np.trace(K - K[:, S] @ np.linalg.pinv(K[np.ix_(S, S)], hermitian=True) @ K[S])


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
        K = rbf_kernel(A[:14]) if kernel is rbf_kernel else pairwise_kernels(A[:14], metric=kernel, **parameters)
        s = select_columns(Kernel(FRAME[:14], kernel, **parameters), 3)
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
            select_columns(Kernel(A), 2, center=True)
        with pytest.raises(ValueError, match="positive semi-definite"):
            select_columns(Kernel(A, "sigmoid", gamma=1), 20)
        with pytest.raises(TypeError, match="gama"):
            Kernel(A, gama=1)

    @pytest.mark.filterwarnings("ignore")
    @pytest.mark.slow
    def test_landmark_nystroem(self):
        check_estimator(LandmarkNystroem(n_components=5))
        ours, theirs = (
            kind(gamma=0.02, n_components=10, random_state=0).fit(FRAME) for kind in (LandmarkNystroem, Nystroem)
        )
        assert np.array_equal(ours.components_, A[ours.component_indices_]) and list(ours.feature_names_in_) == list(
            FRAME
        )
        assert (ours.transform(FRAME) ** 2).sum() > (theirs.transform(FRAME) ** 2).sum()
        assert set(theirs.get_params()) < set(ours.get_params())
        assert LandmarkNystroem("sigmoid", n_components=20).fit_transform(A).shape == (60, 20)
