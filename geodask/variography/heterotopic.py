"""Fitting a coregionalization by restricted likelihood, where the variables are sampled at different places.

A cross-variogram needs both variables at both ends of a pair, and the likelihood does not. Each matrix of sills is
sought as LLᵀ, so every trial is positive semidefinite.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial import KDTree

from geodask.errors import warn
from geodask.model.coregionalization import Coregionalization
from geodask.model.variogram import Structure, Variogram
from geodask.numerics.arrays import Array, evenly_chosen
from geodask.numerics.threads import one_blas_thread

_MOST_OF_A_VARIABLE, _MOST_IN_A_BLOCK = 1000, 400
_SEARCH = {"maxiter": 600, "maxcor": 50}  # a long memory, for the narrow valleys of closely correlated variables
_LEAST_SILL = 1e-6  # of a variable's variance, so that smooth structures can be factored
_LEAST_CORRELATION = 0.05


class _Block(NamedTuple):
    correlations: Array  # (shape, sample, sample)
    kinds: Array  # (sample, variable): 1 under the sample's own variable
    scores: Array


@dataclass(frozen=True, eq=False)
class _Likelihood:
    """The blocks are taken as independent, and share each variable's unknown mean."""

    blocks: list[_Block]

    def deviance(self, sills: Array) -> tuple[float, Array]:
        """Give −2 log likelihood, up to a constant, and its derivative by each sill."""
        inverses, deviance = [], 0.0
        for correlations, kinds, scores in self.blocks:
            factor = cho_factor((kinds @ sills @ kinds.T * correlations).sum(axis=0))
            inverses.append(cho_solve(factor, np.eye(len(scores))))
            deviance += 2 * np.log(np.diag(factor[0])).sum()
        pulls = [inverse @ block.kinds for inverse, block in zip(inverses, self.blocks, strict=True)]
        mean_covariance = np.linalg.inv(np.vstack([block.kinds for block in self.blocks]).T @ np.vstack(pulls))
        means = mean_covariance @ np.vstack(pulls).T @ np.concatenate([block.scores for block in self.blocks])
        deviance -= np.linalg.slogdet(mean_covariance)[1]

        slopes = np.zeros_like(sills)
        for (correlations, kinds, scores), inverse, pull in zip(self.blocks, inverses, pulls, strict=True):
            residuals = scores - kinds @ means
            weighted = inverse @ residuals
            deviance += residuals @ weighted
            by_covariance = inverse - pull @ mean_covariance @ pull.T - np.outer(weighted, weighted)
            slopes += kinds.T @ (correlations * by_covariance) @ kinds
        return deviance, slopes


def fit_by_likelihood(
    coords: Sequence[Array], values: Sequence[Array], structures: Sequence[Structure]
) -> Coregionalization:
    """Fit the sills of a nugget and these bounded structures. The first variable is the one to be estimated."""
    shapes = [Variogram(1.0), *(Variogram(0, [structure.with_sill(1)]) for structure in structures)]
    likelihood = _Likelihood(_blocks(coords, values, shapes))
    _warn_of_distant_variables(likelihood.blocks)
    count = len(values)
    is_free = np.tile(np.tri(count, dtype=bool), (len(shapes), 1, 1))

    def unpacked(entries: Array) -> tuple[Array, Array]:
        factors = np.zeros(is_free.shape)
        factors[is_free] = entries
        return factors, factors @ factors.transpose(0, 2, 1) + _LEAST_SILL * np.eye(count)

    def objective(entries: Array) -> tuple[float, Array]:
        factors, sills = unpacked(entries)
        (deviance, slopes), (penalty, penalty_slopes) = likelihood.deviance(sills), _penalty(sills)
        return deviance + penalty, (2 * (slopes + penalty_slopes) @ factors)[is_free]

    uncorrelated = np.tile(np.eye(count), (len(shapes), 1, 1)) / np.sqrt(len(shapes))
    # Threads slow such small matrices down, and their number would show in the rounding.
    with one_blas_thread():
        best = minimize(objective, uncorrelated[is_free], jac=True, method="L-BFGS-B", options=_SEARCH)
    if best.nit >= _SEARCH["maxiter"]:
        warn("the fit of the coregionalization did not converge. Remove any variable that nearly repeats another.")
    scale = [column.std() for column in values]
    sills = unpacked(best.x)[1] * np.outer(scale, scale)
    return Coregionalization(sills[0], list(zip(sills[1:], structures, strict=True)))


def _penalty(sills: Array) -> tuple[float, Array]:
    """Give −log det of each structure's correlations, and its derivative.

    Where few pairs lie close, the likelihood alone runs to a correlation of ±1. This weak prior holds it back.
    """
    direct = np.diagonal(sills, axis1=1, axis2=2)
    penalty = np.log(direct).sum() - np.linalg.slogdet(sills)[1].sum()
    return float(penalty), np.eye(sills.shape[1]) / direct[:, None] - np.linalg.inv(sills)


def _blocks(coords: Sequence[Array], values: Sequence[Array], shapes: list[Variogram]) -> list[_Block]:
    primary = evenly_chosen(np.arange(len(coords[0])), _MOST_OF_A_VARIABLE)
    chosen = [primary, *(_most_telling(places, coords[0][primary]) for places in coords[1:])]
    points = np.vstack([places[rows] for places, rows in zip(coords, chosen, strict=True)])
    scores = np.concatenate([(v[rows] - v.mean()) / v.std() for v, rows in zip(values, chosen, strict=True)])
    kinds = np.repeat(np.eye(len(chosen)), [len(rows) for rows in chosen], axis=0)
    blocks = []
    for rows in _halve(points, np.arange(len(points))):
        correlations = np.array([shape.covariance_matrix(points[rows], points[rows]) for shape in shapes])
        blocks.append(_Block(correlations, kinds[rows], scores[rows]))
    return blocks


def _most_telling(places: Array, primary: Array) -> Array:
    """Choose the samples nearest the primary's, which show the cross-sills, and as many from all the rest."""
    order, half = np.argsort(KDTree(primary).query(places)[0], kind="stable"), _MOST_OF_A_VARIABLE // 2
    return np.r_[order[:half], evenly_chosen(order[half:], half)]


def _halve(points: Array, rows: Array) -> list[Array]:
    """Split the rows across their longest side until every part is small enough."""
    if len(rows) <= _MOST_IN_A_BLOCK:
        return [rows]
    longest = np.ptp(points[rows], axis=0).argmax()
    ordered = rows[np.argsort(points[rows, longest], kind="stable")]
    return [part for half in np.array_split(ordered, 2) for part in _halve(points, half)]


def _warn_of_distant_variables(blocks: list[_Block]) -> None:
    is_linked = np.zeros(blocks[0].kinds.shape[1], dtype=bool)
    for correlations, kinds, _ in blocks:
        is_close = np.abs(correlations).max(axis=0) > _LEAST_CORRELATION
        is_linked |= kinds[:, 0] @ is_close @ kinds > 0
    for number in np.flatnonzero(~is_linked):
        warn(
            f"others[{number - 1}] has no sample within the variogram's range of this variable's, so their "
            "correlation cannot be fitted. Check the coordinates, or give the coregionalization."
        )
