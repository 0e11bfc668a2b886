"""Tests of `_interface.explorer`."""

import pytest
from examples import NOISY_FRAME
from sklearn.datasets import load_wine

from adaptive_cssp import adaptive_select, explore, select_columns


@pytest.mark.slow
def test_the_explorer_opens_on_select_columns():
    explorer = explore(NOISY_FRAME, center=True)
    explorer.held_out.value = True
    assert explorer.selection.cv_error == pytest.approx(select_columns(NOISY_FRAME, 24, center=True, cv=5).cv_error)


def wine(**changes):
    frame = load_wine(as_frame=True).data
    for name, value in changes.items():
        frame.loc[5, name] = value
    return frame


@pytest.mark.parametrize("method", ["auto", "ADP-Nopt"])
def test_warnings_are_shown_and_their_advice_works(method):
    explorer = explore(wine(hue=-999), center=True, scale=True)
    explorer.method.value = method
    assert "Warning:" in explorer.message.value and "outliers=" in explorer.message.value
    explorer.outliers.value = "drop"
    assert "outliers=" not in explorer.message.value and len(explorer.selection.outliers) >= 1


def test_the_controls_give_what_the_public_calls_give():
    explorer = explore(wine())
    explorer.count.value = 5
    explorer.method.value = "ADP-LVG"
    explorer.c.value = 2
    explorer.count.value = 5
    assert explorer.selection.names == adaptive_select(wine(), 1, [2, 2, 1], backend="leverage", rng=0).names
    explorer.k.value = 50
    assert explorer.selection is None and "k=50 is more than the rank" in explorer.message.value
    explorer.k.value = 0
    explorer.method.value = "auto"
    explorer.center.value = explorer.scale.value = True
    assert explorer.selection.names == select_columns(wine(), 5, center=True, scale=True).names


def test_data_that_no_control_can_mend_is_refused():
    with pytest.raises(ValueError, match="missing="):
        explore(wine(hue=float("nan")))
