"""Scores for a variable that other things explain. What should be normal is its residual, not the scores.

Plain normal scores bend a straight relation wherever the terms at the samples are not normal: under a flag, or where
the wells lie on bright seismic alone. So each rank gets its quantile of the mixture that the regression implies, and
the regression is fitted again.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from geodask.model.distributions import midpoint_probabilities
from geodask.numerics.arrays import Array

ROUNDS = 12
_BINS, _NODES, _REACH = 64, 257, 5.0


def mixture_quantiles(levels: Array, means: Array, deviation: float, weights: Array | None = None) -> Array:
    """Give the quantiles of a mixture of normal distributions that differ in their means alone."""
    weights = np.ones(len(means)) if weights is None else weights
    bins = np.unique(np.round(_BINS * (means - means.min()) / (np.ptp(means) or 1.0)), return_inverse=True)[1]
    masses = np.bincount(bins, weights)
    centres = np.bincount(bins, weights * means) / masses
    nodes = np.linspace(means.min() - _REACH * deviation, means.max() + _REACH * deviation, _NODES)
    below = ndtr((nodes[:, None] - centres) / deviation) @ masses / masses.sum()
    return np.asarray(np.interp(ndtri(levels), ndtri(np.clip(below, 1e-15, 1 - 1e-15)), nodes))


def unexplained(columns: Array, values: Array) -> Array:
    """Give the residuals of values (..., sample) from their least-squares fit by a constant and the columns."""
    centred, values = columns - columns.mean(axis=0), values - values.mean(axis=-1, keepdims=True)
    return np.asarray(values - (values @ np.linalg.pinv(centred, 1e-6).T) @ centred.T)


def mixed_scores(values: Array, tie_order: Array, columns: Array, weights: Array) -> tuple[Array, Array]:
    """Give the order of the samples, and their rising scores. Equal values rank by what the terms suggest, too."""
    order = np.lexsort((tie_order, values))
    rising, scores = ndtri(midpoint_probabilities(weights[order])), np.empty(len(values))
    lots = ndtri((np.argsort(np.argsort(tie_order)) + 0.5) / len(values))
    for _ in range(ROUNDS):
        scores[order] = rising
        residuals = unexplained(columns, scores)
        # Ranks that happen to agree would leave no residual, so one more sample counts as not explained at all.
        deviation = float(np.sqrt((residuals @ residuals + scores.var()) / max(len(values) - columns.shape[1], 1)))
        order = np.lexsort((scores - residuals + deviation * lots, values))
        levels = midpoint_probabilities(weights[order])
        rising = mixture_quantiles(levels, scores - residuals, deviation, weights)
        rising = (rising - rising.mean()) * ndtri(levels).std() / rising.std()
    return order, rising
