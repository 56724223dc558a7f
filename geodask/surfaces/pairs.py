"""The correlation from pairs of neighbouring samples (Schagen, 1981, equations 2.49 to 2.54)."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from geodask.numerics.arrays import Array
from geodask.surfaces.interpolator import Correlation

_NEIGHBOURS_FOR_EACH_AXIS = 4
# Pairs that show no correlation count as short distances. Leaving them out would make the median far too long.
_LIMITS = (0.01, 0.9999)


def from_pairs(coords: Array, scores: Array, anisotropy: str) -> Correlation:
    """Estimate the correlation. `scores` are departures from the mean, in standard deviations."""
    coords = coords - coords.mean(axis=0)
    shape = Correlation(np.ones(coords.shape[1])) if anisotropy == "none" else _shape(coords, scores, anisotropy)
    return Correlation(shape.distances * _median_distance(coords @ shape.scaling.T, scores), shape.azimuth)


def _pair_likelihood(correlation: Array, first: Array, second: Array) -> Array:
    rest = 1 - correlation**2
    return -(np.log(rest) + (first**2 + second**2 - 2 * correlation * first * second) / rest) / 2


def pair_correlations(first: Array, second: Array) -> Array:
    """Give each pair's most likely correlation within `_LIMITS`: a root of equation 2.53, or else a limit."""
    companions = np.zeros((len(first), 3, 3))
    companions[:, 0] = np.column_stack([first * second, 1 - first**2 - second**2, first * second])
    companions[:, 1, 0] = companions[:, 2, 1] = 1
    candidates = np.c_[np.clip(np.linalg.eigvals(companions).real, *_LIMITS), np.tile(_LIMITS, (len(first), 1))]
    best = _pair_likelihood(candidates, first[:, None], second[:, None]).argmax(axis=1)
    return candidates[np.arange(len(first)), best]


def _median_distance(places: Array, scores: Array) -> float:
    gaps, nearest = (found[:, 1] for found in KDTree(places).query(places, k=2))
    correlations = pair_correlations(scores, scores[nearest])
    return float(np.median(gaps / np.sqrt(-2 * np.log(correlations))))


def _shape(coords: Array, scores: Array, anisotropy: str) -> Correlation:
    """The distances that make all pairs of near neighbours most likely, as if the pairs were independent."""
    ndim, extents, turns = coords.shape[1], np.ptp(coords, axis=0), anisotropy == "rotated"
    extents = np.where((extents > 0) & (not turns), extents, extents.max())
    count = min(_NEIGHBOURS_FOR_EACH_AXIS * ndim + 1, len(coords))
    gaps, nearest = KDTree(coords / extents).query(coords / extents, k=count)
    lags, spacing = coords[nearest[:, 1:]] - coords[:, None], extents * np.median(gaps[:, 1])

    def at(vector: Array) -> Correlation:
        return Correlation(spacing * np.exp(vector[:ndim]), float(np.degrees(vector[-1])) if turns else None)

    def depth(vector: Array) -> float:
        # The ceiling keeps one pair of nearly equal values from deciding everything.
        correlations = 0.999 * np.exp(-0.5 * ((lags @ at(vector).scaling.T) ** 2).sum(axis=-1))
        return -float(_pair_likelihood(correlations, scores[:, None], scores[nearest[:, 1:]]).mean())

    starts = [np.array([0.3, -0.3, turn * np.pi / 4]) for turn in range(4)] if turns else [np.zeros(ndim)]
    bounds = [(-3.0, 4.0)] * ndim + [(-7.0, 7.0)] * turns
    return at(min((minimize(depth, start, bounds=bounds) for start in starts), key=lambda found: found.fun).x)
