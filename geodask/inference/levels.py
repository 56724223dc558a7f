"""How far each stratum's level lies from the common one.

The likelihood would take that from neighbours on either side of a boundary. But those are the very cells that are part
sand and part shale, so the sand would come out too poor. Each level is its own samples' declustered mean instead.
"""

from typing import NamedTuple

import numpy as np

from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

_MOST_SAMPLES, _ROWS_AT_ONCE = 1500, 1000
# In deviations of the residual, for a stratum that no well has met.
_UNSEEN = 0.7


def about_one_level(columns: Array, flags: Array) -> Array:
    """Give the columns with the same mean in every stratum. `flags` are (sample, stratum)."""
    means = flags.T @ columns / np.maximum(flags.sum(axis=0), 1)[:, None]
    return np.asarray(columns - flags @ means + columns.mean(axis=0))


class Levels(NamedTuple):
    offsets: Array  # (stratum, column): of each other term and, last, of the scores
    errors: Array  # (stratum, stratum): a root of the covariance of the offsets, for a residual of variance 1

    @classmethod
    def of(cls, model: Variogram, points: Array, flags: Array, columns: Array) -> "Levels":
        """Each sample weighs the less, the more it is correlated with the others."""
        some = np.random.default_rng(0).permutation(len(points))[:_MOST_SAMPLES]
        parts = np.array_split(points, -(-len(points) // _ROWS_AT_ONCE))
        weights = 1 / np.maximum(
            np.concatenate([model.covariance_matrix(p, points[some]).sum(axis=1) for p in parts]), 1
        )
        contrasts = _contrasts(flags[some], weights[some])
        covariance = contrasts @ model.covariance_matrix(points[some], points[some]) @ contrasts.T
        variances, axes = np.linalg.eigh(covariance + np.diag(_UNSEEN**2 * ~flags[some].any(axis=0)))
        return cls(_contrasts(flags, weights) @ columns, axes * np.sqrt(np.maximum(variances, 0)))

    def spread_out(self, coefficients: Array, deviates: Array) -> Array:
        """From the common level and the other coefficients (coefficient, draw), give every level and those others."""
        common, others = coefficients[0], coefficients[1:]
        levels = common + self.offsets[:, -1:] - self.offsets[:, :-1] @ others + self.errors @ deviates
        return np.vstack([levels, others])


def _contrasts(flags: Array, weights: Array) -> Array:
    """Give (stratum, sample) the weights of each stratum's mean less the mean of all."""
    totals = weights @ flags
    within = flags.T * weights / np.where(totals > 0, totals, 1)[:, None]
    return np.asarray(within - np.outer(totals > 0, weights / weights.sum()))
