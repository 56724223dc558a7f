"""The target proportions of an indicator or multiple-point simulation, when each realization draws its own.

They follow a Dirichlet distribution, whose counts add up to the number of independent samples that the wells are worth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from geodask.kriging.dense import covariance_factor, solve_factored
from geodask.model.grid import Box
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator

_LEAST_COUNT, _LEAST_SHARE = 0.02, 1e-6


@dataclass(frozen=True, eq=False)
class DrawnShares:
    counts: Array  # (turn, class); each batch takes the next turn
    stream: int

    def draw(self, batch: int) -> Array:
        """Give the target proportions of a batch's realizations, as (class, LANES)."""
        counts = np.maximum(self.counts[batch % len(self.counts)], _LEAST_COUNT)
        shares = np.maximum(generator(self.stream, batch).dirichlet(counts, LANES).T, _LEAST_SHARE)
        return shares / shares.sum(axis=0)


def _pooled(shares: Array, variances: Array) -> Array:
    """Give Dirichlet counts from each class's share, and from its variance for a sill of 1."""
    shares = np.maximum(shares, 0) / np.maximum(shares, 0).sum()
    return shares / np.average(variances, weights=shares * (1 - shares) + 1e-12)


def kriged_counts(models: Sequence[Variogram], points: Array, indicators: Array) -> Array:
    """The shares are the kriged means of the indicators (class, sample), which allows for clustering."""
    weights = [solve_factored(covariance_factor(model, points), np.ones(len(points))) for model in models]
    each = np.array(weights)[np.arange(len(indicators)) % len(models)]
    return _pooled((each * indicators).sum(axis=1) / each.sum(axis=1), 1 / each.sum(axis=1))


def bootstrap_counts(models: Sequence[Variogram], points: Array, indicators: Array, weights: Array) -> Array:
    """The shares are the declustered ones, with the variance that a spatial bootstrap would find."""
    weights = weights / weights.sum()
    variances = np.array([weights @ model.covariance_matrix(points, points) @ weights for model in models])
    counts = _pooled(indicators @ weights, np.resize(variances, len(indicators)))
    return counts * max(1 - 1 / counts.sum(), 0.5)  # a Dirichlet's variance is that of one sample more


def image_correlations(image: Array) -> Array:
    """Give the correlation of the classes' indicators at every lag (z, y, x), with no lag in the middle."""
    shape = [2 * count - 1 for count in image.shape]
    indicators = (image == code for code in np.unique(image))
    power = sum(np.abs(fft.rfftn(flags - flags.mean(), shape)) ** 2 for flags in indicators)
    table = fft.fftshift(fft.irfftn(power, shape))
    # About the image's own mean they add up to 0, which would give a large field no variance. So the far ones fade.
    for lags, count in zip(np.ix_(*(np.arange(1 - n, n) for n in image.shape)), image.shape, strict=True):
        table *= np.exp(-((2 * lags / count) ** 2))
    return table / (table.max() or 1.0)


def field_counts(table: Array, box: Box, cells: Array, indicators: Array, centre: Array, level: float) -> Array:
    """Krige the shares of the field itself, about `centre`, whose own variance is `level` times the indicators'."""
    from scipy.signal import fftconvolve  # it takes over a second to load, and few runs need it

    middle = np.array(table.shape[::-1]) // 2
    to_field = fftconvolve(np.ones(box.array_shape), table, "same") / box.size + level
    lags = cells[:, None] - cells
    entries = tuple(np.clip(lags + middle, 0, 2 * middle).T[::-1])
    is_in_table = (np.abs(lags) <= middle).all(axis=2)  # farther apart than the image is wide, cells are independent
    among = table[entries] * is_in_table + level
    to_samples = to_field.ravel()[box.flat_index(cells)]
    weights = np.linalg.solve(among + 1e-3 * np.eye(len(cells)), to_samples)
    variance = np.clip(to_field.mean() - weights @ to_samples, 1e-6, 0.4)
    shares = centre + (indicators - centre[:, None]) @ weights
    return _pooled(shares, np.full(len(shares), variance / (1 - variance)))
