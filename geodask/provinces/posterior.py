"""What the discoveries allow of the parameters that are estimated from them.

As in `estimation`, ε at the discoveries is a Gaussian field about their own mean, which is unknown. Each value is
seen with the error of its well counts, taken as normal. The priors are flat in that mean, in the standard deviation
and in the logarithm of the range.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import betaincinv, ndtri

from geodask.kriging.dense import covariance_factor
from geodask.numerics.arrays import Array
from geodask.provinces.estimation import LOWEST_THRESHOLD, discovery_correlation

_RANGE_CLASSES = 40
_STD_EDGES = np.geomspace(0.005, 3, 401)  # up to the most that a study may give
_LEAST_ERROR = 1e-8  # the variance that stands for an exact value
_PROBABILITIES = (np.arange(200) + 0.5) / 200


def count_errors(successes: Array, failures: Array, *, preferential: bool) -> Array:
    """Give the variance of each ε that comes from counts of wells, under Jeffreys's prior for their dry share."""
    dry = betaincinv(failures[:, None] + 0.5, successes[:, None] + 0.5, _PROBABILITIES)
    return ndtri(np.sqrt(dry) if preferential else dry).var(axis=1)


def field_weights(count: int, random: np.random.Generator) -> Array:
    """Draw the weights of the Bayesian bootstrap (Rubin, 1981), which add up to 1.

    They are stretched so that a weighted mean varies by its standard error, which the plain weights understate.
    """
    stretch = math.sqrt((count + 1) / (count - 1))
    return 1 / count + stretch * (random.dirichlet(np.ones(count)) - 1 / count)


@dataclass(frozen=True, eq=False)
class ThresholdPosterior:
    """The joint posterior of the range of ε, its standard deviation, and its values at the discoveries."""

    places: Array
    values: Array
    errors: Array  # the variance of each value; all 0 where the values are given
    range_edges: Array
    log_chances: Array  # (class of range, class of standard deviation), up to a constant

    @classmethod
    def of(cls, places: Array, values: Array, errors: Array, ranges: tuple[float, float]) -> "ThresholdPosterior":
        """Tabulate it between the shortest and the longest range, which are the same if the range is known."""
        range_edges = np.geomspace(*ranges, _RANGE_CLASSES + 1) if ranges[0] < ranges[1] else np.array(ranges)
        stds = _middles(_STD_EDGES)
        likelihoods = [_log_likelihoods(places, values, errors, reach, stds) for reach in _middles(range_edges)]
        return cls(places, values, errors, range_edges, np.array(likelihoods) + np.log(np.diff(_STD_EDGES)))

    def chance_beyond(self, reach: float) -> float:
        """Give the probability that the range is longer than this."""
        chances = np.exp(self.log_chances - self.log_chances.max()).sum(axis=1)
        return float(chances[_middles(self.range_edges) > reach].sum() / chances.sum())

    def draw_range(self, random: np.random.Generator) -> float:
        return _draw_from_classes(self.range_edges, np.logaddexp.reduce(self.log_chances, axis=1), random)

    def draw_std(self, reach: float, random: np.random.Generator) -> float:
        row = np.searchsorted(self.range_edges[1:-1], reach)
        return _draw_from_classes(_STD_EDGES, self.log_chances[row], random)

    def draw_values(self, reach: float, std: float, random: np.random.Generator) -> Array:
        """Draw ε at the discoveries, by conditioning a free draw on the values with ordinary kriging."""
        if not self.errors.any():
            return self.values
        factor = std * covariance_factor(discovery_correlation(reach), self.places)
        covariance, count = factor @ factor.T, len(self.values)
        free = factor @ random.standard_normal(count)
        misfit = self.values - free - np.sqrt(self.errors) * random.standard_normal(count)
        system = cho_factor(covariance + np.diag(self.errors))
        mean_weights = cho_solve(system, np.ones(count))
        mean = mean_weights @ misfit / mean_weights.sum()
        return np.maximum(free + mean + covariance @ cho_solve(system, misfit - mean), LOWEST_THRESHOLD)


def _middles(edges: Array) -> Array:
    return np.sqrt(edges[:-1] * edges[1:])


def _log_likelihoods(places: Array, values: Array, errors: Array, reach: float, stds: Array) -> Array:
    """Give the likelihood of each standard deviation at one range, with the mean integrated out."""
    # Scaled by the errors, every covariance matrix has the same eigenvectors.
    scale = np.sqrt(np.maximum(errors, _LEAST_ERROR))
    correlations = discovery_correlation(reach).covariance_matrix(places, places)
    roots, vectors = np.linalg.eigh(correlations / np.outer(scale, scale))
    precisions = 1 / (np.outer(stds**2, np.maximum(roots, 0)) + 1)
    ones, scores = (1 / scale) @ vectors, (values / scale) @ vectors
    mean_precision = precisions @ ones**2
    misfit = precisions @ scores**2 - (precisions @ (ones * scores)) ** 2 / mean_precision
    return (np.log(precisions).sum(axis=1) - np.log(mean_precision) - misfit) / 2


def _draw_from_classes(edges: Array, log_chances: Array, random: np.random.Generator) -> float:
    cumulative = np.r_[0, np.cumsum(np.exp(log_chances - log_chances.max()))]
    return float(np.interp(random.random() * cumulative[-1], cumulative, edges))
