"""The columns that the edge of a mask, a compartment or a region cuts. Each piece counts by its area."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodask.model.grid import Box
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Edges:
    """A piece has the rock of its host: its own column or, where the mask leaves that out, the nearest active one."""

    hosts: Array  # (piece, 2). All the rock of a host is in its pieces
    compartments: Array  # (layer, piece), or (1, piece) for every layer; −1 for none
    patches: Array
    shares: Array  # of a column's area
    shifts: Array  # how much deeper it lies than its host

    @cached_property
    def padded(self) -> tuple[Array, Array, Array]:
        """Give the shares, their parts of their hosts, and the shifts. Each ends with the value of a whole column."""
        groups = np.unique(self.hosts, axis=0, return_inverse=True)[1]
        parts = self.shares / np.bincount(groups, self.shares)[groups]
        return np.r_[self.shares, 1.0], np.r_[parts, 1.0], np.r_[self.shifts, 0.0]

    def in_tile(self, tile: Box) -> tuple[Array, Array]:
        """Give the tile's pieces, and their hosts' flat places in its plan."""
        hosts, plan = np.pad(self.hosts, ((0, 0), (0, 1))), tile.flattened()
        pieces = np.flatnonzero(plan.holds(hosts))
        return pieces, plan.flat_index(hosts[pieces])
