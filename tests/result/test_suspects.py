"""Tests of `_result.suspects`."""

import numpy as np
import pytest
from examples import CLEAN, CLEAN_NEW, spiked

from adaptive_cssp import select_columns

pytestmark = pytest.mark.filterwarnings("ignore:.*(outlier|new reading|too narrow)")


def test_suspects():
    chosen = select_columns(CLEAN, 8, center=True, cv=3)
    readings, other = spiked(chosen), next(name for name in CLEAN_NEW if name not in chosen.names)
    readings.loc["r350", other] += 4
    assert chosen.suspects(CLEAN_NEW).empty and list(chosen.suspects(CLEAN_NEW)) == [
        "row",
        "column",
        "value",
        "expected",
        "z",
    ]
    assert chosen.suspects(readings[chosen.names]).row.tolist() == ["r305"]
    found = chosen.suspects(readings)
    assert found[["row", "column"]].to_numpy().tolist() == [["r305", chosen.names[1]], ["r350", other]]
    assert (
        np.allclose(found.expected, [CLEAN_NEW.loc[at] for at in zip(found.row, found.column, strict=True)], atol=1)
        and found.z.min() > 6
    )


def test_whole_rows_catch_a_chosen_reading_that_the_chosen_cannot():
    chosen, readings = select_columns(CLEAN, 4, center=True), CLEAN_NEW.copy()
    readings.loc["r310", chosen.names[0]] += 5
    assert chosen.suspects(readings[chosen.names]).empty
    assert chosen.suspects(readings)[["row", "column"]].to_numpy().tolist() == [["r310", chosen.names[0]]]
