"""Each cell's statistics over an ensemble that is held whole."""

from collections.abc import Sequence

import numpy as np

from geodask.numerics.arrays import Array, varying_cells

_BLOCK_VALUES = 2**17
_ROWS_IN_BYTES = 16  # are counted before the counts are widened


def exceedance(ensemble: Array, thresholds: Sequence[float]) -> Array:
    """Give the chances (threshold, cell) alone, which need no sorting."""
    counts = np.zeros((len(thresholds), ensemble.shape[1]), dtype=np.int32)
    for first in range(0, len(ensemble), _ROWS_IN_BYTES):
        rows = ensemble[first : first + _ROWS_IN_BYTES]
        for own, threshold in zip(counts, thresholds, strict=True):
            own += (rows > np.float32(threshold)).view(np.uint8).sum(axis=0, dtype=np.uint8)
    return np.where(np.isnan(ensemble[0]), np.nan, counts / len(ensemble)).astype(np.float32)


def cell_statistics(ensemble: Array, quantiles: Sequence[float], thresholds: Sequence[float]) -> dict[str, Array]:
    """Mean, sample standard deviation, quantiles and chances of exceeding, of (realization, cell) values.

    Quantiles are NumPy's default.
    """
    if (varying := varying_cells(ensemble)) is None:
        return _by_sorting(ensemble, quantiles, thresholds)
    maps = _by_sorting(ensemble[:1], quantiles, thresholds)
    for name, values in _by_sorting(ensemble.take(varying, axis=1), quantiles, thresholds).items():
        maps[name][..., varying] = values
    return maps


def _by_sorting(ensemble: Array, quantiles: Sequence[float], thresholds: Sequence[float]) -> dict[str, Array]:
    """Sorting contiguous rows in blocks is ten times faster than `np.quantile`."""
    count, cells = ensemble.shape
    ranks = np.array(quantiles) * (count - 1)
    below = np.floor(ranks).astype(int)
    above, share = np.minimum(below + 1, count - 1), ranks - below
    maps = {
        "mean": np.empty(cells, dtype=np.float32),
        "std": np.empty(cells, dtype=np.float32),
        "quantile": np.empty((len(quantiles), cells), dtype=np.float32),
        "exceedance": np.empty((len(thresholds), cells), dtype=np.float32),
    }
    step = max(16, _BLOCK_VALUES // count) | 1  # columns that are a power of two apart would collide in the cache
    for start in range(0, cells, step):
        block = slice(start, start + step)
        rows = ensemble[:, block].copy().T.copy()  # turned within the cache
        rows.sort(axis=1)
        deviations = rows.astype(np.float64)
        maps["mean"][block] = mean = deviations.mean(axis=1)
        deviations -= mean[:, None]
        maps["std"][block] = np.sqrt(np.einsum("ij,ij->i", deviations, deviations) / max(count - 1, 1))
        maps["quantile"][:, block] = (rows[:, below] + share * (rows[:, above] - rows[:, below])).T
        for number, threshold in enumerate(thresholds):
            exceeding = np.count_nonzero(rows > np.float32(threshold), axis=1)
            maps["exceedance"][number, block] = np.where(np.isnan(mean), np.nan, exceeding / count)
    return maps
