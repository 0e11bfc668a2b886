"""Tests of `_intake.matching`."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import NOISE, RANK_4, SHORT, SHORT_FRAME, SHUFFLED

from adaptive_cssp import reconstruction_error, select_columns, select_rows


def test_a_series_goes_by_position_against_an_array():
    y = pd.Series(NOISE[:, 7] > 0, SHUFFLED)
    assert list(select_columns(NOISE, 1, labels=y, center=True)) == [7]


def test_an_integer_that_is_both_a_position_and_a_group_key_gives_a_warning():
    with pytest.warns(UserWarning, match="(?i)group"):
        selection = select_columns(RANK_4, 1, groups=np.repeat([1, 2, 3, 4], 3), include=[3])
    assert sorted(selection) == [3, 4, 5]  # the meaning stays


def test_default_labels_are_not_matched_to_integer_names():
    selection = select_columns(pd.DataFrame(RANK_4, columns=range(1, 13)), 4, exclude=[12])
    assert np.allclose(selection.reconstruct(pd.DataFrame(RANK_4)), selection.reconstruct(RANK_4))


def test_default_labels_do_not_reorder_the_chosen_columns_in_silence():
    selection = select_columns(RANK_4, 3, include=[2, 0, 1])
    with pytest.warns(UserWarning, match="X has the labels 0, 1, 2, …, and was matched by them"):
        selection.reconstruct(pd.DataFrame(RANK_4[:, selection]))


def test_float32_coordinates_match_as_they_are_written():
    field = xr.DataArray(RANK_4, dims=["time", "depth"], coords={"depth": (np.arange(1, 13) / 10).astype("f4")})
    assert select_columns(field, 3, include=[0.3]).indices[0] == 2


def test_one_rule_matches_a_selection_to_a_frame():
    selection, backwards = select_columns(RANK_4, 4), pd.DataFrame(RANK_4).iloc[:, ::-1]
    assert np.allclose(selection.reconstruct(backwards), selection.reconstruct(RANK_4))
    assert list(selection.reconstruct(backwards)) == list(range(12))
    assert reconstruction_error(backwards, selection) == pytest.approx(selection.error)
    from_one = pd.DataFrame(RANK_4, columns=range(1, 13))
    assert np.allclose(selection.reconstruct(from_one), selection.reconstruct(RANK_4))
    assert reconstruction_error(from_one, selection) == pytest.approx(selection.error)


def test_masks_are_aligned_by_label():
    mask = pd.Series(SHORT_FRAME.columns.isin(list("abcdefghi")), SHORT_FRAME.columns)
    for same in (mask[::-1], mask[::-1].astype("boolean"), mask[::-1].to_dict(), mask.reset_index(drop=True)):
        assert sorted(select_columns(SHORT_FRAME, 3, exclude=same).names) == ["j", "k", "l"]
    assert select_columns(SHORT_FRAME, 3, include=~mask[::-1]).names == ["j", "k", "l"]
    assert select_columns(SHORT, 3, include=~mask.reset_index(drop=True)[::-1]).indices.tolist() == [9, 10, 11]
    assert select_rows(SHORT_FRAME, 1, include=(SHORT_FRAME.a == SHORT_FRAME.a["r3"]).sort_values()).names == ["r3"]
    with pytest.raises(ValueError, match="lacks the column.*'a'"):
        select_columns(SHORT_FRAME, 3, exclude=mask.rename({"a": "zz"}))


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda mask: np.array(mask, float)])
def test_a_mask_of_zeros_and_ones_is_refused(form):
    for option in ("include", "exclude"):
        with pytest.raises(ValueError, match="booleans"):
            select_columns(SHORT, 3, **{option: form([0] * 10 + [1, 1])})
    assert select_columns(SHORT[:, :2], 2, include=[1, 0]).indices.tolist() == [1, 0]


def test_integer_names():
    numbered = SHORT_FRAME.set_axis(range(1, 13), axis=1)
    s = select_columns(numbered, 4)
    for keys in (s.names, np.array(s.names)):
        with pytest.raises(ValueError, match="ambiguous"):
            reconstruction_error(numbered, keys)
    for keys in (s, s.indices, s.indices[::-1], pickle.loads(pickle.dumps(s)).indices):
        assert reconstruction_error(numbered, keys) == pytest.approx(s.error)
