import numpy as np
import pytest
from scipy import stats

import geodask as gd
from benchmarks.surfaces import PUBLISHED, estimates
from geodask.surfaces.pairs import pair_correlations
from tests.surfaces.published import SHKAPOVSKII, correlations, realization


@pytest.mark.parametrize("keys", [{}, {"anisotropy": "rotated"}, {"anisotropy": "axes", "two_stage": True}])
def test_no_nearby_model_is_more_likely(keys):
    coords, values = realization(4, 90, correlation_distance=[0.8, 0.5], azimuth=20, trend_share=0.8, trend_ratio=4)
    model = gd.fit_surface(coords, values, **keys).parameters

    def height(trial):
        covariance = trial["sill"] * correlations(coords, coords, **trial)
        return stats.multivariate_normal(np.full(len(values), trial["mean"]), covariance).logpdf(values)

    assert bool(model["trend_share"]) == ("two_stage" in keys)
    for name in (name for name in model if model[name]):
        if name != "trend_ratio" or model["trend_share"]:
            for factor in (0.97, 1.03):
                assert height(model | {name: np.multiply(model[name], factor)}) < height(model), name


@pytest.mark.parametrize("case", [(1, 40), (2, 20), (4, 10), (4, 40)])
def test_maximum_likelihood_beats_table_b1(case):
    squares = (estimates(*case, "likelihood", 25) - case[0]) ** 2
    assert squares.mean() + 3 * stats.sem(squares) < PUBLISHED[case][0]


def test_the_blocks_of_many_samples_recover_the_distance():
    found = [
        gd.fit_surface(*realization(seed, 620, correlation_distance=0.4)).parameters["correlation_distance"][0]
        for seed in range(5)
    ]
    assert abs(np.mean(found) - 0.4) < 4 * stats.sem(found) < 0.02


@pytest.mark.parametrize("estimator", ["likelihood", "pairs"])
def test_anisotropy_is_found_along_its_bearing(estimator):
    models = [
        gd.fit_surface(
            *realization(seed, 150, correlation_distance=[1.5, 0.5], azimuth=30),
            anisotropy="rotated",
            estimator=estimator,
        ).parameters
        for seed in range(6 if estimator == "likelihood" else 30)  # pairs scatter more
    ]
    azimuths = [model["azimuth"] for model in models]
    ratios = [np.divide(*model["correlation_distance"]) for model in models]
    assert abs(np.mean(azimuths) - 30) < 4 * stats.sem(azimuths) < 10
    assert abs(np.mean(ratios) - 3) < 4 * stats.sem(ratios) < 1


def test_axes_in_different_units_are_found():
    coords, values = realization(0, 60, 3, correlation_distance=3)
    plain, mixed = (gd.fit_surface(coords * units, values, anisotropy="axes") for units in (1, [1000, 1, 0.01]))
    found = np.divide(mixed.parameters["correlation_distance"], [1000, 1, 0.01])
    np.testing.assert_allclose(found, plain.parameters["correlation_distance"], rtol=0.01)


def test_two_stages_are_told_apart():
    """The model of table B.2, whose mean square errors with 40 samples are 0.299 and 1.11."""
    truth = {"correlation_distance": 1, "trend_share": 0.9, "trend_ratio": 2.5}
    models = [gd.fit_surface(*realization(seed, 40, **truth), two_stage=True).parameters for seed in range(15)]
    short = np.array([model["correlation_distance"][0] for model in models])
    long = short * [model["trend_ratio"] for model in models]
    assert np.median((short - 1) ** 2) < 0.299
    assert np.median((long - 2.5) ** 2) < 1.11


def test_the_trend_is_the_kriged_long_range_stage():
    coords, values = realization(1, 60, correlation_distance=0.4, trend_share=0.8, trend_ratio=8)
    surface = gd.fit_surface(coords, values, two_stage=True, correlation_distance=0.4)
    model = surface.parameters
    long = model["trend_share"] * correlations(coords + 0.1, coords, 0.4 * model["trend_ratio"])
    weights = np.linalg.solve(correlations(coords, coords, **model), values - model["mean"])
    np.testing.assert_allclose(surface.trend(coords + 0.1), model["mean"] + long @ weights, rtol=1e-8)


def test_each_pair_gets_its_most_likely_correlation():
    pairs, trials = np.random.default_rng(0).normal(size=(40, 2)), np.linspace(0.01, 0.9999, 500)
    heights = [stats.multivariate_normal(cov=[[1, x], [x, 1]]).logpdf(pairs) for x in trials]
    np.testing.assert_allclose(pair_correlations(*pairs.T), trials[np.argmax(heights, axis=0)], atol=0.002)


def test_shkapovskii_by_pairs_is_near_table_4_1():
    model = gd.fit_surface(*SHKAPOVSKII, estimator="pairs").parameters
    assert model["mean"] == 299.5
    assert model["correlation_distance"][0] == pytest.approx(0.5076, rel=0.1)
