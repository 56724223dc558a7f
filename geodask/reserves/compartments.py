"""Which compartment each cell belongs to, also where that follows the faults of a realization."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.blocks import Faulting
from geodask.reserves.borders import Borders
from geodask.reserves.edges import Edges


@dataclass(frozen=True, eq=False)
class Compartments:
    names: Sequence[str]
    numbers: Array  # (z, y, x), or (1, y, x) for every layer; −1 for none
    points: Mapping[int, Array]  # of those that are fault blocks. Their `numbers` are the usual ones
    borders: Borders | None = field(default=None, kw_only=True)

    def are_by_faults(self, numbers: Array, hosts: Array | None = None) -> Array:
        """Flag the cells, or the pieces of `hosts`, whose compartment depends on where the faults are."""
        flags = np.isin(numbers, [-1, *self.points] if self.points else [])
        return flags | self.borders.flags[... if hosts is None else tuple(hosts.T[::-1])] if self.borders else flags

    def by_faults(self, faulting: Faulting, positions: Array, labels: Array) -> Array:
        """Give (y, x): the compartment of all that `are_by_faults`, in the realization that has these blocks."""
        found = np.full(labels.shape, -1, dtype=np.int16)
        if self.points:
            found[:] = np.array([*self.points, -1])[
                faulting.holding(np.array([*self.points.values()]), positions, labels)
            ]
        if self.borders:
            moved = self.borders.numbers_at(positions)
            np.copyto(found, moved, where=self.borders.flags & ~np.isin(moved, [-1, *self.points]))
        return found

    def by_faults_in(self, faulting: Faulting, batch: int) -> Array:
        """Likewise (LANES, y, x)."""
        lanes = zip(
            faulting.positions_in(batch).T[: LANES if faulting.moves else 1], faulting.labels(batch), strict=False
        )
        return np.broadcast_to([self.by_faults(faulting, *each) for each in lanes], (LANES, *self.numbers.shape[1:]))

    def columns_in(self, number: int, edges: Edges | None, faulting: Faulting, batch: int) -> Array:
        """Give `columns_of` as (LANES, y, x), with the faults where each realization has them."""
        stays = self.columns_of(number, edges) & (number not in self.points)
        stays &= ~self.borders.flags if self.borders else True
        return np.asarray(stays | (self.by_faults_in(faulting, batch) == number))

    def columns_of(self, number: int, edges: Edges | None) -> Array:
        """Flag the columns (y, x) that have any of a compartment's rock."""
        flags = (self.numbers == number).any(axis=0)
        if edges:
            flags[*edges.hosts[(edges.compartments == number).any(axis=0)].T[::-1]] = True
        return flags

    def at(self, cells: Array) -> Array:
        """Give the compartments of cells (n, 3), which may lie beyond the grid."""
        x, y, z = cells.T
        layers, rows, columns = self.numbers.shape
        is_inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
        return np.where(is_inside, self.numbers[z.clip(0, layers - 1), y.clip(0, rows - 1), x.clip(0, columns - 1)], -1)
