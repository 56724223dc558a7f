import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import geodask as gd


def gappy(shape, seed=0):
    random = np.random.default_rng(seed)
    return np.where(random.random(shape) < 0.2, np.nan, 1e6 + random.lognormal(size=shape).cumsum(axis=-1))


@pytest.mark.parametrize("shape", [(30,), (7, 12), (4, 1, 9), (3, 5, 6)])
def test_the_fft_agrees_with_every_pair_taken_in_turn(shape):
    field = gappy(shape)
    found = gd.grid_variogram(field, lags=100)
    cells, values = np.argwhere(np.isfinite(field)), field[np.isfinite(field)]
    offsets = tuple(np.moveaxis(cells - cells[:, None] + np.array(shape) - 1, -1, 0))
    pairs, sums = np.zeros((2, *(2 * np.array(shape) - 1)))
    np.add.at(pairs, offsets, 1)
    np.add.at(sums, offsets, (values - values[:, None]) ** 2 / 2)
    assert_array_equal(found.pairs, pairs)
    assert_allclose(found.value, sums / np.where(pairs, pairs, np.nan), rtol=1e-8)


@pytest.mark.parametrize(
    ("measure", "is_cross"),
    [("general_relative", False), ("semivariogram", True), ("covariance", True), ("correlogram", True)],
)
def test_a_raster_from_north_to_south_agrees_with_the_map_of_its_cells(measure, is_cross):
    places = {"y": 1000 - 20.0 * np.arange(9), "x": 20.0 * np.arange(11)}
    field, other = (xr.DataArray(gappy((9, 11), seed) - 1e6, places) for seed in (0, 1))
    keys = {"lags": 3, "measure": measure, "transform": "power"}
    found = gd.grid_variogram(field, other=other.T if is_cross else None, **keys)
    coords = np.stack(np.meshgrid(places["x"], places["y"]), axis=-1).reshape(-1, 2)
    expected = gd.variogram_map(
        coords, field.values.ravel(), lag=20, other=other.values.ravel() if is_cross else None, **keys
    )
    xr.testing.assert_allclose(found.where(expected.pairs > 0), expected.where(expected.pairs > 0), rtol=1e-9)


def test_a_lazy_ensemble_gives_a_variogram_for_each_realization():
    fields = xr.DataArray(gappy((3, 6, 8)), dims=("realization", "y", "x"))
    found = gd.grid_variogram(fields.chunk(realization=2, x=3), lags=(3, 1), spacing=(10, 5))
    assert_array_equal(found.x_lag, 10 * np.arange(-3, 4))
    assert_allclose(found.value.sel(x_lag=0, y_lag=5), (fields.diff("y") ** 2).mean(("y", "x")) / 2)


@pytest.mark.parametrize(
    ("wrong", "mend"),
    [
        ({"measure": "madogram"}, "experimental_variogram"),
        ({"lags": (1, 2, 3)}, "each of x, y"),
        ({"spacing": 0}, "positive distance"),
        ({"other": np.ones((2, 2))}, "not on the grid"),
        ({"field": xr.DataArray([1, 2, 3], {"x": [0, 1, 5]})}, "not evenly spaced"),
        ({"field": xr.DataArray([1, 2, 3], dims="time")}, "named x, y or z"),
    ],
)
def test_bad_arguments_come_with_the_mend(wrong, mend):
    with pytest.raises(gd.InputError, match=mend):
        gd.grid_variogram(**{"field": np.ones((3, 4)), **wrong})
