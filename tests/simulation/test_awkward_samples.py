"""Inputs that commonly break geostatistics programs."""

import numpy as np
import pandas as pd
import pytest
from support import wells

import geodask as gd

pytestmark = pytest.mark.slow

GRID = gd.Grid((24, 20), (5, 5), (10, 10))
MODEL = gd.Variogram(0.1, [gd.Spherical(0.9, 80)])
WELLS = pd.DataFrame(wells())
COORDS, VALUES = WELLS[["x", "y"]].to_numpy(), WELLS["thickness"].to_numpy()


@pytest.fixture(params=["sgs", "spectral", "lu", "pfield"])
def simulate(request):
    def run(coords, values, grid=GRID, model=MODEL, **keys):
        return gd.simulate(grid, model, coords, values, realizations=32, method=request.param, **keys).values

    return run


def test_samples_at_one_place_are_merged_and_named(simulate):
    with pytest.warns(gd.GeodaskWarning, match="at one place.*rows 0, 25; rows 3, 26"):
        fields = simulate(np.vstack([COORDS, COORDS[0], COORDS[3] + 1e-9]), np.r_[VALUES, 30, 2])
    column, row = (COORDS[0] // 10).astype(int)
    np.testing.assert_allclose(fields[:, row, column], (VALUES[0] + 30) / 2)


def test_samples_in_one_cell_are_averaged_and_counted(simulate):
    with pytest.warns(gd.GeodaskWarning, match="averaged 2 samples that share a cell, into 1 cell"):
        fields = simulate(np.vstack([COORDS, COORDS[0] + 3]), np.r_[VALUES, 30])
    column, row = (COORDS[0] // 10).astype(int)
    np.testing.assert_allclose(fields[:, row, column], (VALUES[0] + 30) / 2)


def test_a_gaussian_model_without_nugget_is_stabilized(simulate):
    coords, values = [[55, 55], [65, 55], [75, 55], [65, 65], [155, 105]], [1, -1, 1.2, 0.3, 0]
    with pytest.warns(gd.GeodaskWarning, match=r"added a nugget of 0\.\d+ .* to stabilize"):
        fields = simulate(coords, values, model=gd.Variogram(structures=[gd.Gaussian(1, 300)]), transform="none")
    assert np.abs(fields).max() < 6
    np.testing.assert_allclose(fields[:, 5, 6], -1)


def test_utm_coordinates_give_the_same_bits(simulate):
    shift = np.array([500_000, 6_700_000])
    far = gd.Grid(GRID.shape, GRID.origin + shift, GRID.spacing)
    coords = COORDS + [5, 2.3]  # on the cells' edges
    np.testing.assert_array_equal(
        simulate(coords + shift, VALUES, far, declustering="cell"),
        simulate(coords, VALUES, declustering="cell"),
    )


def test_integers_float32_lists_and_pandas_are_converted(simulate):
    whole = np.round(VALUES)
    expected = simulate(COORDS, whole)
    for coords, values in [
        (COORDS.astype(int), whole.astype(np.int32)),
        (COORDS.astype(np.float32), whole.astype(np.float32)),
        (COORDS.tolist(), whole.tolist()),
        (WELLS[["x", "y"]], pd.Series(whole, index=range(100, 125))),
    ]:
        np.testing.assert_array_equal(simulate(coords, values), expected)


def test_missing_values_are_dropped_and_counted(simulate):
    with pytest.warns(gd.GeodaskWarning, match="dropped 3 of 28 samples"):
        fields = simulate(np.vstack([COORDS, COORDS[:3] + 20]), np.r_[VALUES, np.nan, -999, 1e21])
    np.testing.assert_array_equal(fields, simulate(COORDS, VALUES))


def test_a_spike_at_zero_survives():
    random = np.random.default_rng(0)
    coords = np.indices((15, 15)).reshape(2, -1).T * 10.0
    values = np.where(np.arange(225) % 5 < 2, 0, random.lognormal(size=225))
    grid, model = gd.Grid((150, 150), (0, 0), (1, 1)), gd.Variogram(0.2, [gd.Spherical(0.8, 4)])
    fields = gd.simulate(grid, model, coords, random.permutation(values), realizations=32).values
    assert np.mean(fields == 0) == pytest.approx(0.4, abs=0.01)
    assert fields.min() == 0


@pytest.mark.parametrize(
    ("count", "values", "cause"),
    [(25, [3.5] * 25, "constant"), (1, [3.5], "only one sample"), (2, [3, 4], "only 2 samples")],
)
def test_a_poor_histogram_is_named(simulate, count, values, cause):
    with pytest.warns(gd.GeodaskWarning, match=cause):
        fields = simulate(COORDS[:count], values)
    assert (fields.min(), fields.max()) == (min(values), max(values))


def test_with_no_sample_in_reach_the_prior_is_simulated(simulate):
    with pytest.warns(gd.GeodaskWarning, match="no sample lies in or near the grid"):
        fields = simulate(COORDS + 1e5, VALUES - 12, transform="none")
    np.testing.assert_array_equal(fields, simulate(None, None))


@pytest.mark.parametrize(
    ("coords", "model", "message"),
    [(COORDS / 100 + [2, 58], MODEL, "look like degrees"), (COORDS, MODEL.scaled(14), "add up to 14")],
)
def test_suspicious_input_is_warned_of(coords, model, message):
    with pytest.warns(gd.GeodaskWarning, match=message):
        gd.simulate(GRID, model, coords, VALUES)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"neighbors": 5}, "Did you mean 'neighbours'"),
        ({"method": "sgss"}, "Did you mean 'sgs'"),
        ({"bounds": (10, 12)}, "cut into the data"),
        ({"realizations": 0}, "whole number from 1"),
        ({"weights": -VALUES}, "no usable declustering weight"),
        ({"values": VALUES[1:]}, "one number for each"),
        ({"values": VALUES * np.nan}, "no sample has both"),
        ({"values": VALUES - 12, "transform": "log"}, "above 0"),
        ({"coords": COORDS.T}, r"shape \(n, 2\)"),
    ],
)
def test_bad_arguments_are_refused(keys, message):
    with pytest.raises(gd.InputError, match=message):
        gd.simulate(GRID, MODEL, **{"coords": COORDS, "values": VALUES} | keys)
