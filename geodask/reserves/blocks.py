"""A field's faults in each realization: where they are, whether they seal, and the blocks between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import ndimage

from geodask.geometry.faults import Network, values_in
from geodask.model.field import Workspace
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.once import Recent
from geodask.reserves.terms import Constant, Drawn, draws_of


@dataclass(frozen=True, eq=False)
class Faulting:
    names: Sequence[str]
    network: Network
    positions: Sequence[Constant | Drawn]
    central: Array  # the middle positions, given the wells
    seals: Sequence[Drawn | None]  # 1 or 0; None where the study does not say
    _labels: Recent[Array] = field(default_factory=lambda: Recent(2), init=False)

    def positions_in(self, batch: int) -> Array:
        """Give (fault, LANES)."""
        return draws_of(self.positions, batch)

    def seals_in(self, batch: int) -> Array:
        return np.array([np.full(LANES, np.nan) if each is None else each.draw(batch) for each in self.seals])

    @property
    def moves(self) -> bool:
        return any(isinstance(each, Drawn) for each in self.positions)

    def labels(self, batch: int) -> Array:
        """Give (LANES, y, x). A label means nothing in another realization."""
        if not self.moves:
            return np.broadcast_to(self.usual_blocks, (LANES, *self.usual_blocks.shape))
        return self._labels.get(batch, lambda: np.array([self.network.blocks(x) for x in self.positions_in(batch).T]))

    @cached_property
    def usual_blocks(self) -> Array:
        """Number the blocks (y, x) from 0, the largest first, with the faults at their middle positions."""
        labels = np.unique(self.network.blocks(self.central), return_inverse=True)[1]
        sizes = np.bincount(labels[self.network.is_mapped])
        return np.argsort(np.argsort(-sizes, kind="stable"))[labels].astype(np.int16)

    @cached_property
    def middles(self) -> Array:
        """Give the point of each usual block that is farthest from any fault or edge, in the grid's frame."""
        columns = self.network.faces(self.central).within(self.network.is_mapped).columns
        is_inner = self.network.is_mapped.copy()
        is_inner[columns[..., 1], columns[..., 0]] = False
        depths = ndimage.distance_transform_edt(np.pad(is_inner, 1))[1:-1, 1:-1] + self.network.is_mapped
        found = ndimage.maximum_position(depths, self.usual_blocks, np.arange(self.usual_blocks.max() + 1))
        return self.network.centres(np.array(found)[:, ::-1])

    def holding(self, points: Array, positions: Array, labels: Array) -> Array:
        """Give each column (y, x) the first of the points that lies in its block, or −1."""
        own = values_in(labels, self.network.columns_by(points, positions), -1)
        numbers = np.full(labels.max() + 2, -1, dtype=np.int16)
        numbers[own[::-1]] = np.arange(len(points))[::-1]
        return numbers[labels]

    def holding_in(self, points: Array, batch: int) -> Array:
        """Likewise (LANES, y, x)."""
        lanes = zip(self.positions_in(batch).T[: LANES if self.moves else 1], self.labels(batch), strict=False)
        return np.broadcast_to([self.holding(points, *each) for each in lanes], (LANES, *self.usual_blocks.shape))

    def blocks_in(self, batch: int) -> Array:
        """Give (LANES, y, x), with the numbers of the usual blocks."""
        found = self.holding_in(self.middles, batch)
        return np.where(found < 0, self.usual_blocks, found)

    def areas(self, space: Workspace, is_cut_already: Array) -> Array:
        """Give (LANES, column) on a tile: the rock that each stands for, over a cell's area."""
        plan = space.tile.flattened()
        besides = space.remember(self, lambda: self.network.by_columns(plan.cells()[:, :2]))
        return self.network.areas(besides, is_cut_already[plan.slices[1:]].ravel(), self.positions_in(space.batch))


def are_by_pieces(hosts: Array, grid: Grid) -> Array:
    """Flag the columns (y, x) at or beside those that an outline cuts. No fault shifts area between them."""
    flags = np.zeros(grid.shape[1::-1], dtype=bool)
    flags[*hosts.T[::-1]] = True
    return np.asarray(ndimage.binary_dilation(flags))
