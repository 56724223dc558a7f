"""What every method that claims the model's covariance must do, against dense simple kriging."""

import math

import dask
import numpy as np
import pytest
from scipy import stats
from support import assert_gaussian, centres, dense_posterior

import geodask as gd

METHODS = {
    "sgs": {"method": "sgs"},
    "spectral": {},
    "sgs, tiled": {"method": "sgs", "tile": (7, 5)},
    "spectral, tiled": {"tile": (7, 5)},
    "lu": {"method": "lu"},
}
ON_ANY_GRID = {"sgs": {"method": "sgs", "tile": (64, 50)}, "spectral": {}, "spectral, tiled": {"tile": (64, 50)}}
FLAT = gd.Grid((13, 9), (100, 50), (2, 3))
SOLID = gd.Grid((6, 5, 4), (0, 0, 0), (4, 4, 1))
CASES = {
    "nested 2-D": (
        FLAT,
        gd.Variogram(0.1, [gd.Spherical(0.5, (20, 8), (30,)), gd.Exponential(0.9, (30, 14), (110,))]),
    ),
    "smooth 2-D": (FLAT, gd.Variogram(0.01, [gd.Gaussian(2, (18, 9), (60,))])),
    "rotated 3-D": (SOLID, gd.Variogram(0.05, [gd.Spherical(1, (24, 12, 3), (30, 20, 10))])),
    "zonal 3-D": (
        SOLID,
        gd.Variogram(0, [gd.Exponential(0.6, (15, 15, 3)), gd.Spherical(0.4, (math.inf, math.inf, 3))]),
    ),
    "long 2-D": (
        FLAT,
        gd.Variogram(0.02, [gd.Exponential(0.5, (900, 200), (30,)), gd.Spherical(0.5, (math.inf, 15), (70,))]),
    ),
    "nugget": (FLAT, gd.Variogram(1.5)),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("case", "samples"), [*((case, 7) for case in CASES), ("long 2-D", 0), ("nested 2-D", 0)])
def test_mean_and_covariance_equal_dense_simple_kriging(method, case, samples):
    count = 800 if "tile" in METHODS[method] else 2400
    (grid, model), random = CASES[case], np.random.default_rng(1)
    targets = centres(grid)
    coords, values = targets[random.choice(grid.size, samples, replace=False)], random.normal(size=samples)
    coords[:1] = targets[0] - grid.spacing  # just outside the grid
    fields = gd.simulate(
        grid,
        model,
        coords,
        values + 10,
        realizations=count,
        seed=2,
        transform="none",
        mean=10,
        **METHODS[method],
    )
    assert_gaussian(fields.values.reshape(count, -1) - 10, *dense_posterior(model, targets, coords, values))


@pytest.mark.slow
@pytest.mark.parametrize("method", ON_ANY_GRID)
def test_data_histogram_and_variogram_are_reproduced(method):
    grid, model = gd.Grid((160, 160), (0, 0), (1, 1)), gd.Variogram(0.1, [gd.Spherical(0.9, 10)])
    coords = centres(gd.Grid((14, 14), (3, 3), (12, 12)))[:, :2] % 160  # beyond the range, so independent
    values = np.random.default_rng(4).permutation(stats.lognorm(0.8).ppf((np.arange(196) + 0.5) / 196))
    fields = gd.simulate(grid, model, coords, values, realizations=32, seed=1, **ON_ANY_GRID[method]).values
    at_samples = fields[:, coords[:, 1].astype(int), coords[:, 0].astype(int)]
    np.testing.assert_array_equal(at_samples, np.tile(values.astype(np.float32), (32, 1)))
    for level in (0.1, 0.5, 0.9):
        shares = (fields < stats.lognorm(0.8).ppf(level)).mean(axis=(1, 2))
        assert abs(shares.mean() - level) < 4 * stats.sem(shares) + 0.5 / 196
    scores = np.log(fields) / 0.8
    for lag in (1, 4, 12):
        halves = ((scores[:, lag:] - scores[:, :-lag]) ** 2).mean(axis=(1, 2)) / 2
        # The tails stop at the data's range, which takes 1 % off the variance.
        assert abs(halves.mean() / model.semivariance([0, lag]) - 0.99) < 4 * stats.sem(halves) + 0.01


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_one_realization_is_the_same_alone_and_in_any_ensemble(method):
    grid, model = CASES["nested 2-D"]
    many, few = (gd.simulate(grid, model, realizations=n, seed=3, **METHODS[method]) for n in (1_000, 732))
    again = few.isel(realization=731)
    assert len(dask.optimize(again.data)[0].dask) < 12
    np.testing.assert_array_equal(again, many.values[731])
    assert not np.array_equal(again, gd.simulate(grid, model, realizations=732, seed=4, **METHODS[method])[731])


@pytest.mark.parametrize("method", ON_ANY_GRID)
def test_azimuth_30_runs_along_the_bearing_030(method):
    model = gd.Variogram(0.01, [gd.Spherical(1, (30, 6), (30,))])
    fields = gd.simulate(gd.Grid((60, 60), (0, 0), (1, 1)), model, realizations=16, **ON_ANY_GRID[method])

    def semivariance(east, north):
        return float(((fields - fields.shift(x=east, y=north)) ** 2).mean()) / 2

    assert semivariance(4, 7) == pytest.approx(0.40, abs=0.08)
    assert min(semivariance(-4, 7), semivariance(7, 4), semivariance(7, -4)) > 0.7


def test_lu_on_points_keeps_true_positions_and_takes_repeats():
    random, model = np.random.default_rng(0), CASES["rotated 3-D"][1]
    coords, values = random.uniform(0, 10, (6, 3)), random.normal(size=6)
    points = np.vstack([random.uniform(0, 10, (30, 3))[[*range(30), 4]], coords[2]])
    fields = gd.simulate(points, model, coords, values, realizations=4000, transform="none")
    assert fields.dims == ("realization", "point")
    assert_gaussian(fields.values, *dense_posterior(model, points, coords, values))


@pytest.mark.parametrize("tile", [None, (7, 5)])
def test_pfield_has_kriging_s_local_distributions_and_its_own_correlation(tile):
    (grid, model), own = CASES["nested 2-D"], {"structures": [{"model": "gaussian", "sill": 5, "range": 12}]}
    targets = centres(grid)
    coords, values = targets[[3, 40, 41, 99]], np.array([1.0, -1, 0, 2])
    keys = {"method": "pfield", "transform": "none", "probability_variogram": own, "tile": tile}
    with pytest.warns(gd.GeodaskWarning, match="local extremes"):
        fields = gd.simulate(grid, model, coords, values, realizations=2000, **keys).values.reshape(2000, -1)
    mean, covariance = dense_posterior(model, targets, coords, values)
    deviation = np.sqrt(np.maximum(np.diag(covariance), 0))
    correlation = np.exp(-3 * ((targets[:, None] - targets) ** 2).sum(axis=2) / 144)
    assert_gaussian(fields, mean, correlation * np.outer(deviation, deviation))


@pytest.mark.parametrize(("method", "mend"), [("lu", "spectral"), ("spectral", "sgs")])
def test_past_its_limit_a_method_points_to_another(method, mend):
    grid = gd.Grid((9000, 9000), (0, 0), (1, 1))
    coords = 60 * centres(gd.Grid((150, 150), (0, 0), (1, 1)))
    with pytest.raises(gd.InputError, match=f'at most 20,000.*method = "{mend}"'):
        gd.simulate(grid, CASES["nugget"][1], coords, np.arange(len(coords)), method=method)


@pytest.mark.slow
@pytest.mark.parametrize("tile", [None, (4, 3)])
@pytest.mark.parametrize("case", CASES)
def test_conjugate_gradients_give_the_realizations_that_a_factor_does(case, tile, monkeypatch):
    (grid, model), random = CASES[case], np.random.default_rng(1)
    coords, values = random.permutation(centres(grid))[:90], random.normal(size=90)
    coords[:1] = centres(grid)[0] - grid.spacing  # just outside the grid
    keys = {"realizations": 4, "transform": "none", "tile": tile}
    factored = gd.simulate(grid, model, coords, values, **keys).values
    monkeypatch.setattr("geodask.simulation.spectral.MOST_POINTS", 0)
    iterated = gd.simulate(grid, model, coords, values, **keys).values
    np.testing.assert_allclose(iterated, factored, atol=5e-3)
