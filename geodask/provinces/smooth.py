"""A Gaussian field with the correlation exp(−r²/2ρ²), which has a value at every point of the plane.

It is white noise on a lattice under a Gaussian kernel. The kernel is a product of one factor for each axis, so a
tile costs two small matrix products; and a tile, a finer grid or a lone point all see the same field.
"""

import math

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.noise import fill_normal

# In units of ρ. The lattice shows in the covariance by 2 exp(−π²/2h²) = 2e-6, and the kernel ends at 1e-7.
_SPACING, _REACH, _SQUARE = 0.6, 4.0, 60
_FIRST_NODE = 2**30  # the noise is indexed from 0


def _kernel(places: Array, distance: float) -> tuple[int, Array]:
    """The first node in reach along an axis, and the weights (place, node) from there on."""
    scaled = places / distance
    first, last = math.floor((scaled.min() - _REACH) / _SPACING), math.ceil((scaled.max() + _REACH) / _SPACING)
    lags = scaled[:, None] - _SPACING * np.arange(first, last + 1)
    weights = np.exp(-np.square(lags), where=np.abs(lags) < _REACH, out=np.zeros_like(lags))
    return _FIRST_NODE + first, weights * math.sqrt(_SPACING * math.sqrt(2 / math.pi))


class SmoothField:
    """A Gaussian field on the lattice of places `x` by `y`, with mean 0, variance 1 and ρ = `distance`."""

    def __init__(self, x: Array, y: Array, distance: float) -> None:
        (self.column, self.across), (self.row, self.up) = _kernel(x, distance), _kernel(y, distance)

    def noise(self, key: int) -> Array:
        noise = np.empty((1, self.up.shape[1], self.across.shape[1]), dtype=np.float32)
        fill_normal(noise, np.uint64(key), (self.column, self.row, 0))
        return noise[0].astype(np.float64)

    def draw(self, key: int) -> Array:
        """Give the realization that has this key, as (y, x)."""
        return self.up @ self.noise(key) @ self.across.T


def draw_at(places: Array, distance: float, key: int) -> Array:
    """Give the same field at scattered places, a square of neighbours at a time."""
    values, squares = np.empty(len(places)), np.floor(places / (_SQUARE * distance))
    for square in np.unique(squares, axis=0):
        own = (squares == square).all(axis=1)
        field = SmoothField(places[own, 0], places[own, 1], distance)
        values[own] = (field.up @ field.noise(key) * field.across).sum(axis=1)
    return values
