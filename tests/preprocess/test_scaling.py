"""Tests of `_preprocess.scaling`."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import xarray as xr
from examples import COSTS, SHORT, SHORT_FRAME, SITES, SITES_FRAME, STANDARD, short_rng, table

from adaptive_cssp import reconstruction_error, select_columns, select_rows

SHARES = short_rng.dirichlet(np.ones(30), 40).sum(axis=1)
ALMOST_CONSTANT = [np.tile([0.3, 0.1 + 0.2], 20), SHARES, -1e9 * SHARES, np.tile([1, 1 + 2**-23], 20).astype("f4")]


@pytest.mark.parametrize("column", ALMOST_CONSTANT)
@pytest.mark.parametrize("center, scale", [(True, True), (True, False), (False, True)])
def test_constant_up_to_rounding_is_constant(column, center, scale):
    with warnings.catch_warnings(action="ignore"):
        almost, exactly = (
            select_columns(SHORT_FRAME.assign(z=z), 12, center=center, scale=scale) for z in (column, float(column[0]))
        )
    assert almost.relative_error == pytest.approx(exactly.relative_error, abs=1e-6, rel=1e-4)
    assert not center or ("z" not in almost.names and abs(almost.coefficients()).max() < 10)


def test_a_small_spread_is_not_rounding():
    assert select_columns(
        SHORT_FRAME.assign(z=1e9 + 1e-4 * SHORT[::-1, 0]), tol=0.01, center=True, scale=True
    ).names.count("z")


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_rows_of_standardised_columns(form):
    X = (SHORT + 3) * (SHORT > 0) * np.logspace(0, 5, 12)
    s = select_rows(form(X), 3, center="columns", scale="columns")
    assert s.error == pytest.approx(select_rows((X - X.mean(axis=0)) / X.std(axis=0), 3).error)
    with pytest.raises(ValueError, match="same side"):
        select_rows(X, 3, center="columns", scale=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_area_weights_on_a_float32_globe():
    """The guide's weights=np.cos(np.radians(field.lat)) should work where lat is float32 and reaches the poles, as
    it does in float64."""

    coords = dict(lat=np.linspace(-90, 90, 7, dtype="f4"), lon=np.arange(0, 360, 60, dtype="f4"))
    field = xr.DataArray(table(80, 42).to_numpy().reshape(80, 7, 6), coords, ("time", "lat", "lon"))
    assert len(select_columns(field, 4, center=True, weights=np.cos(np.radians(field.lat)))) == 4


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_zero_weights():
    """A weight of 0 means that a column need not be explained."""
    assert len(select_columns(table(), 3, weights=[0, 0, 1, 1, 1, 1, 1, 1, 1, 1], **STANDARD)) == 3


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_weight_of_zero_is_nothing_in_any_unit():
    A = table()
    weights = pd.Series(1.0, A.columns).mask(A.columns == "c0", 0)
    with_it = select_columns(A.assign(c0=1e9 * A.c0), 3, weights=weights, exclude="c0", center=True, cv=3)
    assert with_it.cv_error == pytest.approx(select_columns(A.iloc[:, 1:], 3, center=True, cv=3).cv_error)


@pytest.mark.parametrize("options", [{}, dict(center=True, scale=True)])
def test_weights_are_longer_columns(options):
    selection = select_columns(SITES_FRAME, 4, weights=COSTS, cv=3, **options)
    Z = (SITES - SITES.mean(axis=0)) / SITES.std(axis=0) if options else SITES
    assert selection.error == pytest.approx(select_columns(Z * COSTS**0.5, 4).error)
    assert reconstruction_error(SITES_FRAME.iloc[:, ::-1], selection) == pytest.approx(selection.error)
    plain = select_columns(SITES_FRAME, 4, include=selection, **options)
    assert np.allclose(selection.reconstruct(SITES), plain.reconstruct(SITES), atol=0.2)
