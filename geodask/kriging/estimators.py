"""Kriging of one variable: simple, ordinary, with a drift or a varying mean; lognormal; and of indicators."""

import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from geodask.kriging.support import block_covariance, block_nodes
from geodask.kriging.weights import KrigingSystem
from geodask.numerics.arrays import Array

# Weights that add up to this in size mean that the neighbours barely fix the drift, as on a nearly straight line.
_WILD_WEIGHTS = 200.0
_NUMBERS_AT_ONCE = 2**19


class Targets(NamedTuple):
    points: Array  # (t, 3)
    secondary: Array  # (t, m): the drifts, the mean or the secondary variable there
    barred: tuple[Array, Array] | None = None  # see `Search.find`

    def take(self, part: slice) -> "Targets":
        return Targets(self.points[part], self.secondary[part], self.barred and (self.barred[0], self.barred[1][part]))


class Estimator(ABC):
    """Gives `estimate` and `variance`, and whatever else it has, with the targets as the last axis."""

    @property
    @abstractmethod
    def cost(self) -> int:
        """The numbers that one target holds in memory."""

    @abstractmethod
    def estimate_some(self, targets: Targets) -> dict[str, Array]: ...

    def estimate(self, targets: Targets) -> dict[str, Array]:
        step = max(16, _NUMBERS_AT_ONCE // self.cost)
        parts = [
            self.estimate_some(targets.take(slice(first, first + step)))
            for first in range(0, len(targets.points), step)
        ]
        return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


@dataclass(frozen=True, eq=False)
class Drift:
    """The functions whose coefficients kriging filters out. Scaled, so that UTM coordinates do no harm."""

    degree: int | None  # of the polynomial; None: simple kriging
    centre: Array  # of the samples' coordinates and secondary values
    scale: Array
    is_external: bool = False

    @classmethod
    def around(cls, points: Array, secondary: Array, degree: int | None, is_external: bool = False) -> "Drift":
        both = np.hstack([points, secondary])
        return cls(degree, both.mean(axis=0), both.std(axis=0), is_external)

    def at(self, points: Array, secondary: Array, block: Array | None = None) -> Array:
        if self.degree is None:
            return np.empty((len(points), 0))
        scaled = (np.hstack([points, secondary]) - self.centre) / np.where(self.scale > 0, self.scale, 1)
        axes, columns = np.flatnonzero(self.scale[:3] > 0), []
        for order in range(self.degree + 1):
            for factors in itertools.combinations_with_replacement(axes, order):
                columns.append(scaled[:, list(factors)].prod(axis=1))
                if block is not None and order == 2 and factors[0] == factors[1]:  # a square's mean over the block
                    columns[-1] += block[:, factors[0]].var() / self.scale[factors[0]] ** 2
        return np.column_stack([*columns, scaled[:, 3:]] if self.is_external else columns)


@dataclass(frozen=True, eq=False)
class Kriging(Estimator):
    system: KrigingSystem
    drift: Drift
    residuals: Array  # the samples less their known mean, if any
    mean: float | None = 0.0  # None: it varies, and is the targets' secondary value
    block: tuple[Array, Array] | None = None  # its size, and its nodes along each axis
    lognormal_mean: float | None = None  # of the logarithms, if it is they that are kriged
    proportional: tuple[float, float] | None = None  # the mean at which the model holds, and the exponent

    @property
    def cost(self) -> int:
        size = min(self.system.search.neighbours, len(self.residuals))
        is_dense = self.system.among or not self.system.model.is_bounded
        return size * (size if is_dense else 1) * (4 if self.block else 1)

    def estimate_some(self, targets: Targets) -> dict[str, Array]:
        model, to_target, prior, nodes = self.system.model, None, self.system.model.sill, None
        if self.block:
            nodes = block_nodes(*self.block)
            to_target = self.system.among or partial(block_covariance, model, nodes)
            prior = float(block_covariance(model, nodes, nodes).mean())
        drift = self.drift.at(targets.points, targets.secondary, nodes)
        found = self.system.solve(targets.points, drift, to_target=to_target, barred=targets.barred)
        mean, variance = targets.secondary[:, 0] if self.mean is None else self.mean, found.variance(prior)
        if drift.shape[1] > 1:
            variance = np.where(np.abs(found.weights).sum(axis=1) > _WILD_WEIGHTS, np.nan, variance)
        estimate = np.where(np.isnan(variance), np.nan, mean + found.apply(self.residuals))
        if self.lognormal_mean is not None:
            # Unbiased for every kind of kriging: the estimate gets the variance that smoothing took from it.
            estimate = np.exp(estimate + (prior - found.spread) / 2)
            level = np.exp(2 * (self.lognormal_mean if self.mean is not None else mean) + 2 * prior)
            relative_variance = np.maximum(1 + np.exp(found.spread - prior) - 2 * np.exp(found.covariance - prior), 0)
            variance = level * relative_variance * (variance != 0)
        if self.proportional:
            used, (usual, exponent) = found.rows >= 0, self.proportional
            local = mean + (self.residuals[found.rows] * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
            variance = variance * (np.maximum(local, 0) / usual) ** exponent
        return {"estimate": estimate, "variance": variance}


@dataclass(frozen=True, eq=False)
class IndicatorKriging(Estimator):
    """The cumulative chance at each threshold, and the mean and variance of that distribution."""

    krigings: list[Kriging]
    moments: Array  # (2, class): the mean of the values in each class, and of their squares

    @property
    def cost(self) -> int:
        return self.krigings[0].cost

    def estimate_some(self, targets: Targets) -> dict[str, Array]:
        cumulative = correct_order(np.array([kriging.estimate_some(targets)["estimate"] for kriging in self.krigings]))
        mean, square = self.moments @ np.diff(cumulative, axis=0, prepend=0, append=1)
        return {"estimate": mean, "variance": np.maximum(square - mean**2, 0), "exceedance": 1 - cumulative}


def correct_order(cumulative: Array) -> Array:
    """The mean of an upward and a downward correction along the first axis, as in GSLIB."""
    clipped = np.clip(cumulative, 0, 1)
    return (np.maximum.accumulate(clipped) + np.minimum.accumulate(clipped[::-1])[::-1]) / 2
