"""The simulation against the closed forms, and both against dense references."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, ndimage, stats
from scipy.spatial.distance import cdist
from support import assert_gaussian, dense_posterior

import geodask as gd
from geodask.errors import collected_warnings
from geodask.numerics.noise import generator, stream_key
from geodask.provinces import estimation, formulas
from geodask.provinces.conditioning import Evidence
from geodask.provinces.ensemble import Province, simulate_province
from geodask.provinces.labelling import join_tiles, label_tile
from geodask.provinces.moments import total_mean, total_variance
from geodask.provinces.region import Region
from geodask.provinces.smooth import SmoothField, draw_at
from geodask.provinces.threshold import Threshold, ThresholdMap

SIGMA, SIGMA_S = 3.0, 0.5
NOWHERE = np.empty((0, 2)), np.empty(0)


def square(side, cell, threshold, known=(), tile=256):
    outline = [[np.array([[0.0, 0], [side, 0], [side, side], [0, side]])]]
    if not isinstance(threshold, Threshold):
        threshold = Threshold.through(*NOWHERE, threshold, 0.0, np.inf)
    return Province(Region.within(outline, cell, tile), threshold, SIGMA, SIGMA_S, np.reshape(known, (-1, 3)), seed=5)


def totals(province, count):
    """The number, area and oil of the fields in each realization."""
    drawn = simulate_province(province, range(count))
    return np.array([(len(one.areas), one.areas.sum(), one.volumes.sum()) for one in drawn]).T


def assert_mean(values, expected, bias=0.0):
    assert abs(values.mean() - expected) <= 3.5 * stats.sem(values) + bias * expected


@pytest.mark.parametrize("threshold", [1.5, 2.0, 2.5])
def test_counts_areas_and_volumes_are_those_of_the_closed_forms(threshold):
    side = 160
    count, area, oil = totals(square(side, 0.25, threshold), 80)
    inner = side**2 * formulas.field_density(threshold, SIGMA_S)
    # The outline cuts through further fields: Euler's characteristic has a term for the edge and one for the corners.
    whole = inner + side * SIGMA_S * np.exp(-(threshold**2) / 2) / np.pi + stats.norm.sf(threshold)
    assert_mean(count, whole, bias=0.01)  # fields smaller than a cell
    assert_mean(area, inner * formulas.field_area(threshold, SIGMA_S))
    assert_mean(oil, inner * formulas.field_volume(threshold, SIGMA, SIGMA_S))


@pytest.mark.slow
def test_the_mean_and_variance_of_the_total_under_a_sloping_threshold():
    threshold = Threshold.through(np.array([[10.0, 12]]), np.array([0.0]), 2.5, 0.0, 45.0)
    province = square(40, 0.5, threshold)
    grid, oil = province.region.map_grid, totals(province, 3000)[2]
    mapped = ThresholdMap(threshold, grid.axis(0), grid.axis(1)).kriged(threshold.weights())
    assert_mean(oil, total_mean(mapped, grid.spacing[0] ** 2, SIGMA))
    variance = total_variance(mapped, np.ones_like(mapped), grid.spacing[0], SIGMA, SIGMA_S)
    assert_mean((oil - oil.mean()) ** 2, variance)


@pytest.mark.parametrize(("threshold", "cells"), [(0.0, 1), (1.5, 1), (1.5, 40), (3.0, 7)])
def test_the_variance_is_the_integral_of_the_covariance(threshold, cells):
    side = 30.0

    def covariance(distance):
        correlation = np.exp(-((distance * SIGMA_S) ** 2) / 2)
        z, spread = np.linspace(threshold, 9, 4001), np.sqrt(1 - correlation**2)
        level = (threshold - correlation * z) / spread
        other = correlation * z * stats.norm.sf(level) + spread * stats.norm.pdf(level)
        return integrate.simpson(z * stats.norm.pdf(z) * other, x=z) - stats.norm.pdf(threshold) ** 2

    def pairs(distance):  # of points in a square that lie this far apart
        return distance * (2 * np.pi * side**2 - 8 * side * distance + 2 * distance**2)

    expected = SIGMA**2 * integrate.quad(lambda h: covariance(h) * pairs(h), 0, 14, epsrel=1e-5)[0]
    flat = np.ones((cells, cells))
    assert total_variance(threshold * flat, flat, side / cells, SIGMA, SIGMA_S) == pytest.approx(expected, rel=1e-3)


@given(st.floats(-1, 4), st.floats(0.05, 1.5))
def test_the_mean_under_an_uncertain_threshold(mean, std):
    levels = np.linspace(mean - 10 * std, mean + 10 * std, 20_001)
    expected = integrate.simpson(stats.norm.pdf(np.maximum(levels, 0)) * stats.norm.pdf(levels, mean, std), x=levels)
    assert total_mean(np.array([mean]), np.array([2.0]), 3.0, std) == pytest.approx(6 * expected, rel=1e-6)


def test_the_threshold_has_the_distribution_of_dense_kriging():
    places, values = np.array([[-3.0, 1], [4, 2], [0, -5]]), np.array([1.0, 2.0, 1.4])
    threshold, x, y = Threshold.through(places, values, 3, 0.6, 12), np.array([-3.0, 1, 9]), np.array([-2.0, 1])
    mapped, targets = ThresholdMap(threshold, x, y), np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    mean, covariance = dense_posterior(gd.Variogram(0, [gd.Gaussian(0.36, 12)]), targets, places, values - 3)
    assert mapped.kriged(threshold.weights()).ravel() == pytest.approx(3 + mean)
    assert mapped.std().ravel() ** 2 == pytest.approx(np.diag(covariance), abs=1e-7)
    keys = [stream_key(1, number) for number in range(1500)]
    draws = np.array([mapped.draw(key, threshold.weights(key)).ravel() for key in keys])
    assert_gaussian(draws, 3 + mean, covariance)


def test_close_discoveries_that_disagree_do_not_swing_the_threshold():
    places, axis = np.array([[0.0, 0], [0.1, 0], [20, 5]]), np.linspace(-60, 60, 121)
    with collected_warnings() as warnings:
        threshold = Threshold.through(places, np.array([0.5, 1.5, 1.0]), 3, 0.5, 50)
    kriged = ThresholdMap(threshold, axis, axis).kriged(threshold.weights())
    assert -0.2 < kriged.min() < kriged.max() < 3.7
    assert "allowed an error" in warnings[0]


def test_maximum_likelihood_recovers_the_range():
    random, model, found = np.random.default_rng(2), gd.Variogram(0.01, [gd.Gaussian(1, 40)]), []
    for _ in range(12):
        places = random.uniform(0, 200, (120, 2))
        values = np.linalg.cholesky(
            model.covariance_matrix(places, places) + 1e-9 * np.eye(120)
        ) @ random.standard_normal(120)
        found.append(estimation.likeliest_range(places, 1.5 + 0.5 * values))
    assert_mean(np.array(found), 40)


@given(st.integers(0, 1000), st.floats(0, 1), st.integers(1, 20), st.integers(1, 20))
def test_tiles_in_any_order_join_into_the_labels_of_the_whole(seed, share, height, width):
    random = np.random.default_rng(seed)
    oil = random.random((17, 19)) < share
    positions = [(row, column) for row in range(-(-17 // height)) for column in range(-(-19 // width))]
    windows = {(j, i): np.s_[j * height : (j + 1) * height, i * width : (i + 1) * width] for j, i in positions}
    tiles = {positions[at]: label_tile(oil[windows[positions[at]]]) for at in random.permutation(len(positions))}
    count, fields = join_tiles({position: rim for position, (_, rim) in tiles.items()})
    joined = np.zeros(oil.shape, dtype=int)
    for position, (labels, _) in tiles.items():
        joined[windows[position]] = np.r_[0, fields[position] + 1][labels]
    whole, expected = ndimage.label(oil)
    assert count == expected == len(set(zip(joined[oil], whole[oil], strict=True))) == len(set(joined[oil]))


@pytest.mark.parametrize("tile", [7, 256])
def test_a_realization_is_that_of_the_whole_grid_less_the_fields_that_are_known(tile):
    wells = np.column_stack([np.random.default_rng(4).uniform(0, 60, (30, 2)), np.zeros(30)])
    threshold = Threshold.through(np.array([[30.0, 30]]), np.array([0.1]), 1.0, 0.4, 30.0)
    province = square(60, 0.5, threshold, [[30, 30, 25 * np.pi], *wells], tile)
    (drawn,), x = simulate_province(province, [3]), (np.arange(120) + 0.5) / 2

    resource = SmoothField(x, x, 1 / SIGMA_S).draw(stream_key(5, "province", "oil", 3))
    key = stream_key(5, "province", "threshold", 3)
    level = ThresholdMap(threshold, x, x).draw(key, threshold.weights(key)).clip(0)
    assert drawn.free_oil == pytest.approx(resource[resource > level].sum() * SIGMA / 4)
    evidence, oil_key = Evidence.of(province.known, province.dry, 1 / SIGMA_S), stream_key(5, "province", "oil", 3)
    limits = threshold.draw_at(evidence.places, key, threshold.weights(key)).clip(0)
    pulls = evidence.weights(draw_at(evidence.places, 1 / SIGMA_S, oil_key), limits, generator(oil_key, "conditioning"))
    lags = cdist(np.dstack(np.meshgrid(x, x)).reshape(-1, 2), evidence.places)
    resource += (np.exp(-((SIGMA_S * lags) ** 2) / 2) @ pulls).reshape(120, 120)
    labels, count = ndimage.label(resource > level)
    hit = labels[(2 * wells[:, 1]).astype(int), (2 * wells[:, 0]).astype(int)]
    new = np.setdiff1d(np.arange(1, count + 1), np.r_[hit, labels[np.hypot(x - 30, x[:, None] - 30) <= 5]])
    assert 0 < len(new) < count == len(drawn.volumes)
    volumes = ndimage.sum_labels(resource, labels, new) * SIGMA / 4
    assert np.sort(drawn.volumes[drawn.is_new]) == pytest.approx(np.sort(volumes), rel=1e-3)
    coarse = np.isin(labels, new).reshape(40, 3, 40, 3).sum(axis=(1, 3))
    np.testing.assert_array_equal(drawn.new_cells, coarse.ravel())
    assert next(simulate_province(replace(province, seed=6), [3])).volumes.sum() != drawn.volumes.sum()
