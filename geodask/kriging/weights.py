"""The weights of kriging with any drift, for points or blocks, from a neighbourhood or from all the samples."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from geodask.kriging.search import Search
from geodask.kriging.systems import (
    PackedModel,
    back_substitute,
    factor,
    fill_covariances,
    forward_substitute,
    pack_model,
)
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, inlined, kernel
from geodask.numerics.once import Once

Covariance = Callable[[Array], Array]  # of lags (..., 3)


class Weights(NamedTuple):
    rows: Array  # (target, neighbour), −1 for none
    weights: Array
    covariance: Array  # of the estimate with the target; NaN where the system has no solution
    spread: Array  # the variance of the estimate

    def apply(self, values: Array) -> Array:
        return np.einsum("tk,tk...->t...", self.weights, values[self.rows])

    def variance(self, prior: float) -> Array:
        """Rounding leaves a trace of either sign on a sample, which becomes 0."""
        variance = prior - 2 * self.covariance + self.spread
        return np.where(variance < 1e-12 * abs(prior), 0.0, variance)


@dataclass(frozen=True, eq=False)
class KrigingSystem:
    model: Variogram
    search: Search
    drift: Array  # (sample, function); no function at all for simple kriging
    error_variances: Array
    among: Covariance | None = None  # between samples, where they are not points
    _factored: Once[tuple] = field(default_factory=Once)
    _packed: Once[PackedModel] = field(default_factory=Once)

    def solve(
        self,
        targets: Array,
        drift: Array,
        *,
        to_target: Covariance | None = None,
        barred: tuple[Array, Array] | None = None,
    ) -> Weights:
        """`to_target` replaces the model between samples and targets, as for a block."""
        if self.search.takes_all and barred is None:
            return self._from_all(targets, drift, to_target or self.model.covariance)
        rows, points = self.search.find(targets, barred), self.search.points
        is_small = barred is not None and self.search.is_small and drift.shape[1] <= 1 and self.model.nugget > 0
        if is_small or self.among or not self.model.is_bounded:  # the kernel is not worth compiling, or cannot serve
            lags, used = points[rows] - targets[:, None], rows >= 0
            left = (self.among or self.model.covariance)(lags[:, :, None] - lags[:, None])
            left += self.error_variances[rows][:, :, None] * np.eye(rows.shape[1])
            return solve_bordered(rows, left, (to_target or self.model.covariance)(lags), self.drift[rows], drift, used)
        right = to_target(points[rows] - targets[:, None]) if to_target else np.empty((0, 0))
        packed = self._packed.get(lambda: pack_model(self.model, np.ones(3)))
        return Weights(
            rows, *_solve_in_lanes(packed, points, rows, targets, right, self.error_variances, self.drift, drift)
        )

    def _from_all(self, targets: Array, drift: Array, to_target: Covariance) -> Weights:
        points, count = self.search.points, len(self.search.points)
        right = np.vstack([to_target(points[:, None] - targets), drift.T])
        solution = lu_solve(self._factored.get(self._factor_all), right, check_finite=False)
        covariance, pull = (np.einsum("it,it->t", solution[part], right[part]) for part in np.s_[:count, count:])
        return Weights(
            np.broadcast_to(np.arange(count), (len(targets), count)), solution[:count].T, covariance, covariance - pull
        )

    def _factor_all(self) -> tuple:
        points, functions = self.search.points, self.drift.shape[1]
        among = self.among(points[:, None] - points) if self.among else self.model.covariance_matrix(points, points)
        among.flat[:: len(points) + 1] += self.error_variances
        return tuple(lu_factor(np.block([[among, self.drift], [self.drift.T, np.zeros((functions, functions))]])))


def solve_bordered(rows: Array, left: Array, right: Array, drift: Array, wanted: Array, used: Array) -> Weights:
    """One dense system for each target: `left` (t, k, k), `right` (t, k), `drift` (t, k, p) and `wanted` (t, p)."""
    count, drift = rows.shape[1], drift * used[:, :, None]
    left = np.where(used[:, :, None] & used[:, None], left, np.eye(count))
    # A drift function that no neighbour has, and that is not wanted, constrains nothing.
    idle = (np.abs(drift).sum(axis=1) == 0)[:, :, None] * np.eye(wanted.shape[1])
    matrix, known = np.block([[left, drift], [drift.transpose(0, 2, 1), idle]]), np.hstack([right * used, wanted])
    solution = np.linalg.solve(matrix, known[:, :, None])[:, :, 0]
    covariance, pull = (np.einsum("tk,tk->t", solution[:, part], known[:, part]) for part in np.s_[:count, count:])
    covariance[np.any(~drift.any(axis=1) & (wanted != 0), axis=1)] = np.nan
    return Weights(rows, solution[:, :count], covariance, covariance - pull)


@kernel
def _solve_in_lanes(
    model: PackedModel,
    points: Array,
    rows: Array,
    targets: Array,
    right: Array,
    errors: Array,
    drift: Array,
    wanted: Array,
) -> tuple[Array, Array, Array]:
    """With K = LLᵀ, a = L⁻¹c and U = L⁻¹F, the weights are L⁻ᵀ(a − Uμ), where UᵀUμ = Uᵀa − f."""
    count, size, functions = len(rows), rows.shape[1], drift.shape[1]
    weights, covariance, spread = np.empty((count, size)), np.empty(count), np.empty(count)
    lags, used = np.zeros((size + 1, 3, LANES)), np.ones((size + 1, LANES))
    matrix, columns = np.empty(((size + 1) * (size + 2) // 2, LANES)), np.zeros((functions, size, LANES))
    target, nugget = matrix[size * (size + 1) // 2 :], model.nugget
    for first in range(0, count, LANES):
        lanes = min(LANES, count - first)
        for lane in range(lanes):
            for i in range(size):
                row = rows[first + lane, i]
                used[i, lane] = row >= 0
                for axis in range(3):
                    lags[i, axis, lane] = points[row, axis] - targets[first + lane, axis]
                for p in range(functions):
                    columns[p, i, lane] = drift[row, p] * (row >= 0)
        fill_covariances(model, lags, used, matrix)
        for lane in range(lanes):
            for i in range(size):
                matrix[i * (i + 3) // 2, lane] += errors[rows[first + lane, i]]
                if len(right):
                    target[i, lane] = right[first + lane, i] * used[i, lane]
                elif lags[i, 0, lane] == lags[i, 1, lane] == lags[i, 2, lane] == 0:
                    target[i, lane] += nugget * used[i, lane]
        factor(matrix, size + 1, model.sill)
        for p in range(functions):
            forward_substitute(matrix, size, columns[p])
        _constrain(target, columns, wanted[first : first + lanes], covariance[first:], spread[first:])
        back_substitute(matrix, size, target)
        for lane in range(lanes):
            for i in range(size):
                weights[first + lane, i] = target[i, lane]
    return weights, covariance, spread


@inlined
def _constrain(target: Array, columns: Array, wanted: Array, covariance: Array, spread: Array) -> None:
    """Turn a into a − Uμ, by Gram–Schmidt on U: a drift that the neighbours cannot tell apart gives NaN."""
    functions, size, _ = columns.shape
    original, goals = np.empty(size), np.empty(functions)
    for lane in range(len(wanted)):
        is_solvable = True
        for i in range(size):
            original[i] = target[i, lane]
        for p in range(functions):
            column, goals[p] = columns[p, :, lane], wanted[lane, p]
            before = _dot(column, column)
            for q in range(p):
                share = _dot(column, columns[q, :, lane])
                goals[p] -= share * goals[q]
                for i in range(size):
                    column[i] -= share * columns[q, i, lane]
            length = np.sqrt(_dot(column, column))
            is_solvable &= length * length > 1e-18 * before
            scale = 1 / length if length > 0 else 0.0
            goals[p] *= scale
            for i in range(size):
                column[i] *= scale
            lack = goals[p] - _dot(column, target[:size, lane])
            for i in range(size):
                target[i, lane] += lack * column[i]
        spread[lane] = _dot(target[:size, lane], target[:size, lane])
        covariance[lane] = _dot(target[:size, lane], original) if is_solvable else np.nan


@inlined
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
