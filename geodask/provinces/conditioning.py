"""Making a realization agree with what has been drilled.

Z is at least ε at a successful well and just inside a discovery's edge, and below it at a dry well and just outside
that edge. The free draw is moved along the covariances of these points by the propagative Gibbs sampler.
It inverts no matrix, so the work grows only in step with the number of points.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import kernel

# In units of ρ: the distance of the points from a discovery's edge and from each other, and the covariance's reach.
_MARGIN, _STEP, _REACH = 0.3, 0.8, 4.5
# Each point has a small error of its own, so that close points that disagree do not make Z swing.
_ERROR_VARIANCE = 0.01
_SWEEPS = 100


@dataclass(frozen=True, eq=False)
class Evidence:
    places: Array
    signs: Array  # 1 where there is oil, and -1 where there is none
    distance: float  # ρ
    neighbours: tuple[Array, Array, Array]  # the points' covariances, as the three arrays of a CSR matrix

    @classmethod
    def of(cls, known: Array, dry: Array, distance: float) -> "Evidence":
        """`known` has (x, y, area) of each discovery, which is taken as a disc, and of each successful well."""
        margin, discs = _MARGIN * distance, known[known[:, 2] > 0]
        centres, radii = discs[:, :2], np.sqrt(discs[:, 2] / math.pi)
        inside, outside = (_rings(centres, radii + side, _STEP * distance) for side in (-margin, margin))
        # A field is no disc, so its edge gives way to the wells and to the other fields.
        outside = _clear_of(outside, known[:, :2], np.sqrt(known[:, 2] / math.pi) + 0.99 * margin)
        inside = _clear_of(inside, dry, np.full(len(dry), 2 * margin))
        oil, none = (_thinned(np.concatenate(parts), margin) for parts in ((known[:, :2], inside), (dry, outside)))
        places = np.concatenate([oil, none])
        pairs = KDTree(places).sparse_distance_matrix(KDTree(places), _REACH * distance, output_type="ndarray")
        pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
        covariances = np.exp(-np.square(pairs["v"] / distance) / 2) + _ERROR_VARIANCE * (pairs["i"] == pairs["j"])
        starts = np.searchsorted(pairs["i"], np.arange(len(places) + 1))
        signs = np.repeat([1.0, -1.0], [len(oil), len(none)])
        return cls(places, signs, distance, (starts, pairs["j"].copy(), covariances))

    def weights(self, free: Array, thresholds: Array, random: np.random.Generator) -> Array:
        """Draw the weights of the covariances that bring a free draw, with these values at the points, into line."""
        count = len(self.places)
        values, weights = free + math.sqrt(_ERROR_VARIANCE) * random.standard_normal(count), np.zeros(count)
        for _ in range(_SWEEPS):
            _sweep(values, weights, thresholds, self.signs, *self.neighbours, random.random((count, 2)))
        return weights

    def correction(self, weights: Array, x: Array, y: Array) -> Array:
        """Give what the weights add to Z on the lattice of places `x` by `y`, as (y, x)."""
        reach = _REACH * self.distance
        is_near = ((self.places > (x[0] - reach, y[0] - reach)) & (self.places < (x[-1] + reach, y[-1] + reach))).all(1)
        lags = ((axis[:, None] - self.places[is_near, k]) / self.distance for k, axis in enumerate((x, y)))
        across, up = (np.exp(-np.square(lag) / 2, where=np.abs(lag) < _REACH, out=np.zeros_like(lag)) for lag in lags)
        return (up * weights[is_near]) @ across.T


def _rings(centres: Array, radii: Array, step: float) -> Array:
    rings = [np.empty((0, 2))]
    for centre, radius in zip(centres[radii > 0], radii[radii > 0], strict=True):
        turns = np.linspace(0, 2 * math.pi, max(4, math.ceil(2 * math.pi * radius / step)), endpoint=False)
        rings.append(centre + radius * np.column_stack([np.cos(turns), np.sin(turns)]))
    return np.concatenate(rings)


def _clear_of(points: Array, centres: Array, radii: Array) -> Array:
    within = KDTree(points).query_ball_point(centres, radii)
    return np.delete(points, [number for found in within for number in found], axis=0)


def _thinned(points: Array, side: float) -> Array:
    """One for each small square, since a crowd of wells says no more than one."""
    return points[np.unique(np.floor(points / side), axis=0, return_index=True)[1]]


@kernel
def _sweep(
    values: Array,
    weights: Array,
    thresholds: Array,
    signs: Array,
    starts: Array,
    others: Array,
    covariances: Array,
    uniforms: Array,
) -> None:
    """Step along each point's covariances: by slice sampling, or onto its own side if it is not there."""
    variance = 1 + _ERROR_VARIANCE
    for i in range(len(values)):
        if signs[i] * (values[i] - thresholds[i]) < 0:
            step = (thresholds[i] - values[i] + signs[i] * 0.3 * uniforms[i, 1]) / variance
        else:
            limit = math.sqrt(values[i] ** 2 - 2 * variance * math.log(1 - uniforms[i, 0]))
            low, high = (-limit - values[i]) / variance, (limit - values[i]) / variance
            for k in range(starts[i], starts[i + 1]):
                j = others[k]
                room = max(signs[j] * (values[j] - thresholds[j]), 0.0) / covariances[k]
                if signs[j] > 0:
                    low = max(low, -room)
                else:
                    high = min(high, room)
            step = low + (high - low) * uniforms[i, 1]
        weights[i] += step
        for k in range(starts[i], starts[i + 1]):
            values[others[k]] += step * covariances[k]
