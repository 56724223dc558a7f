"""The columns of a grid at which a well is tried, and what it would see there."""

import math
from collections.abc import Sequence

import numpy as np

from geodask.numerics.arrays import Array

MOST_SKETCHED, _MOST_PLACES = 1024, 1200


def lattice(shape: Sequence[int]) -> tuple[Array, Array]:
    """Give the indices along x and y of the candidate columns, spread evenly over a grid of this shape."""
    step = max(math.ceil(math.sqrt(shape[0] * shape[1] / _MOST_PLACES)), math.ceil(max(shape[:2]) / _MOST_PLACES))
    x, y = (np.arange((count - 1) % step // 2, count, step) for count in shape[:2])
    return x, y


def column_means(values: Array) -> Array:
    """Average (realization, z, y, x) down each column, passing over the NaN of inactive cells."""
    counts = np.isfinite(values).sum(axis=1)
    return (np.nansum(values, axis=1, dtype=float) / np.where(counts, counts, np.nan)).astype(np.float32)
