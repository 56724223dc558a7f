"""Kriging with other variables: in full, collocated, by principal components, and under known block averages."""

from dataclasses import dataclass

import numpy as np

from geodask.kriging.estimators import Estimator, Kriging, Targets
from geodask.kriging.search import Search
from geodask.kriging.support import block_nodes
from geodask.kriging.weights import solve_bordered
from geodask.model.coregionalization import Coregionalization
from geodask.model.grid import Grid
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array, in_three_dimensions


@dataclass(frozen=True, eq=False)
class Cokriging(Estimator):
    """Estimates the first variable. Ordinary: its weights sum to 1 and the others' to 0. Simple: about `means`."""

    model: Coregionalization
    searches: list[Search]
    values: list[Array]
    means: Array | None = None
    other_groups: list[Array] | None = None  # of the other variables' samples, if those are barred with the first's

    @property
    def cost(self) -> int:
        return sum(min(search.neighbours, len(search.points)) for search in self.searches) ** 2

    def _barred(self, number: int, targets: Targets) -> tuple[Array, Array] | None:
        if number == 0 or targets.barred is None:
            return targets.barred
        return (self.other_groups[number - 1], targets.barred[1]) if self.other_groups else None

    def estimate_some(self, targets: Targets) -> dict[str, Array]:
        found = [search.find(targets.points, self._barred(n, targets)) for n, search in enumerate(self.searches)]
        points = np.hstack([search.points[own] for search, own in zip(self.searches, found, strict=True)])
        values = np.hstack([column[own] for column, own in zip(self.values, found, strict=True)])
        rows, lags = np.hstack(found), points - targets.points[:, None]
        kinds = np.repeat(range(len(found)), [own.shape[1] for own in found])  # each neighbour's variable
        left = self.model.covariance(lags[:, :, None] - lags[:, None], kinds[:, None], kinds)
        # Ordinary cokriging has one drift function for each variable: 1 on its samples, and 0 on the others.
        functions = np.arange(len(found) if self.means is None else 0)
        drift, wanted = (
            np.broadcast_to(kind[..., None] == functions, (len(rows), *kind.shape, len(functions))) * 1.0
            for kind in (kinds, np.array(0))
        )
        solved = solve_bordered(rows, left, self.model.covariance(lags, kinds, 0), drift, wanted, rows >= 0)
        means = np.zeros(len(found)) if self.means is None else self.means
        variance = solved.variance(float(self.model.covariance(np.zeros(3), 0, 0)))
        estimate = means[0] + (solved.weights * (values - means[kinds])).sum(axis=1)
        return {"estimate": np.where(np.isnan(variance), np.nan, estimate), "variance": variance}


@dataclass(frozen=True, eq=False)
class Collocated(Estimator):
    """Simple cokriging with the secondary value at the target alone (Xu and others, 1992; Journel, 1999).

    The cross-covariance has the shape of the primary's under Markov model 1, and of the secondary's under 2.
    """

    simple: Kriging
    correlation: float
    shape: Variogram
    secondary_moments: tuple[float, float]

    @property
    def cost(self) -> int:
        return 4 * self.simple.cost

    def estimate_some(self, targets: Targets) -> dict[str, Array]:
        system, none = self.simple.system, np.empty((len(targets.points), 0))
        at_zero = self.correlation * np.sqrt(system.model.sill)

        def cross(lags: Array) -> Array:
            return at_zero / self.shape.sill * self.shape.covariance(lags)

        own, other = (
            system.solve(targets.points, none, to_target=right, barred=targets.barred) for right in (None, cross)
        )
        # What the samples leave unexplained of the secondary, and its covariance with the kriging error.
        shared = at_zero - (own.weights * cross(system.search.points[own.rows] - targets.points[:, None])).sum(axis=1)
        weight = shared / np.maximum(1 - other.covariance, 1e-12)
        secondary_mean, secondary_std = self.secondary_moments
        standardized = (targets.secondary[:, 0] - secondary_mean) / secondary_std
        surprise = standardized - other.apply(self.simple.residuals)
        estimate = (self.simple.mean or 0.0) + own.apply(self.simple.residuals) + weight * surprise
        return {"estimate": estimate, "variance": np.maximum(own.variance(system.model.sill) - weight * shared, 0)}


@dataclass(frozen=True, eq=False)
class PrincipalComponents(Estimator):
    """Components that are uncorrelated at no distance are taken to be so at any, and are kriged one by one."""

    krigings: list[Kriging]
    loadings: Array
    mean: float

    @property
    def cost(self) -> int:
        return self.krigings[0].cost

    def estimate_some(self, targets: Targets) -> dict[str, Array]:
        parts = [kriging.estimate_some(targets) for kriging in self.krigings]
        estimate, variance = (np.array([part[name] for part in parts]) for name in ("estimate", "variance"))
        return {"estimate": self.mean + self.loadings @ estimate, "variance": self.loadings**2 @ variance}


@dataclass(frozen=True, eq=False)
class BlockConstrained(Estimator):
    """Each block's average is one more datum for its cells, which share a neighbourhood and so average to it."""

    kriging: Kriging  # simple or ordinary
    blocks: Grid
    cells: Array  # in a block, along x, y and z
    averages: Array  # (z, y, x)

    @property
    def cost(self) -> int:
        return 8

    def estimate_some(self, targets: Targets) -> dict[str, Array]:
        system, mean = self.kriging.system, self.kriging.mean or 0.0
        located = self.blocks.locate(targets.points[:, : self.blocks.ndim])
        places, block_of = np.unique(located, axis=0, return_inverse=True)
        nodes = block_nodes(self.blocks.steps, self.cells)
        centres = places * self.blocks.steps + in_three_dimensions(np.array(self.blocks.origin))
        estimate, variance = np.empty((2, len(block_of)))
        for number, (place, centre, found) in enumerate(zip(places, centres, system.search.find(centres), strict=True)):
            rows, chosen = found[found >= 0], block_of == number
            # Rounded, so that a target has the nugget of the node or the sample that it lies on.
            sources = np.round(np.vstack([system.search.points[rows] - centre, nodes]), 6)
            wanted = np.round(targets.points[chosen] - centre, 6)
            # Each datum is a mean over the sources: a sample of itself alone, and the block's average of its nodes.
            data = np.block(
                [
                    [np.eye(len(rows)), np.zeros((len(rows), len(nodes)))],
                    [np.zeros(len(rows)), np.full(len(nodes), 1 / len(nodes))],
                ]
            )
            functions = system.drift.shape[1]
            ones, errors = np.ones((len(data), functions)), np.diag(np.r_[system.error_variances[rows], 0])
            among = data @ system.model.covariance_matrix(sources, sources) @ data.T + errors
            left = np.block([[among, ones], [ones.T, np.zeros((functions, functions))]])
            to_targets = data @ system.model.covariance_matrix(sources, wanted)
            right = np.vstack([to_targets, np.ones((functions, len(wanted)))])
            solution = np.linalg.lstsq(left, right)[0]
            known = np.r_[self.kriging.residuals[rows], self.averages[tuple(place[::-1])] - mean]
            estimate[chosen] = mean + known @ solution[: len(known)]
            variance[chosen] = np.maximum(system.model.sill - (solution * right).sum(axis=0), 0)
        return {"estimate": estimate, "variance": variance}
