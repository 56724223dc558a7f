"""The latent scores of facies: their chains, their likelihood and their rule."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import geodask as gd
from geodask.inference.latent import Chains, LatentField, Readings, SettingPrior
from geodask.inference.mixtures import Mixture
from geodask.inference.rules import likeliest_rule, touching_pairs
from geodask.inference.shapes import FACIES, GivenShape, Lags, ShapePrior
from geodask.inference.truncated import _interval, _quantile, log_chance
from geodask.model.truncation import classify, cuts_of

MODEL = gd.Variogram(0.02, [gd.Exponential(0.98, (10, 10, 6))])
CELLS = np.array([[0, 0, 0], [0, 0, 1], [0, 0, 2], [3, 0, 0], [3, 0, 1], [9, 4, 1]])
INTERVALS, SHARES = np.array([0, 0, 1, 1, 2, 0]), np.array([0.5, 0.3, 0.2])
[CUTS] = cuts_of(((0,), (1,), (2,)))


def rejection_sample(deviations, secondary, slope_deviation, random, count=1_500_000):
    """Draw everything from its prior, and keep what gives the wells' categories."""
    weights = SHARES * np.exp(deviations[0] * random.standard_normal((count, 3)))
    thresholds = stats.norm.ppf(np.cumsum(weights, axis=1)[:, :2] / weights.sum(axis=1, keepdims=True))
    levels, slopes = random.standard_normal((2, count, 1)) * np.array([deviations[1], slope_deviation])[:, None, None]
    residuals = random.standard_normal((count, 6)) @ np.linalg.cholesky(MODEL.covariance(CELLS[:, None] - CELLS)).T
    scores = (residuals + levels + slopes * secondary) / np.sqrt(1 + slopes**2)
    kept = np.all((scores[:, :, None] > thresholds[:, None]).sum(axis=2) == INTERVALS, axis=1)
    return np.column_stack([residuals, levels, slopes, weights / weights.sum(axis=1, keepdims=True)])[kept]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("deviations", "slope", "stiff"), [((0, 0), 0, 0), ((1.2, 0.7), 0.8, 25)], ids=["lines", "drawn"]
)
def test_the_chains_draw_what_rejection_sampling_does(deviations, slope, stiff, monkeypatch):
    monkeypatch.setattr("geodask.inference.latent._STIFF", stiff)
    random, secondary = np.random.default_rng(0), np.array([-1, -1, -1, 0.5, 0.5, 0.2])
    normal = Mixture(np.ones((1, 1)), np.zeros((1, 1)), np.ones((1, 1, 1)))
    prior = SettingPrior(CUTS, SHARES, *deviations, np.array([[0, slope]]), normal)
    readings = Readings(CELLS, INTERVALS, secondary[:, None], None)
    field, drawn = LatentField(prior, readings, np.ones(3), [MODEL], random.standard_normal((4, 65))), []
    for batch in range(100):
        state = field.condition(batch, random)
        weights, slopes = prior.unpack(state.settings)
        drawn.append(np.vstack([state.residuals, state.levels, slopes, weights / weights.sum(axis=0)]).T)
    exact = rejection_sample(deviations, secondary, slope, random)
    assert len(exact) > 600
    for ours, theirs in zip(np.round(np.vstack(drawn), 9).T, np.round(exact, 9).T, strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 1e-4


# The scatter is that of the last ratio from one truth to another. Smooth bodies leave fewer independent cells.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("bodies", "scatter"), [(gd.Exponential(0.798, (10, 10, 8)), 0.07), (gd.Gaussian(0.798, (10, 10, 16)), 0.15)]
)
def test_chains_on_2000_cells_in_wells_forget_their_start(bodies, scatter):
    """The truth's own scores are a draw from the posterior, so the chains must be as far from it as from each other."""
    random, grid = np.random.default_rng(1), gd.Grid((30, 30, 40), (0, 0, 0), (1, 1, 1))
    model = gd.Variogram(0.002, [bodies, gd.Exponential(0.2, (20, 20, np.inf))])
    columns = random.choice(900, 50, replace=False)
    cells = random.permutation([[column % 30, column // 30, z] for column in columns for z in range(40)])
    truth = gd.simulate(grid, model, seed=1).values[0][tuple(cells.T[::-1])]
    readings = Readings(cells, np.digitize(truth, stats.norm.ppf([0.5, 0.8])), np.empty((2000, 0)), None)
    prior = SettingPrior(CUTS, SHARES, 0, 0, np.empty((0, 2)))
    scores = Chains(LatentField(prior, readings, np.ones(3), [model], np.zeros((3, 65))), 0, random)
    history = np.array([scores.scores.copy() for _ in scores.run(60)])
    last, earlier = history[-1], history[29]
    deviations = last - last.mean(axis=1, keepdims=True)
    assert abs(np.corrcoef(deviations.ravel(), (earlier - earlier.mean(axis=1, keepdims=True)).ravel())[0, 1]) < 0.05
    misses = (truth - last.mean(axis=1)) ** 2
    assert misses.mean() / (last.var(axis=1, ddof=1).mean() * 17 / 16) == pytest.approx(1, abs=3 * scatter)


@pytest.mark.parametrize("count", [1, 6, 40])
def test_the_chance_of_the_intervals_is_near_that_of_genz_s_quadrature(count):
    random = np.random.default_rng(count)
    points = random.uniform(0, 15, (count, 3))
    covariance = MODEL.covariance(points[:, None] - points)
    edges = np.array([-9, 0, 0.8, 9])
    intervals = np.digitize(np.linalg.cholesky(covariance) @ random.standard_normal(count), edges) - 1
    low, high = edges[intervals], edges[intervals + 1]
    exact = stats.multivariate_normal(cov=covariance, seed=0).cdf(high, lower_limit=low)
    lag_of = np.arange(count**2, dtype=np.uint32).reshape(count, count)
    assert log_chance(covariance.astype("f4").ravel(), lag_of, low, high) == pytest.approx(np.log(exact), abs=0.1)


@given(st.floats(1e-250, 1 - 1e-12))
def test_the_normal_quantile(level):
    assert _quantile(level) == pytest.approx(stats.norm.ppf(level), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize(
    "shapes",
    [
        ShapePrior.for_field(30, 10, family=FACIES),
        ShapePrior.for_field(30, None, family=FACIES),
        GivenShape(MODEL, 9),
    ],
)
def test_the_likelihood_sees_the_model_that_is_simulated(shapes):
    random = np.random.default_rng(0)
    deviates, lags = random.standard_normal((5, shapes.size)), random.normal(0, 4, (30, 3))
    lags[:, 2] *= getattr(shapes, "ndim", 3) == 3
    expected = [shapes.model(each).covariance_at(*lags.T) for each in deviates]
    np.testing.assert_allclose(shapes.covariances(deviates, Lags.of(lags)), expected, atol=2e-4)


def canonical(rule):
    bands = [min(band, band[::-1]) for band in rule]
    return min(bands, bands[::-1])


@pytest.mark.parametrize("rule", [((2,), (0,), (3,), (1,)), ((1,), (3, 0, 2)), ((0,), (2, 3), (1,))])
def test_the_rule_is_found_from_the_contacts(rule):
    grid, shares = gd.Grid((60, 1, 60), (0, 0, 0), (100, 1, 1)), np.array([0.3, 0.2, 0.25, 0.25])
    scores = gd.simulate(grid, gd.Variogram(0.01, [gd.Gaussian(0.99, 7)]), realizations=2).values
    classes = classify(rule, list(scores), [cuts.limits(cuts.summed(shares))[1] for cuts in cuts_of(rule)]).ravel()
    np.testing.assert_allclose(np.bincount(classes) / classes.size, shares, atol=0.06)
    contacts = np.zeros((4, 4))
    np.add.at(contacts, tuple(classes[touching_pairs(grid.box.cells() * [3, 1, 1], grid.steps)].T), 1)
    assert canonical(likeliest_rule(contacts, np.bincount(classes) / classes.size)) == canonical(rule)


@given(st.floats(-30, 30), st.floats(1e-3, 40))
def test_an_interval_keeps_the_digits_of_its_chance_far_into_the_tails(low, width):
    tail = stats.norm.sf if low > 0 else stats.norm.cdf
    assert _interval(low, low + width)[2] == pytest.approx(abs(tail(low + width) - tail(low)), rel=3e-4, abs=0)
