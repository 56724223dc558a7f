"""The threshold ε over a province: a Gaussian field through its values at the discoveries."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from geodask.errors import warn
from geodask.kriging.dense import covariance_factor, solve_factored
from geodask.model.grid import Grid
from geodask.model.variogram import Gaussian, Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.provinces.smooth import SmoothField, draw_at

# exp(−r²/2ρ²) is the Gaussian model with a practical range of ρ√6.
RANGE_IN_DISTANCES = math.sqrt(6)
_NUGGETS = (1e-8, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
# How far the kriged ε may pass beyond the values and the mean, as a share of their span.
_OVERSHOOT = 0.25
_POINTS_AT_ONCE, _ENTRIES_AT_ONCE = 1000, 2**16


@dataclass(frozen=True, eq=False)
class Threshold:
    mean: float
    std: float
    range: float
    places: Array
    values: Array
    nugget: float  # the error of the values, as a share of the variance
    factor: Array  # of their correlations

    @classmethod
    def through(cls, places: Array, values: Array, mean: float, std: float, range: float) -> "Threshold":
        """Condition ε on its values at the discoveries.

        The map passes through them, unless close ones disagree so much that a smooth surface would swing wildly. It
        then takes the smallest nugget that keeps the overshoot within bounds.
        """
        if not len(values):
            return cls(mean, std, range, places, values, 0.0, np.empty((0, 0)))
        low, high = min(values.min(), mean), max(values.max(), mean)
        # A swing is looked for in eight directions around each discovery. The offsets are x + iy.
        offsets = np.exp(2j * np.pi * np.arange(8) / 8) * range * np.tile([0.2, 0.4], 4)
        probes = [places + (offset.real, offset.imag) for offset in offsets]
        for nugget in _NUGGETS:
            factor = covariance_factor(Variogram(nugget, [Gaussian(1, range)]), places)
            threshold = cls(mean, std, range, places, values, nugget, factor)
            weights = threshold.weights()
            around = mean + np.array([threshold.correlations(points) @ weights for points in probes])
            if max(low - around.min(), around.max() - high) <= _OVERSHOOT * (high - low):
                break
        if nugget > _NUGGETS[0]:
            warn(
                f"close discoveries differ too much in their threshold for a smooth map to pass through them all, so "
                f"each is allowed an error of {nugget:.2%} of the variance. A shorter threshold.range needs less."
            )
        return threshold

    @property
    def distance(self) -> float:
        """The correlation distance ρ of exp(−r²/2ρ²)."""
        return self.range / RANGE_IN_DISTANCES

    def correlations(self, points: Array) -> Array:
        """Give the correlation of ε between each point and each discovery, as (point, discovery)."""
        return Variogram(0, [Gaussian(1, self.range)]).covariance_matrix(points, self.places)

    def weights(self, key: int | None = None) -> Array:
        """Give the dual kriging weights of the kriged map, or of this realization's misfit at the discoveries."""
        residuals = self.values - self.mean
        if key is not None:
            drawn = draw_at(self.places, self.distance, key)
            errors = math.sqrt(self.nugget) * generator(key, "errors").standard_normal(len(drawn))
            residuals = residuals - self.std * (drawn + errors)
        return solve_factored(self.factor, residuals)

    def draw_at(self, points: Array, key: int, weights: Array) -> Array:
        """Give a realization at scattered places. `weights` are those for the same key."""
        values = np.full(len(points), float(self.mean))
        for first in range(0, len(points) if len(self.values) else 0, _POINTS_AT_ONCE):
            some = slice(first, first + _POINTS_AT_ONCE)
            values[some] += self.correlations(points[some]) @ weights
        return values + self.std * draw_at(points, self.distance, key) if self.std else values


class ThresholdMap:
    """ε on the lattice of places `x` by `y`, as (y, x). It may be below 0 here; those who use it hold it at 0."""

    def __init__(self, threshold: Threshold, x: Array, y: Array) -> None:
        self.threshold, self.x, self.y = threshold, x, y
        self.across, self.up = (
            np.exp(-np.square((axis[:, None] - threshold.places[:, k]) / threshold.distance) / 2)
            for k, axis in enumerate((x, y))
        )

    def kriged(self, weights: Array) -> Array:
        return self.threshold.mean + (self.up * weights) @ self.across.T

    def std(self) -> Array:
        """Give the simple kriging standard deviation of ε, given the discoveries."""
        explained = np.zeros((len(self.y), len(self.x)))
        step = max(1, _ENTRIES_AT_ONCE // max(self.across.size, 1))
        for first in range(0, len(self.y) if self.across.size else 0, step):
            correlations = (self.up[first : first + step, None] * self.across).reshape(-1, self.up.shape[1])
            solved = solve_triangular(self.threshold.factor, correlations.T, lower=True, check_finite=False)
            explained[first : first + step] = np.square(solved).sum(axis=0).reshape(-1, len(self.x))
        return self.threshold.std * np.sqrt(np.maximum(1 - explained, 0))

    def draw(self, key: int, weights: Array) -> Array:
        """`weights` are the threshold's for the same key."""
        values = self.kriged(weights)
        if self.threshold.std:
            values += self.threshold.std * SmoothField(self.x, self.y, self.threshold.distance).draw(key)
        return values


def kriged_maps(threshold: Threshold, grid: Grid) -> tuple[Array, Array]:
    """Give the kriged ε and its standard deviation."""
    mapped = ThresholdMap(threshold, grid.axis(0), grid.axis(1))
    return mapped.kriged(threshold.weights()), mapped.std()
