"""The distribution of a latent score that follows secondary grids, from which its thresholds are found.

The score is normal only if the grids are. A map of two values is not, nor is any grid within one band of a rule.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from geodask.model.truncation import FAR
from geodask.numerics.arrays import Array

_SPLITS, _BISECTIONS = 5, 32


@dataclass(frozen=True, eq=False)
class Mixture:
    """The secondaries' values over the field, in parts that are each taken to be normal."""

    weights: Array  # (interval, part), or one row for all: the parts' shares of the cells that an interval competes for
    means: Array  # (part, secondary)
    covariances: Array  # (part, secondary, secondary)

    @classmethod
    def of(cls, values: Array) -> "Mixture":
        """`values` are (cell, secondary). Equal ones stay in one part."""
        parts = [values.astype(float)]
        for _ in range(_SPLITS):
            parts = [half for part in parts for half in _halves(part) if len(half)]
        weights = np.array([[len(part) / len(values) for part in parts]])
        covariances = np.array([np.atleast_2d(np.cov(part, rowvar=False, ddof=0)) for part in parts])
        return cls(weights, np.array([part.mean(axis=0) for part in parts]), covariances)

    def thresholds(self, normal: Array, slopes: Array) -> Array:
        """Give the values of residual + Σ slope × secondary that have as much below them as `normal` scores do.

        `normal` is (interval, draw), and `slopes` (secondary, draw).
        """
        means, deviations = self._moments(slopes)
        within_parts = means + deviations * normal[:, None]
        low, high, wanted = within_parts.min(axis=1), within_parts.max(axis=1), ndtr(normal)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = (self.weights[:, :, None] * ndtr((middle[:, None] - means) / deviations)).sum(axis=1)
            low, high = np.where(below < wanted, middle, low), np.where(below < wanted, high, middle)
        return np.where(np.abs(normal) < FAR, (low + high) / 2, FAR * np.sign(normal))

    def between(self, low: Array, high: Array, slopes: Array) -> "Mixture":
        """Give the mixture, for each interval, of the cells that lie within these thresholds (interval, draw)."""
        means, deviations = self._moments(slopes)
        chances = ndtr((high[:, None] - means) / deviations) - ndtr((low[:, None] - means) / deviations)
        weights = self.weights * np.maximum(chances.mean(axis=2), np.finfo(float).tiny ** 0.5)
        return replace(self, weights=weights / weights.sum(axis=1, keepdims=True))

    def _moments(self, slopes: Array) -> tuple[Array, Array]:
        """Give the mean and the deviation (part, draw) of residual + Σ slope × secondary."""
        return self.means @ slopes, np.sqrt(1 + np.einsum("id,pij,jd->pd", slopes, self.covariances, slopes))


def _halves(part: Array) -> tuple[Array, Array]:
    widest = part[:, part.var(axis=0).argmax()]
    is_high = widest > widest.mean()
    return part[~is_high], part[is_high]
