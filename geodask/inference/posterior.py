"""The variograms that the samples allow, and under each the coefficients and the scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodask.inference.levels import Levels
from geodask.inference.likelihood import FewSamples
from geodask.inference.regression import FEW_NODES, Evidence, Regression, RegressionPrior
from geodask.inference.shapes import Lags, ShapePrior
from geodask.inference.tempering import sample_by_tempering
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator

SHAPES = 16
MOST_FOR_SHAPES = 400
_GOLDEN = 0.6180339887498949


class DrawnShapes(NamedTuple):
    models: list[Variogram]  # each with a sill of 1; the first is the central one
    doubt: float | None  # the posterior standard deviation of the logarithm of the width of the field's mean's range


class Allowance(NamedTuple):
    """For a transform that is itself estimated: the likelihood takes it as exact, and would be too sure."""

    widening: float = 1.0  # of the coefficients' errors
    scale_error: float = 0.0  # a further deviation of log σ, which no number of samples removes


EXACT = Allowance()


def draw_shapes(
    prior: ShapePrior,
    regression_prior: RegressionPrior,
    points: Array,
    columns: Array,
    probes: Array,
    count: int,
    random: np.random.Generator,
    lean: float = 0.0,
) -> DrawnShapes:
    """Draw `count` variograms from the posterior.

    `columns` are the terms and then the scores, at `points`. `probes` are spread evenly over the field.
    An ensemble has few shapes, so they are spread evenly over what matters most: the error of the field's mean.
    With a `lean` they favour the larger errors, since no true variogram is quite of the prior's family.
    """
    chosen = some_with_neighbours(points, random)
    points, columns = points[chosen], columns[chosen]
    samples = FewSamples(prior, points)

    def regression(deviates: Array) -> Regression:
        return Regression.of(samples.evidence(deviates, columns), regression_prior, FEW_NODES)

    population = max(128 if len(points) <= 50 else 64, 2 * count)
    deviates = sample_by_tempering(lambda trial: regression(trial).log_likelihood, prior.size, population, random)
    log_scales, scale_variances = regression(deviates).log_scale_moments()
    log_errors = log_scales + np.log(variance_of_the_mean(samples, deviates, points, probes)) / 2
    picks = spread_evenly(log_errors, count, lean)
    doubt = np.sqrt(log_errors.var() + scale_variances.mean())
    return DrawnShapes([prior.model(deviates[pick]) for pick in picks], float(doubt))


def spread_evenly(values: Array, count: int, lean: float = 0.0) -> Array:
    """Give the rows of so many values at even quantiles. Golden steps put any first few of them evenly apart too."""
    strata = ((0.5 + _GOLDEN * np.arange(count)) % 1).argsort().argsort()
    return np.argsort(values, kind="stable")[(((strata + 0.5) / count) ** (1 / (1 + lean)) * len(values)).astype(int)]


def some_with_neighbours(points: Array, random: np.random.Generator) -> Array:
    """Give the rows of a random part of a large set, with the nearest sample to some, for the short lags."""
    if len(points) <= MOST_FOR_SHAPES:
        return np.arange(len(points))
    order = random.permutation(len(points))
    nearest = KDTree(points).query(points[order[: MOST_FOR_SHAPES // 3]], k=2)[1]
    candidates = np.r_[nearest.ravel(), order]
    return candidates[np.sort(np.unique(candidates, return_index=True)[1])[:MOST_FOR_SHAPES]]


def variance_of_the_mean(samples: FewSamples, deviates: Array, points: Array, probes: Array) -> Array:
    """Give the ordinary kriging variance of the mean over the probes, under each shape."""
    to_probes = Lags.of((points[:, None] - probes).reshape(-1, 3))
    among_probes = Lags.of((probes[:, None] - probes).reshape(-1, 3))
    within = samples.prior.covariances(deviates, among_probes).mean(axis=1, dtype=float)
    to_field = samples.prior.covariances(deviates, to_probes).reshape(len(deviates), len(points), -1).mean(axis=2)
    products = samples.evidence(deviates, np.stack([np.ones_like(to_field), to_field], axis=2)).products
    simple = within - products[:, 1, 1]
    return np.maximum(simple + (1 - products[:, 0, 1]) ** 2 / products[:, 0, 0], 1e-9)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each batch of realizations takes the next of the models, and each realization draws its own β and σ."""

    models: list[Variogram]
    regression: Regression
    blur: Array  # for each term, the variance of the errors with which it was known at the samples
    stream: int
    allowance: Allowance = EXACT
    levels: Levels | None = None  # of the strata, for which the regression has one common level

    @classmethod
    def of(
        cls, models: list[Variogram], found: Sequence[Evidence], prior: RegressionPrior, blur: Array, stream: int
    ) -> "Posterior":
        products, log_determinants, counts = zip(*found, strict=True)
        evidence = Evidence(np.concatenate(products), np.concatenate(log_determinants), counts[0])
        return cls(models, Regression.of(evidence, prior), blur, stream)

    def draw(self, batch: int) -> tuple[Array, Array]:
        """Give β as (coefficient, LANES), and σ."""
        return self.draw_under(batch % len(self.models), LANES, generator(self.stream, batch))

    def draw_under(self, turn: int, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        coefficients, scales = self.regression.draw(turn, count, random, self.allowance.widening)
        errors = np.exp(self.allowance.scale_error * random.standard_normal(count))
        scales = self._sharpened(coefficients, scales)
        if self.levels:
            deviates = random.standard_normal((len(self.levels.errors), count))
            coefficients = self.levels.spread_out(coefficients, scales * deviates)
        return coefficients, errors * scales

    def central(self, turn: int) -> tuple[Array, float]:
        coefficients, scale = self.regression.central(turn)
        scale = float(self._sharpened(coefficients, np.array(scale)))
        if self.levels:
            coefficients = self.levels.spread_out(coefficients[:, None], np.zeros((len(self.levels.errors), 1)))[:, 0]
        return coefficients, scale

    def _sharpened(self, coefficients: Array, scales: Array) -> Array:
        """Take the errors of estimated terms out of σ: the regression counted them, and simulation adds them again."""
        return np.sqrt(np.maximum(scales**2 - self.blur @ coefficients**2, 0.1 * scales**2))
