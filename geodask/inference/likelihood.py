"""The evidence of the samples under a variogram: exact for a few thousand, and by Vecchia's method beyond."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from geodask.inference.regression import Evidence
from geodask.inference.shapes import Lags, Shapes
from geodask.kriging.dense import covariance_factor
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

MOST_FOR_EXACT = 3000
_NEIGHBOURS_IN_A_METRIC = 10
_ENTRIES_AT_ONCE = 2**17
# On the diagonal of the border, it keeps the bordered matrix positive definite.
_HUGE = 1e30


class FewSamples:
    """The exact evidence of some hundreds of samples at most, under many variogram shapes at once."""

    def __init__(self, prior: Shapes, points: Array) -> None:
        self.prior, self.count = prior, len(points)
        self.pairs = np.tril_indices(len(points), -1)
        self.lags = Lags.of(points[self.pairs[0]] - points[self.pairs[1]])

    def evidence(self, deviates: Array, columns: Array) -> Evidence:
        """`columns` are (sample, column), or differ by shape as (shape, sample, column)."""
        columns = np.broadcast_to(columns, (len(deviates), *columns.shape[-2:]))
        step = max(1, _ENTRIES_AT_ONCE // self.count**2)
        groups = [slice(first, first + step) for first in range(0, len(deviates), step)]
        products, log_determinants = zip(*(self._whiten(deviates[g], columns[g]) for g in groups), strict=True)
        return Evidence(np.concatenate(products), np.concatenate(log_determinants), self.count)

    def _whiten(self, deviates: Array, columns: Array) -> tuple[Array, Array]:
        # With the columns as further rows of the matrix, its factor holds them whitened: one call does every shape.
        count, size = self.count, self.count + columns.shape[2]
        bordered = np.zeros((len(deviates), size, size))
        bordered[:, self.pairs[0], self.pairs[1]] = self.prior.covariances(deviates, self.lags)
        bordered[:, count:, :count] = columns.transpose(0, 2, 1)
        bordered[:, range(size), range(size)] = np.where(np.arange(size) < count, 1.0, _HUGE)
        factors = np.linalg.cholesky(bordered)
        white = factors[:, count:, :count]
        return white @ white.transpose(0, 2, 1), 2 * np.log(factors[:, range(count), range(count)]).sum(axis=1)


def evidence_under(model: Variogram, points: Array, columns: Array) -> Evidence:
    """Give the evidence of all the samples under one model with a sill of 1."""
    if len(points) > MOST_FOR_EXACT:
        return vecchia_evidence(model, points, columns)
    factor = covariance_factor(model, points)
    white = solve_triangular(factor, columns, lower=True, check_finite=False)
    return Evidence((white.T @ white)[None], 2 * np.log(factor.diagonal()).sum(keepdims=True), len(points))


def vecchia_evidence(model: Variogram, points: Array, columns: Array, exact: int = MOST_FOR_EXACT) -> Evidence:
    """In a random order, take the first samples exactly, and each later one given a few before it (Vecchia, 1988).

    The later ones enter by contrasts, whose weights add up to 0 (Stein, Chi and Welty, 2004). Taken as they are, each
    would seem to tell of the mean afresh, and in wells its error would come out at half the truth.
    """
    order = np.random.default_rng(0).permutation(len(points))
    points, columns = points[order], columns[order]
    products, log_determinants, _ = evidence_under(model, points[:exact], columns[:exact])
    for rows, near in _earlier_neighbours(model, points, exact):
        together = points[np.column_stack([near, rows])]
        lags = together[:, :, None] - together[:, None]
        covariances = model.covariance_at(lags[..., 0], lags[..., 1], lags[..., 2])
        among = covariances[:, :-1, :-1] + 1e-9 * np.eye(near.shape[1])
        to_target = covariances[:, :-1, -1]
        solved = np.linalg.solve(among, np.stack([to_target, np.ones_like(to_target)], axis=2))
        simple, of_mean = solved[..., 0], solved[..., 1]
        lacking = (1 - simple.sum(axis=1)) / of_mean.sum(axis=1)
        weights = simple + lacking[:, None] * of_mean
        variances = np.maximum(model.sill - (weights * to_target).sum(axis=1) + lacking, 1e-9)
        white = (columns[rows] - np.einsum("rn,rnc->rc", weights, columns[near])) / np.sqrt(variances)[:, None]
        products = products + white.T @ white
        log_determinants = log_determinants + np.log(variances).sum()
    return Evidence(products, log_determinants, len(points))


def _earlier_neighbours(model: Variogram, points: Array, start: int) -> Iterator[tuple[Array, Array]]:
    """Give rows, and their neighbours among earlier ones. Each structure chooses some by its own measure of distance.

    One metric would fill the list from the sample's own well, and miss what its layer says in the others.
    """
    extent = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1.0)
    # The second term breaks the ties along an infinite range.
    spaces = [np.hstack([points @ s.reduction.T, 0.01 * points / extent]) for s in model.structures] or [points]
    wanted = max(_NEIGHBOURS_IN_A_METRIC * len(spaces), 2 * _NEIGHBOURS_IN_A_METRIC)
    while start < len(points):
        stop = min(start + start // 8, len(points))
        found = [KDTree(space[:start]).query(space[start:stop], k=wanted)[1] for space in spaces]
        near = _first_distinct(np.stack(found, axis=2).reshape(stop - start, -1), wanted)
        step = _ENTRIES_AT_ONCE // wanted**2
        for first in range(0, stop - start, step):
            yield np.arange(start, stop)[first : first + step], near[first : first + step]
        start = stop


def _first_distinct(candidates: Array, count: int) -> Array:
    """Give the first so many different entries of each row."""
    order = np.argsort(candidates, axis=1, kind="stable")
    ranked = np.take_along_axis(candidates, order, axis=1)
    is_repeat = np.zeros(candidates.shape, dtype=bool)
    np.put_along_axis(is_repeat, order[:, 1:], ranked[:, 1:] == ranked[:, :-1], axis=1)
    return np.take_along_axis(candidates, np.argsort(is_repeat, axis=1, kind="stable")[:, :count], axis=1)
