"""Tests of `_preprocess.outcome`."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from common import check, refusal
from examples import DECAYING, DECAYING_FRAME, DECAYING_TARGETS, NOISE, SEARCHED, decaying_rng, share
from sklearn.model_selection import StratifiedKFold

from adaptive_cssp import ColumnSelector, Selection, select_columns
from adaptive_cssp.__main__ import main

CLASSES = np.array(["x", "y", "z"])[np.argmax(DECAYING[:, :3], axis=1)]


def test_a_class_of_one_does_not_decide_in_silence():
    labels = np.where(NOISE[:, 7] > 0, "yes", "no")
    labels[0] = "n"
    with pytest.warns(UserWarning, match="'n' have a single row each"):
        select_columns(NOISE, 1, labels=labels, center=True)


def test_a_target_gets_distinct_columns_beyond_the_numerical_rank():
    for rng in map(np.random.default_rng, range(10)):
        peaks = np.exp(-9 * (np.linspace(0, 1, 60) - rng.random((40, 1))) ** 2)
        assert len(set(select_columns(peaks, 54, target=rng.normal(size=40), center=True))) == 54


class TestTargets:
    @pytest.mark.parametrize("mix", [0, 0.3, 1])
    @pytest.mark.parametrize(
        "X", [DECAYING, np.tile(DECAYING, (3, 1)), sp.csr_array(DECAYING)], ids=["dense", "tall", "sparse"]
    )
    def test_against_brute_force(self, X, mix):
        T = DECAYING_TARGETS
        s = select_columns(X, 3, target=np.tile(T, (X.shape[0] // 60, 1)), mix=mix, penalty=0)

        def objective(S):
            return (1 - mix) * share(DECAYING[:, S], T) + mix * share(DECAYING[:, S], DECAYING)

        assert objective(s) == pytest.approx(min(objective(list(S)) for S in combinations(range(10), 3)))
        assert s.target_error == pytest.approx(share(DECAYING[:, s], T) ** 0.5) == s.to_frame().target_error.iloc[-1]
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
        T, Z = np.linalg.qr(indicators - indicators.mean(axis=0))[0], DECAYING - DECAYING.mean(axis=0)
        s = select_columns(DECAYING, 2, labels=CLASSES, center=True)
        assert s.target_error**2 == pytest.approx(min(share(Z[:, list(S)], T) for S in combinations(range(10), 2)))
        for same in (list(CLASSES), pd.Categorical(CLASSES), pd.Series(CLASSES, DECAYING_FRAME.index)[::-1]):
            assert list(select_columns(DECAYING_FRAME, 2, labels=same, center=True)) == list(s)

    def test_a_target_is_treated_as_the_matrix_is(self):
        shuffled = pd.DataFrame(DECAYING_TARGETS * [1, 1e6] + 50, DECAYING_FRAME.index).sample(frac=1, random_state=0)
        s = select_columns(DECAYING_FRAME, 3, target=shuffled, center=True, scale=True)
        assert s.target_error**2 == pytest.approx(
            share(
                (DECAYING - DECAYING.mean(axis=0))[:, s],
                (DECAYING_TARGETS - DECAYING_TARGETS.mean(axis=0)) / DECAYING_TARGETS.std(axis=0),
            )
        )

    def test_cv_and_tol_are_about_the_target(self):
        noise = select_columns(
            decaying_rng.normal(size=(40, 500)), 10, target=decaying_rng.normal(size=40), center=True, cv=5
        )
        assert noise.target_error < 0.3 and noise.cv_error > 0.95
        s = select_columns(DECAYING, tol=0.5, target=DECAYING_TARGETS, cv=4, center=True)
        assert s.target_error < s.cv_error <= 0.5
        assert 0.3 < select_columns(DECAYING, 3, labels=CLASSES, center=True, cv=StratifiedKFold(3)).cv_error < 0.95
        fold = [(np.arange(40), np.arange(40, 60))]
        assert select_columns(DECAYING, 3, target=DECAYING[:, :3] @ [1, 2, 3] + 9, cv=fold, center=True).cv_error < 1e-8

    @pytest.mark.parametrize(
        "options, message",
        [
            (dict(target=DECAYING_TARGETS[:59]), "60 entries"),
            (dict(target=pd.Series(DECAYING_TARGETS[:, 0], DECAYING_FRAME.index.str.upper())), "lacks the row"),
            (dict(target=np.where(DECAYING[:, 0] > 0, np.nan, 1)), "missing"),
            (dict(target=CLASSES), "labels="),
            (dict(target="a"), "values themselves"),
            (dict(target=np.full(60, 0.1), center=True), "constant"),
            (dict(labels=[None, *CLASSES[1:]]), "missing for 1 row"),
            (dict(labels=["x"] * 60), "single class"),
            (dict(labels=DECAYING_TARGETS[:, 0]), "target="),
            (dict(labels=CLASSES, target=DECAYING_TARGETS), "target cannot be combined with labels"),
            (dict(labels=CLASSES, k=2), "labels cannot be combined with k"),
            (dict(mix=0.5), "neither"),
            (dict(target=DECAYING_TARGETS, mix=2), "mix"),
        ],
    )
    def test_errors(self, options, message):
        with pytest.raises((ValueError, TypeError), match=message):
            select_columns(DECAYING_FRAME, 2, **options)

    @pytest.mark.filterwarnings("ignore")
    def test_the_selector(self):
        assert list(ColumnSelector(2, supervise="labels").fit(DECAYING, CLASSES).indices_) == list(
            select_columns(DECAYING, 2, labels=CLASSES)
        )

    def test_the_command_line(self, tmp_path, capsys):
        DECAYING_FRAME.assign(y=DECAYING_TARGETS[:, 0], kind=np.unique(CLASSES, return_inverse=True)[1]).to_csv(
            path := tmp_path / "in.csv"
        )

        def run(*flags):
            assert main(["select", str(path), "--json", *flags]) == 0
            return json.loads(capsys.readouterr().out)

        by_target = run("-n", "2", "--target", "y", "--drop", "kind", "--save", str(tmp_path / "kept"))
        assert by_target["target_error"] == pytest.approx(
            select_columns(DECAYING_FRAME, 2, target=DECAYING_TARGETS[:, 0]).target_error
        )
        assert Selection.load(tmp_path / "kept").target_error == by_target["target_error"]
        assert (
            run("-n", "2", "--labels", "kind", "--drop", "y")["names"]
            == select_columns(DECAYING_FRAME, 2, labels=CLASSES).names
        )
        assert len(run("-n", "1", "--groups", "p,p,p,q,q,q,r,r,r,s,s,s")["names"]) == 3
        DECAYING_FRAME.corr().to_csv(path)
        assert (
            run("--min-r2", "0.7", "--covariance")["names"]
            == select_columns(DECAYING_FRAME, min_r2=0.7, center=True).names
        )
        assert "'nope'" in refusal(f"select {path} -n 2 --labels nope")
