"""Distributions of the numbers that are drawn once for each realization, and weighted statistics."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from geodask.numerics.arrays import Array


@dataclass(frozen=True)
class Distribution:
    """`mean` and `std` are those of the quantity itself before it is cut to `low`..`high`."""

    kind: Literal["uniform", "triangular", "normal", "lognormal"]
    low: float = -math.inf
    high: float = math.inf
    mode: float = math.nan
    mean: float = math.nan
    std: float = math.nan

    def quantile(self, probability: Array) -> Array:
        width = self.high - self.low
        if self.kind == "uniform":
            return self.low + width * probability
        if self.kind == "triangular":
            rising = self.low + np.sqrt(probability * width * (self.mode - self.low))
            falling = self.high - np.sqrt((1 - probability) * width * (self.high - self.mode))
            return np.where(probability * width < self.mode - self.low, rising, falling)
        centre, spread, (first, last) = self._normal_part()
        drawn = centre + spread * ndtri(first + (last - first) * probability)
        return np.clip(np.exp(drawn) if self.kind == "lognormal" else drawn, self.low, self.high)

    def share_cut_off(self) -> float:
        if self.kind in ("uniform", "triangular"):
            return 0.0
        first, last = self._normal_part()[2]
        return float(1 - (last - first))

    def _normal_part(self) -> tuple[float, float, Array]:
        """Mean and deviation of the normal variable behind it, and its probabilities at the limits."""
        centre, spread, limits = self.mean, self.std, np.array([self.low, self.high])
        if self.kind == "lognormal":
            spread = math.sqrt(math.log1p((self.std / self.mean) ** 2))
            centre, limits = math.log(self.mean) - spread**2 / 2, np.log(np.maximum(limits, 1e-300))
        return centre, spread, ndtr((limits - centre) / spread)


@dataclass(frozen=True)
class Discrete:
    values: tuple[float, ...]  # rising
    weights: tuple[float, ...]

    def quantile(self, probability: Array) -> Array:
        steps = np.cumsum(self.weights)[:-1] / sum(self.weights)
        return np.array(self.values)[np.searchsorted(steps, probability, side="right")]

    def share_cut_off(self) -> float:
        return 0.0


@dataclass(frozen=True, eq=False)
class Reweighted:
    """A distribution given some evidence. Its `cumulative` probabilities are the prior's `probabilities`."""

    prior: Distribution | Discrete
    probabilities: Array
    cumulative: Array

    @classmethod
    def of(cls, prior: Distribution | Discrete, likelihoods: Array) -> "Reweighted":
        """The likelihoods are those of equally likely values of the prior, in rising order."""
        cumulative = np.r_[0, np.cumsum(likelihoods)]
        ends = np.flatnonzero(np.r_[True, np.diff(likelihoods) != 0, True])
        return cls(prior, ends / len(likelihoods), cumulative[ends] / cumulative[-1])

    def in_the_prior(self, probability: Array) -> Array:
        return np.interp(probability, self.cumulative, self.probabilities).clip(1e-12, 1 - 1e-12)

    def quantile(self, probability: Array) -> Array:
        return self.prior.quantile(self.in_the_prior(probability))


def weighted_moments(values: Array, weights: Array) -> tuple[float, float]:
    """The mean and the standard deviation."""
    mean = np.average(values, weights=weights)
    return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))


def midpoint_probabilities(weights: Array) -> Array:
    """The cumulative probability at the middle of each sample's share, along the last axis."""
    cumulative = np.cumsum(weights, axis=-1)
    return (cumulative - weights / 2) / cumulative[..., -1:]
