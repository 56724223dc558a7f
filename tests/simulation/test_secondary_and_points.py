import numpy as np
import pytest
from scipy import stats
from support import assert_gaussian, centres, covariances, dense_posterior

import geodask as gd

GRID, MODEL = gd.Grid((9, 7), (0, 0), (3, 3)), gd.Variogram(0.1, [gd.Spherical(0.9, 20)])
CELLS, KNOWN = centres(GRID), [3, 20, 31, 44, 60]
VALUES, TREND = np.array([1.0, -1, 0.5, 2, 0]), np.random.default_rng(0).normal(size=63)


@pytest.mark.parametrize("method", ["sgs", "spectral"])
def test_a_varying_mean_and_a_secondary_grid_shift_the_dense_posterior(method):
    scores = stats.zscore(stats.norm.ppf((stats.rankdata(TREND) - 0.5) / 63))
    cases = [
        ({"mean": TREND.reshape(7, 9)}, TREND, 1),
        ({"correlate_with": TREND.reshape(7, 9), "correlation": 0.6}, 0.6 * scores, 0.64),
    ]
    for keys, offset, share in cases:
        fields = gd.simulate(
            GRID, MODEL, CELLS[KNOWN], VALUES, realizations=1600, transform="none", method=method, **keys
        )
        mean, covariance = dense_posterior(MODEL.scaled(share), CELLS, CELLS[KNOWN], VALUES - offset[KNOWN])
        assert_gaussian(fields.values.reshape(1600, -1), mean + offset, covariance)


def test_sgs_with_ordinary_kriging_has_ordinary_kriging_s_mean_and_covariance():
    keys = {"method": "sgs", "transform": "none", "neighbours": "all", "kriging": {"type": "ordinary"}}
    fields = gd.simulate(GRID, MODEL, CELLS[KNOWN], VALUES + 50, realizations=1600, **keys)
    # An unknown mean is a constant of huge variance.
    prior = covariances(MODEL, CELLS, CELLS) + 1e7
    weights = np.linalg.solve(prior[np.ix_(KNOWN, KNOWN)], prior[KNOWN])
    assert_gaussian(fields.values.reshape(1600, -1), (VALUES + 50) @ weights, prior - weights.T @ prior[KNOWN])


def test_a_matched_realization_has_exactly_the_histogram():
    grid = gd.Grid((100, 100), (0, 0), (3, 3))
    fields = gd.simulate(grid, MODEL, CELLS[KNOWN], VALUES, realizations=3, match_histogram=True).values
    np.testing.assert_allclose(np.quantile(fields, [0.3, 0.5, 0.7], axis=(1, 2)).T, [[0, 0.5, 1]] * 3, atol=0.005)


def test_sgs_on_points_equals_dense_kriging_and_stops_at_a_fault():
    points = np.random.default_rng(1).uniform(0, 24, (40, 2))
    keys = {"realizations": 2400, "method": "sgs", "transform": "none"}
    fields = gd.simulate(points, MODEL, CELLS[KNOWN], VALUES, **keys).values
    assert_gaussian(fields, *dense_posterior(MODEL, points, CELLS[KNOWN], VALUES))
    fields = gd.simulate(points, MODEL, faults=[[(12, -1), (12, 30)]], **keys).values
    assert_gaussian(
        fields, np.zeros(40), covariances(MODEL, points, points) * ((points[:, :1] < 12) == (points[:, 0] < 12))
    )


def test_a_path_a_distribution_and_a_sampler_can_be_plugged_in():
    points, keys = CELLS[:20] + 0.5, {"method": "sgs", "transform": "none", "neighbours": "all"}
    parts = {
        "path": lambda points, _: np.arange(len(points))[::-1],
        "sampler": lambda distribution, noise: distribution,
    }
    means = gd.simulate(points, MODEL, CELLS[KNOWN], VALUES, local_distribution=lambda v, w, _: w @ v, **parts, **keys)
    np.testing.assert_allclose(means[0], dense_posterior(MODEL, points, CELLS[KNOWN], VALUES)[0], atol=1e-6)
