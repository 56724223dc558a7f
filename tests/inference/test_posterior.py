"""The posterior against closed forms, dense calculations and its own prior."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import softmax
from support import covariances

import geodask as gd
from benchmarks.harness import vertical_wells
from geodask.inference.likelihood import FewSamples, evidence_under, vecchia_evidence
from geodask.inference.posterior import draw_shapes
from geodask.inference.regression import Regression, RegressionPrior
from geodask.inference.shapes import Normal, ShapePrior
from geodask.inference.tempering import sample_by_tempering

MODEL = gd.Variogram(0.2, [gd.Exponential(0.8, 50)])
FLAT = RegressionPrior(np.zeros(2), np.full(2, 1e4), Normal(0.0, 100.0))


def regression_case(count, seed=0):
    random = np.random.default_rng(seed)
    points = np.c_[random.uniform(0, 100, (count, 2)), np.zeros(count)]
    terms = np.c_[np.ones(count), random.normal(size=count)]
    covariance = covariances(MODEL, points, points)
    return points, terms, terms @ [3, -1] + 2 * np.linalg.cholesky(covariance) @ random.normal(size=count), covariance


@pytest.mark.parametrize("count", [5, 12, 400])
def test_flat_priors_give_students_t_and_the_inverse_chi_square(count):
    points, terms, scores, covariance = regression_case(count)
    precision, freedom = np.linalg.inv(covariance), count - 2
    spread = np.linalg.inv(terms.T @ precision @ terms)
    least_squares = spread @ terms.T @ precision @ scores
    misfit = (scores - terms @ least_squares) @ precision @ (scores - terms @ least_squares)
    regression = Regression.of(evidence_under(MODEL, points, np.c_[terms, scores]), FLAT)
    coefficients, scales = regression.draw(0, 5000, np.random.default_rng(1))
    assert stats.kstest(misfit / scales**2, stats.chi2(freedom).cdf).pvalue > 1e-3
    for drawn, centre, variance in zip(coefficients, least_squares, np.diag(spread), strict=True):
        assert stats.kstest(drawn, stats.t(freedom, centre, np.sqrt(variance * misfit / freedom)).cdf).pvalue > 1e-3


@pytest.mark.parametrize("level", [3.0, 40.0], ids=["an analogue that agrees", "one that the wells contradict"])
def test_the_marginal_likelihood_is_the_dense_integral(level):
    points, terms, scores, _ = regression_case(9)
    prior = RegressionPrior(np.array([level, 0.5]), np.array([0.7, 0.0]), Normal(0.3, 0.8))
    log_scales, found, exact = np.linspace(-4, 6, 800), [], []
    for model in (MODEL, gd.Variogram(0.6, [gd.Spherical(0.4, 200)])):
        found.append(Regression.of(evidence_under(model, points, np.c_[terms, scores]), prior).log_likelihood[0])
        of_terms = terms * prior.deviations**2 @ terms.T
        densities = [
            stats.multivariate_normal(
                terms @ prior.means, np.exp(2 * s) * covariances(model, points, points) + of_terms
            ).pdf(scores)
            for s in log_scales
        ]
        exact.append(np.log(densities @ stats.norm(0.3, 0.8).pdf(log_scales)))
    assert np.diff(found) == pytest.approx(np.diff(exact), abs=1e-3)


@given(st.integers(0, 10**6), st.sampled_from([None, 12.0]))
def test_many_shapes_at_once_are_the_models_one_by_one(seed, thickness):
    random, prior = np.random.default_rng(seed), ShapePrior.for_field(100, thickness)
    points = np.unique(random.integers(0, 12, (25, 3)) * [9.0, 9.0, bool(thickness)], axis=0)
    deviates, columns = random.normal(size=(3, prior.size)), random.normal(size=(len(points), 2))
    together = FewSamples(prior, points).evidence(deviates, columns)
    for number, model in enumerate(map(prior.model, deviates)):
        model.check_dimensions(prior.ndim)
        covariance = covariances(model, points, points)
        np.testing.assert_allclose(
            together.products[number], columns.T @ np.linalg.solve(covariance, columns), 0.02, 0.02
        )
        assert together.log_determinants[number] == pytest.approx(np.linalg.slogdet(covariance)[1], abs=0.05)


def test_tempering_finds_a_narrow_gaussian_posterior():
    centre, widths = np.array([2.0, -1.0, 0.0, 0.5]), np.array([0.02, 0.3, 5.0, 1.0])
    runs = [
        sample_by_tempering(
            lambda z: -(((z - centre) / widths) ** 2).sum(axis=1) / 2, 4, 128, np.random.default_rng(seed)
        )
        for seed in range(20)
    ]
    variances = 1 / (1 + widths**-2)
    standard = (np.array(runs) - centre * variances / widths**2) / np.sqrt(variances)
    for moment, exact in ((standard.mean(axis=1), 0), ((standard**2).mean(axis=1), 1)):
        assert np.all(np.abs(moment.mean(axis=0) - exact) < 4 * stats.sem(moment) + 0.03)


@pytest.mark.slow
def test_the_drawn_shapes_are_those_of_importance_sampling_from_the_prior():
    points, terms, scores, _ = regression_case(25, seed=3)
    scores = np.sin(points[:, 0] / 25) * 3 + 0.3 * scores  # smoother than most of the prior
    prior, wide = ShapePrior.for_field(100, None), RegressionPrior(np.zeros(2), np.full(2, 10.0), Normal(0.7, 1.0))
    random, lag = np.random.default_rng(0), [15.0, 0.0]

    def dense_likelihood(model):
        covariance, log_scales = covariances(model, points, points), np.linspace(-1, 3, 40)
        full = np.exp(2 * log_scales)[:, None, None] * covariance + 100 * terms @ terms.T
        log_densities = -(np.linalg.solve(full, scores[:, None])[..., 0] @ scores + np.linalg.slogdet(full)[1]) / 2
        return np.log(np.exp(log_densities) @ stats.norm(0.7, 1).pdf(log_scales))

    models = [prior.model(deviates) for deviates in random.normal(size=(1200, prior.size))]
    weights = softmax([dense_likelihood(model) for model in models])
    features = np.array([[model.nugget, model.covariance(lag)] for model in models])
    mean = weights @ features
    deviation = np.sqrt(weights @ (features - mean) ** 2)
    drawn = [
        m for _ in range(4) for m in draw_shapes(prior, wide, points, np.c_[terms, scores], points, 64, random).models
    ]
    found = np.array([[model.nugget, model.covariance(lag)] for model in drawn])
    error = deviation * np.sqrt(2 / len(drawn) + weights @ weights)
    assert np.all(np.abs(found.mean(axis=0) - mean) < 4 * error)
    assert np.all(np.abs(features.mean(axis=0) - mean).max() > 4 * error.min()), "the samples say nothing"


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [None, 6.0], ids=["2-D", "3-D"])
def test_the_truth_has_a_uniform_rank_when_it_is_drawn_from_the_prior(thickness):
    """This is simulation-based calibration (Talts and others, 2018), of β, σ and the variogram together."""
    prior, random, ranks = ShapePrior.for_field(100, thickness), np.random.default_rng(5), []
    known = RegressionPrior(np.array([0.0, 0.0]), np.array([1.0, 0.7]), Normal(0.0, 0.5))
    for _ in range(96):
        points = np.c_[random.uniform(0, 100, (12, 2)), np.zeros(12)]
        if thickness:
            points = np.vstack([points[:4] + [0, 0, z] for z in range(5)])
        model, terms = prior.model(random.normal(size=prior.size)), np.c_[np.ones(len(points)), points[:, 0] / 50 - 1]
        coefficients, scale = random.normal(known.means, known.deviations), np.exp(random.normal(0, 0.5))
        residuals = np.linalg.cholesky(covariances(model, points, points)) @ random.normal(size=len(points))
        columns, drawn = np.c_[terms, terms @ coefficients + scale * residuals], []
        for shape in draw_shapes(prior, known, points, columns, points, 15, random).models:
            betas, scales = Regression.of(evidence_under(shape, points, columns), known).draw(0, 1, random)
            drawn.append([*betas[:, 0], scales[0], shape.nugget, shape.covariance([20, 0, 0])])
        ranks.append((np.array(drawn) < [*coefficients, scale, model.nugget, model.covariance([20, 0, 0])]).sum(axis=0))
    for quarters in np.array(ranks).T // 4:
        assert stats.chisquare(np.bincount(quarters, minlength=4)).pvalue > 1e-3


def test_vecchia_s_evidence_is_near_the_exact_one_in_wells():
    zonal = [gd.Exponential(0.25, (20, 20, np.inf)), gd.Exponential(0.15, (np.inf, np.inf, 20))]
    model, random = gd.Variogram(0.1, [gd.Exponential(0.5, (15, 15, 6)), *zonal]), np.random.default_rng(0)
    points = vertical_wells((50, 50, 80), 25).astype(float)
    scores = 2 + 1.5 * np.linalg.cholesky(model.covariance_matrix(points, points)) @ random.normal(size=len(points))
    columns, prior = (
        np.c_[np.ones(len(points)), scores],
        RegressionPrior(np.zeros(1), np.full(1, 100.0), FLAT.log_scale),
    )
    exact, approximate = (
        np.vstack(Regression.of(evidence, prior).draw(0, 4000, np.random.default_rng(1)))
        for evidence in (evidence_under(model, points, columns), vecchia_evidence(model, points, columns, exact=600))
    )
    assert np.all(np.abs(approximate.mean(axis=1) - exact.mean(axis=1)) < 0.7 * exact.std(axis=1))
    np.testing.assert_allclose(approximate.std(axis=1), exact.std(axis=1), rtol=0.12)
