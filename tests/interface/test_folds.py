"""Tests of `_interface.folds`."""

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, TimeSeriesSplit

from adaptive_cssp._interface.folds import Splitting, inner_folds

ROWS = np.arange(60)
RNG = np.random.default_rng(0)


@pytest.mark.parametrize("splitter", [GroupKFold(3), GroupKFold(10), LeaveOneGroupOut()])
def test_inner_folds_keep_the_users_groups_apart(splitter):
    groups = ROWS % 20
    own = list(splitter.split(ROWS, None, groups))
    for rows in (ROWS, own[0][0]):
        inner = inner_folds(rows, Splitting(own, are_own=True), None, RNG)
        assert 2 <= len(inner) <= 5 and sum(len(test) for _, test in inner) == len(rows)
        assert not any(set(groups[rows[train]]) & set(groups[rows[test]]) for train, test in inner)


def test_inner_folds_keep_the_future_from_the_past():
    own = list(TimeSeriesSplit(8).split(ROWS))
    for rows in (ROWS, own[3][0]):
        assert all(
            train.max() < test.min() for train, test in inner_folds(rows, Splitting(own, are_own=True), None, RNG)
        )


def test_shuffled_inner_folds_spread_the_classes():
    classes = (ROWS < 5).astype(int)
    assert {classes[test].sum() for _, test in inner_folds(ROWS, Splitting(), classes, RNG)} == {1}
