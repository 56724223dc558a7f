import math

import numpy as np
import pytest
from scipy import stats
from support import centres, dense_posterior

import geodask as gd
from benchmarks.exact_spread import exact_deviation, sgs_deviation
from benchmarks.harness import columns, vertical_wells
from geodask.kriging import dual
from geodask.model.grid import Box
from geodask.numerics.arrays import in_three_dimensions
from geodask.numerics.noise import realization_keys
from geodask.simulation.method import Problem
from geodask.simulation.sgs import SequentialGaussian
from geodask.simulation.unconditional import UnconditionalField

FLAT, SOLID = gd.Grid((96, 96), (0, 0), (1, 1)), gd.Grid((36, 36, 16), (0, 0, 0), (1, 1, 1))
CASES = {
    "2-D": (FLAT, gd.Variogram(0.05, [gd.Spherical(0.95, (30, 18), (30,))]), columns(FLAT.shape, 25)),
    "2-D, long": (FLAT, gd.Variogram(0.05, [gd.Exponential(0.95, 300)]), columns(FLAT.shape, 10)),
    "3-D": (SOLID, gd.Variogram(0.05, [gd.Spherical(0.95, (16, 8, 4), (30,))]), vertical_wells(SOLID.shape, 8)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("tile", [None, (18, 18, 8)])
def test_sgs_has_the_spread_of_the_domain_mean_within_a_tenth(case, tile):
    grid, model, cells = CASES[case]
    cells = in_three_dimensions(cells)
    ours = sgs_deviation(SequentialGaussian(Problem(grid, model, cells)), grid.box.split(tile or grid.box.counts))
    assert ours / exact_deviation(grid, model, cells) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["spectral", "sgs", "pfield"])
def test_tiles_have_no_seams_and_spectral_has_the_exact_spread(case, method):
    (grid, model, cells), count, side = CASES[case], 160 if case == "3-D" else 480, CASES[case][0].shape[0] // 2
    values = np.random.default_rng(0).normal(size=len(cells)) if method == "spectral" else None
    keys = {"realizations": count, "method": method, "transform": "none", "tile": (side, side, 8)[: grid.ndim]}
    fields = gd.simulate(grid, model, None if values is None else cells, values, **keys).values
    if method == "spectral":
        ratio = fields.reshape(count, -1).mean(axis=1).std() / exact_deviation(grid, model, in_three_dimensions(cells))
        assert ratio == pytest.approx(1, abs=3.3 / math.sqrt(2 * count))
        fields = gd.simulate(grid, model, **keys).values
    for axis, edge in zip(range(grid.ndim), keys["tile"], strict=True):
        steps = np.moveaxis(np.diff(fields, axis=-1 - axis), -1 - axis, 1).reshape(count, grid.shape[axis] - 1, -1)
        squares = (steps**2).mean(axis=2)
        excess = squares[:, edge - 1] - np.delete(squares, edge - 1, axis=1).mean(axis=1)
        assert abs(excess.mean()) < 3.8 * stats.sem(excess)


@pytest.mark.slow
def test_tiled_sgs_is_all_but_the_same_field_as_untiled():
    grid, model = gd.Grid((200, 150), (0, 0), (1, 1)), gd.Variogram(0.01, [gd.Gaussian(0.99, 30)])
    whole, tiled = (gd.simulate(grid, model, method="sgs", tile=tile).values for tile in (None, (32, 40)))
    assert np.abs(whole - tiled).max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("tile", [None, (16, 16, 8)])
@pytest.mark.parametrize(
    "structure",
    [
        gd.Spherical(1, (2000, 10, 5), (45,)),
        gd.Exponential(1, (math.inf, math.inf, 8), (30, 10)),
        gd.Exponential(1, (12, 12, math.inf)),
        gd.Gaussian(1, (90, 40, 10), (30, 20, 10)),
        gd.Spherical(1, 20),
    ],
)
def test_the_covariance_is_the_model_s_and_its_error_is_recorded(structure, tile):
    model, grid = gd.Variogram(structures=[structure]), gd.Grid((30, 24, 12), (0, 0, 0), (1, 1, 1))
    error = UnconditionalField(model, grid, grid.box, tile).error
    assert error.largest <= 0.01
    assert error.domain_mean <= 0.02
    fields = gd.simulate(grid, model, realizations=96, tile=tile and (16, 24, 12)).values
    for x, y, z in [(1, 0, 0), (3, 3, 0), (0, 5, 2), (20, 0, 0), (29, 23, 11)]:
        halves = ((fields[:, z:, y:, x:] - fields[:, : 12 - z, : 24 - y, : 30 - x]) ** 2).mean(axis=(1, 2, 3)) / 2
        assert abs(halves.mean() - model.semivariance([x, y, z])) < 4 * stats.sem(halves) + 0.004


@pytest.mark.parametrize(
    "settings", [{"_PRODUCT_COST": 0}, {"_TRANSFORM_COST": 0, "_LARGEST_TRANSFORM": 1}, {"_SHIFT_COST": 0}]
)
@pytest.mark.parametrize("most_kept", [0, 10**9])
def test_all_ways_to_the_dual_sum_equal_the_dense_product(monkeypatch, settings, most_kept):
    for name, value in (settings | {"_MOST_KEPT_VALUES": most_kept, "_COVARIANCE_COST": 0, "_MOST_ROWS": 40}).items():
        monkeypatch.setattr(dual, name, value)
    grid, random = gd.Grid((90, 20, 9), (0, 0, 0), (2, 3, 1)), np.random.default_rng(0)
    model, tile = gd.Variogram(0.2, [gd.Spherical(1, (60, 20, 4), (30, 5, 10))]), Box((8, 4, 2), (80, 15, 7))
    cells = np.unique(np.vstack([random.integers(-5, 30, (60, 3)), [(70, 9, z) for z in range(9)]]), axis=0)
    weights, fields = random.normal(size=(len(cells), 16)), np.zeros((16, *tile.array_shape), dtype=np.float32)
    dual.DualSum(model, grid, cells, tile).prepare().add_to(fields, weights)
    exact = model.covariance((tile.cells()[:, None] - cells) * grid.steps) @ weights
    np.testing.assert_allclose(fields.reshape(16, -1).T, exact, atol=1e-5)


def test_the_reference_for_the_spread_equals_a_dense_calculation():
    grid, model = gd.Grid((9, 7), (0, 0), (1, 1)), CASES["2-D"][1]
    cells = np.array([[1, 1, 0], [6, 4, 0]])
    exact = math.sqrt(dense_posterior(model, centres(grid), cells[:, :2], np.zeros(2))[1].mean())
    assert exact_deviation(grid, model, cells) == pytest.approx(exact)
    assert sgs_deviation(SequentialGaussian(Problem(grid, model, cells)), [grid.box]) == pytest.approx(exact, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "structure"),
    [
        ((50, 50), gd.Gaussian(1, 70)),
        ((50, 50), gd.Matern(1, 200, smoothness=2.5)),
        ((50, 50), gd.Matern(1, 25, smoothness=6)),
        ((20, 20, 6), gd.Gaussian(1, (40, 25, 12), (30,))),
    ],
    ids=["gaussian", "matern", "short matern", "3-D"],
)
@pytest.mark.parametrize(("tile", "is_one_of_many"), [(None, False), (None, True), ((16, 16, 6), False)])
def test_kriging_a_smooth_field_without_a_nugget_leaves_the_exact_error(shape, structure, tile, is_one_of_many):
    """The weights are huge, so any roughness that the model lacks would come out many times too large."""
    grid, model = gd.Grid(shape, (0,) * len(shape), (1,) * len(shape)), gd.Variogram(1e-6, [structure])
    points, rows = 1.0 * grid.box.cells(), np.random.default_rng(0).choice(grid.size, 120, replace=False)
    to_cells = model.covariance(points[rows, None] - points)
    weights = np.linalg.solve(to_cells[:, rows], to_cells)
    field = UnconditionalField(model, grid, grid.box, tile, is_one_of_many=is_one_of_many)
    plan = field.prepare(grid.box)
    drawn = np.vstack([field.draw(plan, realization_keys(1, batch), grid.box).reshape(16, -1) for batch in range(10)])
    variances = np.delete(model.sill - (weights * to_cells).sum(axis=0), rows)
    ratios = (np.delete(drawn - drawn[:, rows] @ weights, rows, axis=1) ** 2 / variances).mean(axis=1)
    assert ratios.mean() == pytest.approx(1, abs=min(0.03 + 4 * ratios.std() / np.sqrt(len(ratios)), 0.4))
