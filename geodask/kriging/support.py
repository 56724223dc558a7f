"""Support: what a variogram of points says of averages over segments, areas and blocks (Honore, 1998).

A size has one length for each axis of the model, and 0 along an axis without extent. The nugget belongs to
points alone, so it counts in full in every average of the variogram.
"""

import numpy as np
from numpy.typing import ArrayLike

from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array, as_floats, in_three_dimensions

__all__ = [
    "average_variogram",
    "chi",
    "dispersion_variance",
    "estimation_variance",
    "extension_variance",
    "f",
    "regularized",
]


def block_nodes(size: Array, counts: Array) -> Array:
    """The centres (n, 3) of the equal parts of a block about the origin."""
    axes = [((np.arange(count) + 0.5) / count - 0.5) * length for length, count in zip(size, counts, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def block_covariance(model: Variogram, nodes: Array, lags: Array) -> Array:
    """Give the covariance between a block and points at these lags from its centre."""
    total = np.zeros(lags.shape[:-1])
    for node in nodes:
        total += model.covariance(lags - node) - model.nugget * np.all(lags == node, axis=-1)
    return total / len(nodes)


def _as_vector(lengths: ArrayLike) -> Array:
    return in_three_dimensions(np.atleast_1d(as_floats(lengths, "a size or an offset")))


def _differences(first: float, second: float, offset: float, order: int) -> tuple[Array, Array]:
    """Quadrature for the lag between points of two segments, split where its density or the variogram has a kink."""
    outer, inner = (first + second) / 2, abs(first - second) / 2
    if not outer:
        return np.array([offset]), np.ones(1)
    edges = np.unique(np.clip([-outer, -inner, inner, outer, -offset], -outer, outer))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    lags = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    density = np.minimum(outer - np.abs(lags), outer - inner) if outer > inner else 1  # a trapezoid
    shares = np.outer(np.diff(edges), weights).ravel() * density
    return lags + offset, shares / shares.sum()


def average_variogram(
    model: Variogram, size: ArrayLike, other: ArrayLike | None = None, offset: ArrayLike = 0.0
) -> float:
    """γ̄(V, W) between a block and an `other` (itself by default), whose centres lie `offset` apart."""
    first, second = _as_vector(size), _as_vector(size if other is None else other)
    # The nodes multiply across the axes with extent, so each has fewer as those grow in number.
    order = (1, 100, 60, 24)[np.count_nonzero(first + second)]
    by_axis = [_differences(a, b, d, order) for a, b, d in zip(first, second, _as_vector(offset), strict=True)]
    lags, shares = zip(*by_axis, strict=True)
    return float(model.sill - model.covariance_table(lags) @ shares[0] @ shares[1] @ shares[2])


def chi(model: Variogram, size: ArrayLike) -> float:
    """χ: the mean semivariance between a block and its side at the lowest x; for a segment, between it and its end."""
    lengths = _as_vector(size)
    return average_variogram(model, lengths, [0, *lengths[1:]], [lengths[0] / 2])


def f(model: Variogram, size: ArrayLike) -> float:
    """F: the mean semivariance between two points of one block."""
    return average_variogram(model, size)


def dispersion_variance(model: Variogram, size: ArrayLike, within: ArrayLike) -> float:
    """Give the variance of the means of small blocks within a large one. A size of 0 is a point."""
    return average_variogram(model, within) - average_variogram(model, size)


def extension_variance(model: Variogram, size: ArrayLike, to: ArrayLike, offset: ArrayLike = 0.0) -> float:
    """Give the variance of the error in taking one block's mean for another's."""
    return (
        2 * average_variogram(model, size, to, offset) - average_variogram(model, size) - average_variogram(model, to)
    )


def estimation_variance(model: Variogram, points: ArrayLike, weights: ArrayLike, size: ArrayLike) -> float:
    """Give the error variance of a weighted mean of points, placed from a block's centre. The weights sum to 1."""
    places, shares = as_floats(points, "points"), as_floats(weights, "weights")
    to_block = np.array([average_variogram(model, 0, size, place) for place in places])
    among_points = model.semivariance(places[:, None] - places)
    return float(2 * shares @ to_block - shares @ among_points @ shares - f(model, size))


def regularized(model: Variogram, size: ArrayLike, lags: ArrayLike) -> Array:
    """The semivariance of block means, at lag vectors."""
    return np.array([average_variogram(model, size, size, lag) for lag in as_floats(lags, "lags")]) - f(model, size)
