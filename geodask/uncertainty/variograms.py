"""What other samples at the same places would have said of the variogram, were the model true."""

import numpy as np
from scipy.special import ndtri

from geodask.kriging.dense import covariance_factor
from geodask.kriging.stability import stabilize
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

MOST_SAMPLES = 1500


def redrawn_scores(coords: Array, model: Variogram, count: int, random: np.random.Generator, *, ranked: bool) -> Array:
    """Give scores (draw, sample) by the spatial bootstrap. Normal scores are `ranked` afresh, as the data's were."""
    factor = covariance_factor(stabilize(model, coords[:0], np.empty(0)), coords - coords.min(axis=0))
    scores = random.standard_normal((count, len(coords))) @ factor.T
    if not ranked:
        return scores
    ranks = scores.argsort(axis=1).argsort(axis=1)
    return ndtri((ranks + 0.5) / len(coords))


def some_wells(coords: Array) -> Array:
    """Rows of at most MOST_SAMPLES samples: runs of neighbours down wells, so that short lags keep their pairs."""
    order = np.lexsort(coords.T[::-1])
    if len(order) <= MOST_SAMPLES:
        return np.arange(len(order))
    run = 25 if coords.shape[1] == 3 else 1
    starts = np.linspace(0, len(order) - run, MOST_SAMPLES // run).astype(int)
    return np.unique(order[starts[:, None] + np.arange(run)])
