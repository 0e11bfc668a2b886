"""Tests of `_files.dates`."""

import numpy as np
import pandas as pd
import pytest
from examples import NOISY_FRAME

from adaptive_cssp import select_columns
from adaptive_cssp._files.dates import is_date, order_in_time


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y %H:%M", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"])
def test_a_stopped_column_is_noticed_with_any_dates(spelling):
    dates = pd.date_range("2031-12-01", periods=len(NOISY_FRAME)).strftime(spelling)
    A = NOISY_FRAME.set_axis(dates).copy()
    A.iloc[20:, 0] = np.nan
    with pytest.warns(UserWarning, match=f"no value after {dates[19]}"):
        select_columns(A[::-1], 3, center=True, missing="mean", include=[0])


def test_other_labels_are_no_dates():
    assert not any(map(is_date, ["marker 12", "s12", "1.5", "10234567", "decoy12", 7]))
    assert order_in_time(["45/45/45", "46/46/46"]) is None
