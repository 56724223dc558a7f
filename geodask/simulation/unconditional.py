"""An unconditional Gaussian field: an FFT for the short ranges, waves for the long, and its measured error."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geodask.model.grid import Box, Grid, Triple
from geodask.model.variogram import Structure, Variogram, precision_for
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.simulation.embedding import MovingAverage, PeriodicField
from geodask.simulation.waves import Waves, add_all_waves, long_waves


class CovarianceError(NamedTuple):
    largest: float  # at any lag, as a share of the sill
    domain_mean: float  # in the variance of the grid's mean, as a share of it


ALLOWED_ERROR = CovarianceError(0.01, 0.02)
_AIM = CovarianceError(0.003, 0.006)
_WIDENINGS = (1.0, 1.5, 2.25, 3.4)
# An FFT of so many times the cells still costs less than waves in 3-D.
_MOST_PADDING = 7
_BYTES_WHEN_STRETCHED = 160  # for a cell
# For one model of many, the covariance is tabled only this far past where it has faded.
_FAR = 1.3
_FARTHER = 1.6  # than its support, where a structure is then below 1e-9


class UnconditionalField:
    """With `tile`, it can be drawn on any box; without, on `box` alone, which is twice as fast."""

    def __init__(
        self, model: Variogram, grid: Grid, box: Box, tile: Triple | None = None, *, is_one_of_many: bool = False
    ) -> None:
        self.model, self.grid, self.is_one_of_many = model, grid, is_one_of_many
        # The widest margin that is worth an FFT; beyond it waves are cheaper.
        least, share = (32, 1.0) if grid.ndim == 2 else (16, 0.6)
        room = np.maximum(np.array(tile or box.counts) * (0.35 if tile else share), least) * (grid.steps > 0)
        self._may_stretch = is_one_of_many and tile is None and grid.ndim == 3
        if self._may_stretch:
            room = self._stretched(room, box)
        for widening in _WIDENINGS:
            self._split(room, widening, box, is_periodic=tile is None)
            self.error = self._measure_error(box)
            if self.error.largest <= _AIM.largest and self.error.domain_mean <= _AIM.domain_mean:
                break

    def _stretched(self, room: Array, box: Box) -> Array:
        """Give a room that holds the solid structures, if they are long along so few axes that it stays small."""
        reaches = [
            self.grid.in_cells(s.fade * s.extent()) for s in self.model.structures if np.isfinite(s.extent()).all()
        ]
        needed = np.max([np.zeros(3), *reaches], axis=0)
        return np.maximum(room, needed) if np.prod(1 + needed / box.counts) <= _MOST_PADDING else room

    def _split(self, room: Array, widening: float, box: Box, *, is_periodic: bool) -> None:
        self.waves: list[Waves] = []
        margin, reach = np.zeros(3, dtype=int), np.zeros(3, dtype=int)
        for structure in self.model.structures:
            needed = self.grid.in_cells(structure.fade * structure.extent())
            if np.all(needed <= room):
                reach = np.maximum(reach, self.grid.in_cells(self._ranges_tabled(structure) * structure.extent()))
            else:
                waves = long_waves(structure, self.grid, room, self.model.nugget, is_one_of_many=self.is_one_of_many)
                self.waves.append(waves)
                needed = _margin_for_the_rest(structure, self.grid, room) * (not waves.is_whole)
                reach = np.maximum(reach, np.ceil(widening * needed).astype(int))
            margin = np.maximum(margin, np.ceil(widening * needed).astype(int))
        whole = [waves.structure for waves in self.waves if waves.is_whole]
        table = partial(self._rest, left_out=whole)
        self.short: PeriodicField | MovingAverage = (
            PeriodicField(table, box, margin, reach, is_level=self.model.is_level and self.grid.ndim == 3)
            if is_periodic
            else MovingAverage(table, margin, reach)
        )

    def _ranges_tabled(self, structure: Structure) -> float:
        """The table's end is a tiny step, which roughens the field. Only a smooth one with no nugget shows that."""
        if structure.smooth and precision_for(self.model) is np.float64:
            return _FARTHER * structure.support
        return min(structure.support, _FAR * structure.fade) if self.is_one_of_many else structure.support

    def _lengths(self, lags: Sequence[Array]) -> list[Array]:
        return [
            (along * step).astype(precision_for(self.model)) for along, step in zip(lags, self.grid.steps, strict=True)
        ]

    def _rest(self, lags: Sequence[Array], left_out: Sequence[Structure] = ()) -> Array:
        """The model's covariance less that of the waves, and less all of the structures `left_out`."""
        x, y, z = self._lengths(lags)
        kept = [structure for structure in self.model.structures if structure not in left_out]
        if not (kept or self.model.nugget):
            return np.zeros((len(z), len(y), len(x)))
        table = Variogram(self.model.nugget, kept).covariance_table((x, y, z))
        for waves in self.waves:
            if waves.structure not in left_out:
                table -= waves.covariance(waves.structure.reduced_distance(x, y[:, None], z[:, None, None]))
        return table

    def _measure_error(self, box: Box) -> CovarianceError:
        spread = [_spread_lags(count, 200 if self.grid.ndim == 2 else 40) for count in box.counts]
        spread[self.grid.ndim - 1] = _onward_half(*spread[self.grid.ndim - 1])
        lags, shares = zip(*spread, strict=True)
        error = self.short.covariance(lags) - self._rest(lags)
        exact = self.model.covariance_table(self._lengths(lags))
        wrong, right = (table @ shares[0] @ shares[1] @ shares[2] for table in (error, exact))
        return CovarianceError(float(np.abs(error).max() / self.model.sill), float(abs(wrong / right)))

    def prepare(self, box: Box) -> Array:
        return self.short.prepare(box)

    def draw(self, plan: Array, keys: Array, box: Box) -> Array:
        fields = np.empty((LANES, *box.array_shape), dtype=np.float32)
        self.short.draw(plan, keys, box, fields)
        add_all_waves(self.waves, fields, keys, box)
        return fields

    def memory(self, box: Box) -> int:
        # Another turn's model may stretch the padding.
        stretched = _BYTES_WHEN_STRETCHED * box.size * self._may_stretch
        return 4 * LANES * box.size + max(self.short.memory(box), stretched)

    def kept_memory(self, box: Box) -> int:
        """That of a plan."""
        return 4 * max(self.short.padded_size(box), _MOST_PADDING * box.size * self._may_stretch)


def _margin_for_the_rest(structure: Structure, grid: Grid, room: Array) -> Array:
    """The box around the largest copy of the structure's ellipsoid that fits the room."""
    extent = np.minimum(structure.extent()[: grid.ndim] / grid.spacing, 1e9)
    margin = np.ceil(extent * min(np.min(room[: grid.ndim] / extent), structure.fade))
    return np.r_[np.maximum(margin, 1), [0] * (3 - grid.ndim)]


def _spread_lags(count: int, most: int) -> tuple[Array, Array]:
    """Lags along an axis, every short one and ever fewer long ones, and the share of pairs that each stands for."""
    every = np.arange(1 - count, count)
    far = np.round(np.geomspace(most // 2, count - 1, most // 2)) if count > most else np.empty(0)
    onward = np.r_[np.arange(most // 2 if count > most else count), far].astype(int)
    lags = np.unique(np.r_[-onward, onward])
    position, pairs = np.interp(every, lags, np.arange(len(lags))), (count - np.abs(every)) / count**2
    below = np.floor(position).astype(int)
    lower = np.bincount(below, pairs * (1 - position + below), len(lags) + 1)
    return lags, (lower + np.bincount(below + 1, pairs * (position - below), len(lags) + 1))[:-1]


def _onward_half(lags: Array, shares: Array) -> tuple[Array, Array]:
    """A covariance is the same at a lag and at its opposite, so along one axis half of them are enough."""
    return lags[lags >= 0], np.where(lags > 0, 2 * shares, shares)[lags >= 0]
