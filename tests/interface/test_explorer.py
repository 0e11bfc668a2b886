"""Tests of `_interface.explorer`."""

import pytest
from examples import NOISY_FRAME

from adaptive_cssp import explore, select_columns


@pytest.mark.slow
def test_the_explorer_opens_on_select_columns():
    explorer = explore(NOISY_FRAME, center=True)
    explorer.held_out.value = True
    assert explorer.selection.cv_error == pytest.approx(select_columns(NOISY_FRAME, 24, center=True, cv=5).cv_error)
