"""Saturation-height curves from the logs, with their uncertainty.

Each kind of rock, a facies in a zone, has a curve. Their prior ties those of one facies closely, and all of them
loosely, so a kind that the wells barely saw borrows from the others. The rock around each well may be wetter or drier
throughout, as it is around its neighbours, which stops its cells from counting as so many wells. The misfit is in Sw
itself, weighted by pore volume, so that the oil in the wells is kept. A draw is a fit to randomly shaken readings and
priors (Oliver, He and Reynolds, 1996).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from geodask.numerics.arrays import Array
from geodask.reserves.curve_kernels import mean_saturation

# The unknowns: logit irreducible, ln of the mobile water at the usual height, ln exponent, and the quality exponent.
_CENTRE = np.array([-2.2, -1.0, -0.5, 2.5])
_SHARED, _BY_FACIES, _BY_KIND = np.array([[1.0, 2.0, 0.6, 1.5], [0.8, 1.5, 0.3, 0.7], [0.3, 0.5, 0.15, 0.3]])
# So many neighbouring cells of a well count as one.
_CELLS_ALIKE = 3.0
_LEAST_SCATTER, _USUAL_WELL_EFFECT = 0.01, 0.15
# The share of a well's effect that its neighbours have too, and the ranges that are tried, in widths of the field.
_LATERAL, _REACHES = 0.85, (0.1, 0.3, 1.0)
_STEP, _FIRST_ROUNDS, _ITERATIONS = 1e-4, 4, 12


class Logged(NamedTuple):
    """The cells of the wells."""

    water: Array
    tops: Array  # depths
    bases: Array
    quality: Array
    weights: Array  # their pore volumes, in any unit
    kinds: Array
    wells: Array  # numbers from 0
    sites: Array  # (well, 2)


def lateral_correlations(first: Array, second: Array, reach: float) -> Array:
    return np.asarray(_LATERAL * np.exp(-3 * cdist(first, second) / reach))


@dataclass(frozen=True, eq=False)
class CurveFit:
    logged: Logged
    facies: Array  # of each kind
    quality_exponent: float | None  # if it is not to be fitted
    usual_height: float
    usual_quality: float
    scatter: Array  # of each cell's Sw about its curve
    well_effect: float  # the standard deviation of a well's effect, in logit Sw
    reach: float  # the range of those effects
    best: Array

    @classmethod
    def of(
        cls, logged: Logged, levels: Array, facies: Array, quality_exponent: float | None, width: float
    ) -> "CurveFit":
        """`levels` are the usual free-water levels at the cells, some of which lie above theirs."""
        is_above = logged.tops < levels
        heights = np.maximum(levels[is_above] - (logged.tops + logged.bases)[is_above] / 2, 0.1)
        usual = float(np.median(heights)), float(np.average(logged.quality[is_above], weights=logged.weights[is_above]))
        logged = logged._replace(weights=logged.weights / logged.weights[is_above].mean())
        fit = cls(
            logged,
            facies,
            quality_exponent,
            *usual,
            np.full(len(levels), 0.2),
            _USUAL_WELL_EFFECT,
            _REACHES[1] * width,
            np.empty(0),
        )
        best = fit._centre
        for _ in range(_FIRST_ROUNDS):
            best = fit._descend(best[None], levels[None], logged.water[None], fit._centre[None])[0]
            fit = replace(fit, best=best)._with_the_spreads_it_shows(levels, width)
        return fit

    @property
    def _size(self) -> int:
        return 4 * len(self.facies)

    @cached_property
    def _centre(self) -> Array:
        return np.r_[np.tile(_CENTRE, len(self.facies)), np.zeros(len(self.logged.sites))]

    @cached_property
    def among_wells(self) -> Array:
        correlations = lateral_correlations(self.logged.sites, self.logged.sites, self.reach)
        np.fill_diagonal(correlations, 1)
        return correlations

    @cached_property
    def _prior(self) -> Array:
        same_facies = self.facies[:, None] == self.facies
        ties = (np.ones(same_facies.shape), _SHARED), (same_facies, _BY_FACIES), (np.eye(len(self.facies)), _BY_KIND)
        covariance = np.zeros((len(self._centre),) * 2)
        covariance[self._size :, self._size :] = self.well_effect**2 * self.among_wells
        covariance[: self._size, : self._size] = sum(np.kron(tie, np.diag(spread**2)) for tie, spread in ties)
        return covariance

    def _as_curves(self, unknowns: Array) -> Array:
        logit, mobile, log_exponent, slope = np.moveaxis(unknowns, -1, 0)
        exponent = np.exp(np.clip(log_exponent, -3, 2))
        slope = slope if self.quality_exponent is None else np.full_like(slope, self.quality_exponent)
        entry = self.usual_height * np.exp(np.clip(mobile / exponent + slope * self.usual_quality, -60, 30))
        return np.stack([expit(logit), entry, exponent, slope], axis=-1)

    def curves(self, unknowns: Array) -> Array:
        """Give (..., kind, 4)."""
        return self._as_curves(unknowns[..., : self._size].reshape(*unknowns.shape[:-1], -1, 4))

    def effects(self, unknowns: Array) -> Array:
        """Give (..., well)."""
        return unknowns[..., self._size :]

    def _predicted(self, unknowns: Array, levels: Array) -> tuple[Array, Array]:
        """Give Sw as each well would read it, and how that moves with the well's effect, both (..., fit, cell)."""
        logged, levels = self.logged, np.maximum(levels, self.logged.tops)
        curves = np.moveaxis(np.moveaxis(self.curves(unknowns), -1, 0).take(logged.kinds, axis=-1), 0, -1)
        water = mean_saturation(curves, logged.quality, levels - logged.bases, levels - logged.tops)
        return water + unknowns.take(self._size + logged.wells, axis=-1) * water * (1 - water), water * (1 - water)

    def _slopes(self, unknowns: Array, levels: Array) -> Array:
        moves = np.zeros((5, 1, unknowns.shape[1]))  # none, and then one of each parameter
        moves[1:, 0, : self._size] = _STEP * np.tile(np.eye(4), len(self.facies))
        (predicted, by_well), cells = self._predicted(unknowns + moves, levels), np.arange(len(self.scatter))
        slopes = np.zeros((len(unknowns), len(cells), unknowns.shape[1]))
        slopes[:, cells, self._size + self.logged.wells] = by_well[0]
        columns = 4 * self.logged.kinds + np.arange(4)[:, None]
        slopes[:, cells, columns] = (predicted[1:] - predicted[0]).swapaxes(0, 1) / _STEP
        return slopes

    @property
    def _precisions(self) -> Array:
        return self.logged.weights / (_CELLS_ALIKE * self.scatter**2)

    def _descend(self, unknowns: Array, levels: Array, water: Array, centres: Array) -> Array:
        """Make several fits side by side, by Levenberg and Marquardt's method."""
        stiffness, precisions = np.linalg.inv(self._prior), self._precisions * (self.logged.tops < levels)

        def judge(tried: Array) -> tuple[Array, Array]:
            misses, offsets = water - self._predicted(tried, levels)[0], tried - centres
            return (precisions * misses**2).sum(axis=1) + (offsets @ stiffness * offsets).sum(axis=1), misses

        (costs, misses), damping = judge(unknowns), np.full(len(unknowns), 3.0)
        for _ in range(_ITERATIONS):
            slopes = self._slopes(unknowns, levels)
            weighted = slopes.swapaxes(1, 2) * precisions[:, None]
            pull = weighted @ misses[..., None] - ((unknowns - centres) @ stiffness)[..., None]
            curvature = weighted @ slopes + (1 + damping[:, None, None]) * stiffness
            tried = unknowns + np.linalg.solve(curvature, pull)[..., 0]
            new_costs, new_misses = judge(tried)
            is_better = new_costs < costs
            unknowns = np.where(is_better[:, None], tried, unknowns)
            misses = np.where(is_better[:, None], new_misses, misses)
            costs, damping = np.minimum(costs, new_costs), np.where(is_better, damping / 3, 6 * damping + 1)
        return unknowns

    def _with_the_spreads_it_shows(self, levels: Array, width: float) -> "CurveFit":
        logged, is_above, facies = self.logged, self.logged.tops < levels, self.facies[self.logged.kinds]
        squares = is_above * logged.weights * (logged.water - self._predicted(self.best[None], levels[None])[0][0]) ** 2
        pooled = (squares.sum() + 2 * 0.05**2) / (is_above.sum() + 1)
        variances = (np.bincount(facies, squares) + 2 * pooled) / (np.bincount(facies, is_above) + 1)
        slopes = self._slopes(self.best[None], levels[None])[0]
        weighted, misses = (
            slopes.T * (self._precisions * is_above),
            logged.water - self._predicted(self.best[None], levels[None])[0][0],
        )
        curvature, pull = weighted @ slopes, weighted @ (misses + slopes @ (self.best - self._centre))

        def surprise(fit: CurveFit) -> float:
            """Give −2 ln of the evidence, were the curves linear in the unknowns."""
            information = curvature + np.linalg.inv(fit._prior)
            return float(np.linalg.slogdet(fit._prior @ information)[1] - pull @ np.linalg.solve(information, pull))

        fit = min((replace(self, reach=share * width) for share in _REACHES), key=surprise)
        covariance = np.linalg.inv(curvature + np.linalg.inv(fit._prior))
        effects, seen = self.effects(covariance @ pull), np.unique(logged.wells[is_above])
        moments = (np.outer(effects, effects) + covariance[self._size :, self._size :])[np.ix_(seen, seen)]
        squared = np.trace(np.linalg.solve(fit.among_wells[np.ix_(seen, seen)], moments))
        # The divisor is one short, since few wells leave this spread itself uncertain.
        well_effect = np.sqrt((squared + 2 * _USUAL_WELL_EFFECT**2) / (len(seen) + 1))
        return replace(fit, scatter=np.sqrt(np.maximum(variances[facies], _LEAST_SCATTER**2)), well_effect=well_effect)

    def draw(self, levels: Array, random: np.random.Generator) -> Array:
        """Give each realization's unknowns, fitted with its own free-water levels (realization, cell)."""
        water = self.logged.water + random.standard_normal(levels.shape) / np.sqrt(self._precisions)
        shakes = random.standard_normal((len(levels), len(self.best))) @ np.linalg.cholesky(self._prior).T
        rows = np.flatnonzero((self.logged.tops < levels).any(axis=0))  # the others have no weight in any fit
        above = Logged._make([*(each[rows] for each in self.logged[:-1]), self.logged.sites])
        return replace(self, logged=above, scatter=self.scatter[rows])._descend(
            np.tile(self.best, (len(levels), 1)), levels[:, rows], water[:, rows], self._centre + shakes
        )
