"""The mean and the variance of a Gaussian field, or of its increments, at some points, given its samples."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from geodask.kriging.dense import covariance_factor
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

_MOST_FOR_ALL, _NEIGHBOURS, _TARGETS_AT_ONCE = 1500, 48, 64


def conditional_moments(
    model: Variogram, known: Array, values: Array, targets: Array, others: Array | None = None
) -> tuple[Array, Array]:
    """Krige the field at `targets` about 0, less that at `others` if they are given. Points have three coordinates.

    `values` may have a column for each of several realizations. Of many samples, each target takes the nearest.
    """
    ends = [targets] if others is None else [targets, others]
    prior = np.full(len(targets), model.sill) if others is None else 2 * model.semivariance(targets - others)
    if not len(known):
        return np.zeros((len(targets), *values.shape[1:])), prior
    if len(known) > _MOST_FOR_ALL:
        means, explained = _from_the_nearest(model, known, values, ends)
    else:
        factor = covariance_factor(model, known)
        cross = sum(sign * model.covariance_matrix(known, end) for sign, end in zip((1, -1), ends, strict=False))
        white = solve_triangular(factor, cross, lower=True, check_finite=False)
        means = white.T @ solve_triangular(factor, values, lower=True, check_finite=False)
        explained = (white**2).sum(axis=0)
    return means, np.maximum(prior - explained, 0)


def _from_the_nearest(model: Variogram, known: Array, values: Array, ends: list[Array]) -> tuple[Array, Array]:
    form = np.vstack([np.sqrt(s.sill) * s.reduction for s in model.structures] or [np.eye(3)])
    tree, count = KDTree(known @ form.T), _NEIGHBOURS // len(ends)
    nearest = np.hstack([tree.query(end @ form.T, k=count)[1] for end in ends])
    means, explained = [], []
    for first in range(0, len(nearest), _TARGETS_AT_ONCE):
        rows = slice(first, first + _TARGETS_AT_ONCE)
        near = known[nearest[rows]]
        # Both ends may have chosen one sample, whose two rows the trace of nugget lets share its weight.
        among = model.covariance(near[:, :, None] - near[:, None]) + 1e-8 * model.sill * np.eye(near.shape[1])
        cross = sum(sign * model.covariance(near - end[rows, None]) for sign, end in zip((1, -1), ends, strict=False))
        weights = np.linalg.solve(among, np.asarray(cross)[..., None])[..., 0]
        means.append(np.einsum("tn,tn...->t...", weights, values[nearest[rows]]))
        explained.append((weights * cross).sum(axis=1))
    return np.concatenate(means), np.concatenate(explained)
