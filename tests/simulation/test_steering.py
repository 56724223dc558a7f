"""Steered realizations are true draws, whatever the weights, and their weighted mean lands where it is aimed."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_gaussian, centres, dense_posterior

import geodask as gd
from geodask.model.guides import Course, Guide, ranked_like
from geodask.model.steering import Steering
from geodask.numerics.noise import realization_keys
from geodask.simulation.method import Batch, Problem
from geodask.simulation.spectral import Spectral

FLAT = gd.Grid((13, 9), (100, 50), (2, 3))
SOLID = gd.Grid((6, 5, 4), (0, 0, 0), (4, 4, 1))
INF = math.inf
CASES = {
    "nested": (FLAT, gd.Variogram(0.1, [gd.Spherical(0.5, (20, 8), (30,)), gd.Exponential(0.9, (30, 14), (110,))])),
    "smooth": (FLAT, gd.Variogram(0.0001, [gd.Gaussian(2, (12, 9), (60,))])),
    "endless": (FLAT, gd.Variogram(0.02, [gd.Spherical(0.5, (INF, 15), (70,)), gd.Spherical(0.5, (INF, 9), (0,))])),
    "nugget": (FLAT, gd.Variogram(1.5)),
    "dipping": (SOLID, gd.Variogram(0.05, [gd.Spherical(1, (24, 12, 3), (30, 20, 10))])),
    "zonal": (
        SOLID,
        gd.Variogram(
            0.01, [gd.Exponential(0.4, (15, 9, 2)), gd.Spherical(0.3, (INF, INF, 3)), gd.Spherical(0.3, (9, 9, INF))]
        ),
    ),
}


class Bare:
    """The least that a steering needs of a field."""

    def __init__(self, grid, model, cells):
        self.grid, self.method = grid, Spectral(Problem(grid, model, cells))

    def offer(self, batch, guide):
        return self.method.offer(Batch(realization_keys(1, batch), np.empty(0), guide=guide))


def setting(case, samples):
    (grid, model), random = CASES[case], np.random.default_rng(1)
    cells = grid.box.cells()[random.choice(grid.size, samples, replace=False)]
    cells[:1] = [-1, -2, 5 * (grid.ndim == 3)]  # beyond the grid
    coords, values = grid.origin + cells[:, : grid.ndim] * grid.spacing, random.normal(size=samples)
    weights = random.normal(1, 1, grid.box.array_shape[1:])
    in_cells = np.broadcast_to(weights, grid.box.array_shape).ravel() / grid.box.counts[2]
    return Bare(grid, model, cells), values, weights, in_cells, *dense_posterior(model, centres(grid), coords, values)


@pytest.mark.parametrize("samples", [0, 7])
@pytest.mark.parametrize("case", CASES)
def test_the_variance_of_the_mean_is_the_dense_one(case, samples):
    field, _, weights, in_cells, _, covariance = setting(case, samples)
    pull = field.offer(0, Guide(Course({("a", 0): weights}), ("a", 0)))
    assert pull.variance == pytest.approx(in_cells @ covariance @ in_cells, rel=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_a_steered_field_is_a_true_draw_and_its_mean_is_where_it_was_aimed(case):
    field, values, weights, in_cells, mean, covariance = setting(case, 7)
    steering = Steering(5, (), {("a", 0): weights}, share_of_surfaces=float(field.grid.ndim == 2))
    plan, batches = field.method.prepare(field.grid.box), range(100)

    def draw(batch):
        guide = Guide(steering.course(batch, {"a": field}), ("a", 0))
        return field.method.draw(plan, Batch(realization_keys(1, batch), values[:, None], guide=guide))

    draws = np.concatenate([draw(batch) for batch in batches]).reshape(-1, field.grid.size)
    assert_gaussian(draws, mean, covariance, slack=1e-3)
    aims = stats.norm.ppf(np.concatenate([steering.levels(batch) for batch in batches]))
    assert_allclose((draws - mean) @ in_cells / np.sqrt(in_cells @ covariance @ in_cells), aims, atol=0.01)


def test_fields_that_are_steered_together_stay_independent():
    (one, _, flat, *_), (other, _, solid, *_) = setting("nested", 7), setting("zonal", 7)
    weights = {("a", 0): flat, ("b", 0): solid, ("c", 0): -3 * solid}
    steering, fields = Steering(5, (), weights, 0.3), {"a": one, "b": other, "c": other}
    courses = [steering.course(batch, fields) for batch in range(200)]
    deviates = np.hstack([[offer.deviates for offer in course.offers.values()] for course in courses])
    assert_gaussian(deviates.T, np.zeros(3), np.eye(3))
    alone = steering.course(7, {"a": one}).offers[("a", 0), "noise"].deviates
    assert_allclose(alone, courses[7].offers[("a", 0), "noise"].deviates, rtol=0)


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=30))
def test_every_member_of_a_pool_is_as_likely(values):
    deviates = stats.norm.ppf((np.arange(4 * len(values)) + 0.5) / (4 * len(values)))
    rows = ranked_like(np.array(values), deviates)
    assert set(np.bincount(rows)) == {4} and np.all(np.diff(np.take(values, rows)) >= 0)
