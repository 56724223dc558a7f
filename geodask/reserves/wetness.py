"""The water in each cell's part of a leg, by its height: the curve's, as far as no log tells better."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.reserves.cells import Values, some_of
from geodask.reserves.curve_kernels import mean_saturation
from geodask.reserves.curves import height_of_saturation
from geodask.reserves.rock import Rock
from geodask.reserves.saturation import ByHeight, Calibration, Curves
from geodask.reserves.scatter import passing_at

# A cell is cut into so many slices where its Sw changes by more than this from its top to its base.
_SLICES, _EVEN = 16, 0.02


class Wetness(NamedTuple):
    """A leg's Sw, and the shares of its net rock, its pores and its oil that pass the cut-off."""

    water: Values
    net: Values = 1.0
    pores: Values = 1.0
    oil: Values = 1.0


@dataclass(frozen=True, eq=False)
class InLeg:
    saturation: ByHeight
    curves: Curves
    rock: Rock
    porosity: Values
    height: Array  # of each cell's part
    ceiling: Values  # depths
    floor: Values
    level: Values  # of the free water

    @cached_property
    def _kinds(self) -> Array:
        return self.saturation.kinds_of(self.rock.cells)

    @cached_property
    def _curve(self) -> tuple[Array, Values]:
        by_parameter = self.curves.parameters.T.take(self._kinds, axis=1)  # so that each parameter is contiguous
        return by_parameter.T, self.saturation.quality_of(self.rock.cells, self.porosity)

    @cached_property
    def _heights(self) -> tuple[Values, Values]:
        """Those of the part's base and top, above the free water."""
        top, base = (np.clip(depth, self.ceiling, self.floor) for depth in self.rock.span)
        return self.level - base, self.level - top

    def wetness(self, cutoff: float | None) -> Wetness:
        water, logs = mean_saturation(*self._curve, *self._heights), self.saturation.calibration
        cutoff = None if cutoff is None or cutoff >= 1 else cutoff
        if logs is None:
            return Wetness(water) if cutoff is None else Wetness(water, *self._cut_at_a_height(water, cutoff))
        is_fitted = logs.is_fitted[self._kinds]
        effects = logs.effects(self.rock.cells, self.curves.lateral) * is_fitted
        found = [water + effects * water * (1 - water)]
        if cutoff is not None:
            shares = self._cut_through_the_scatter(found[0], effects, logs)
            found += list(
                shares if is_fitted.all() else np.where(is_fitted, shares, self._cut_at_a_height(water, cutoff))
            )
        self._put_in_the_logs(found, logs, is_fitted)
        return Wetness(*found)

    def _cut_at_a_height(self, water: Array, cutoff: float) -> Array:
        """With no scatter, the cut-off is a height in each kind of rock, whatever the size of its cells."""
        least = height_of_saturation(*self._curve, cutoff)
        floor = np.clip(self.level - least, np.maximum(self.ceiling, -1e9), self.floor)
        below = self.rock.above(self.floor) - self.rock.above(floor)
        share = np.clip(1 - below / np.maximum(self.height, 1e-30), 0, 1)
        passing = mean_saturation(*self._curve, *(np.maximum(each, self.level - floor) for each in self._heights))
        return np.array([share, share, share * (1 - passing) / np.maximum(1 - water, 1e-30)])

    def _cut_through_the_scatter(self, water: Array, effects: Array, logs: Calibration) -> Array:
        shares, (low, high) = passing_at(logs.tables, self._kinds, water), self._heights
        ends = [mean_saturation(*self._curve, height, height) for height in (low, high)]
        rows = np.flatnonzero(ends[0] - ends[1] > _EVEN)
        low, high = (np.broadcast_to(each, water.shape)[rows] for each in (low, high))
        edges = low + np.linspace(0, 1, _SLICES + 1)[:, None] * (high - low)
        slices = mean_saturation(self._curve[0][rows], some_of(self._curve[1], rows), edges[:-1], edges[1:])
        slices += effects[rows] * slices * (1 - slices)
        net, pores, oil = passing_at(logs.tables, self._kinds[rows], slices)
        shares[:, rows] = net.mean(axis=0), pores.mean(axis=0), np.average(oil, axis=0, weights=1 + 1e-12 - slices)
        return shares

    def _put_in_the_logs(self, found: list[Array], logs: Calibration, is_fitted: Array) -> None:
        """A logged cell holds what its log does, all of it above the contact."""
        rows = logs.rows_of(self.rock.cells)
        own = np.flatnonzero((rows >= 0) & is_fitted)
        (tops, bases), shares = logs.spans[rows[own]].T, logs.shares[rows[own]].T
        above = np.minimum((some_of(self.level, own) - tops) / (bases - tops), 1)
        own, shares, above = own[above > 0], shares[:, above > 0], above[above > 0]
        logged = (1 - np.minimum(shares[0] / above, 1), *np.minimum(shares[1:3] / above, 1), shares[3])
        for values, exact in zip(found, logged, strict=False):
            values[own] = exact
