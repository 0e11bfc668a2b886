"""Tests of `_result.reasons`."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from examples import KNOWN, STANDARD, WHOLE, table

from adaptive_cssp import Budget, Covariance, Quota, Spacing, select_columns, select_rows


@pytest.mark.parametrize(
    "options",
    [
        {},
        dict(exclude=[0, 3, 5], weights=np.arange(1.0, 13)),
        dict(target=WHOLE[:40, :2] ** 2),
        dict(groups=[0, 0, 1, 1, 1, 2, 3, 3, 4, 5, 5, 6]),
        dict(rules=[Budget(np.arange(12), 14), Quota([8, 9, 10], 1), Spacing(2, np.arange(12))]),
        dict(include=[1, 2, 4]),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, lambda X: X * np.exp(1j * np.arange(12))])
def test_reasons_against_brute_force(options, form):
    X = WHOLE[:40].copy()
    X[:, 4] = X[:, 1] - X[:, 2]
    selection, groups = select_columns(form(X), 3, **options), np.array(options.get("groups", range(12)))
    table, T = selection.reasons(form(X)), options.get("target", X * np.sqrt(options.get("weights", 1)))

    def left(units):
        C = X[:, np.isin(groups, units)]
        return np.linalg.norm(T - C @ np.linalg.lstsq(C, T, rcond=1e-10)[0]) ** 2 / np.linalg.norm(T) ** 2

    def may(units):
        is_kept = sum(units) <= 14 and {8, 9, 10} & set(units) and np.diff(np.sort(units)).min() >= 2
        return not set(units) & set(options.get("exclude", ())) and ("rules" not in options or is_kept)

    held = set(groups[selection])
    for unit, row in zip(groups[selection], table.itertuples(), strict=True):
        rest = list(held - {unit})
        swaps = {new: left([*rest, new]) - left(list(held)) for new in set(groups) - held if may([*rest, new])}
        assert row.loss == pytest.approx(left(rest) - left(list(held)), abs=1e-10)
        if swaps:
            assert row.substitute_loss == pytest.approx(min(swaps.values()), abs=1e-10) == swaps[row.substitute]
        else:
            assert row.substitute is None and np.isnan(row.substitute_loss)
    assert table.stands_for.tolist() == [(selection.coverage().nearest == j).sum() for j in selection]


def test_reasons_for_other_inputs(monkeypatch):
    selection = select_columns(KNOWN, 3, center=True)
    table = selection.reasons(KNOWN)
    for other in (
        selection.reasons(KNOWN.iloc[:, ::-1]),
        select_columns(S := Covariance(KNOWN.cov()), include=selection).reasons(S),
        select_rows(KNOWN.T, include=selection.names, center=True).reasons(KNOWN.T),
    ):
        pd.testing.assert_frame_equal(other, table)
    monkeypatch.setattr("adaptive_cssp._search.substitutes.STORED_SIDE", 2)
    rough = selection.reasons(KNOWN)
    assert np.allclose(rough.loss, table.loss) and np.allclose(rough.substitute_loss, table.substitute_loss, atol=0.01)


def test_reasons_refuses_other_rows_when_scaled():
    A = table(400)
    chosen = select_columns(A.iloc[:200, 1:], 3, target=A.c0[:200], **STANDARD)
    with pytest.raises(ValueError, match="must be the matrix that the columns were chosen from"):
        chosen.reasons(A.iloc[200:, 1:])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_reasons_does_not_prefer_a_seldom_observed_column():
    """The search passes over a column seen in 4% of the rows. reasons should not then call it better than the
    chosen one: without mix no substitute_loss should be negative."""
    g, A = np.random.default_rng(0), table(noise=0)
    A = A + 0.8 * g.normal(size=A.shape)
    A["rare"] = table(noise=0).c7.where(A.index < 8)
    chosen = select_columns(A, 3, missing="model", **STANDARD)
    why = chosen.reasons(A)
    assert "rare" in chosen.names or not ((why.substitute == "rare") & (why.substitute_loss < -1e-6)).any()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_reasons_with_a_text_column_beside():
    """score, predict and reconstruct pass over an id column, and reasons passes over a numeric one. It should pass
    over text too."""
    A = table()
    assert len(select_columns(A, 3, **STANDARD).reasons(A.assign(id="a"))) == 3
