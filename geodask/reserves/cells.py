"""Some cells of a tile, in one realization."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geodask.model.field import Workspace
from geodask.model.grid import Box
from geodask.numerics.arrays import Array
from geodask.reserves.edges import Edges

# One for each cell, or one number for them all.
Values: TypeAlias = Any


class Places(NamedTuple):
    """Flat indices into a tile. `every` is true while none is left out, which saves gathering."""

    cells: Array
    columns: Array
    layers: Array
    every: bool
    edges: Edges | None = None
    pieces: Array | None = None  # of those; −1 for a whole cell. A cell stands once for each of its pieces

    @classmethod
    def of(cls, tile: Box, flags: Array | None) -> "Places":
        cells = np.arange(tile.size) if flags is None else np.flatnonzero(np.broadcast_to(flags, tile.array_shape))
        layers, columns = np.divmod(cells, tile.flattened().size)
        return cls(cells, columns, layers + tile.start[2], len(cells) == tile.size)

    @classmethod
    def of_compartment(
        cls, number: int, tile: Box, active: Array | None, numbers: Array | None, edges: Edges | None
    ) -> "Places":
        """`numbers` are the compartments of the whole grid's cells."""

        def layers_of(values: Array) -> Array:
            return values[tile.slices[0]] if len(values) > 1 else values

        flags = active
        if numbers is not None:
            own = layers_of(numbers)[:, *tile.slices[1:]] == number
            flags = own if active is None else own & active
        if edges is None or not len((found := edges.in_tile(tile))[0]):
            return cls.of(tile, flags)

        (pieces, hosts), shape = found, (tile.counts[2], tile.flattened().size)
        is_whole = np.broadcast_to(True if flags is None else flags, tile.array_shape).reshape(shape).copy()
        is_whole[:, hosts] = False
        is_active = np.broadcast_to(True if active is None else active, tile.array_shape).reshape(shape)[:, hosts]
        layers, rows = np.nonzero(is_active & (layers_of(edges.compartments)[:, pieces] == number))
        cells = np.r_[np.flatnonzero(is_whole), layers * shape[1] + hosts[rows]]
        pieces = np.r_[np.full(len(cells) - len(rows), -1), pieces[rows]]
        return cls(cells, cells % shape[1], cells // shape[1] + tile.start[2], False, edges, pieces)


@dataclass(frozen=True, eq=False)
class Cells:
    space: Workspace
    lane: int
    places: Places
    classes: dict[str, Array] = field(default_factory=dict, init=False)  # their numbers in a variable, once looked up

    def __len__(self) -> int:
        return len(self.places.cells)

    def take(self, on_tile: Array) -> Array:
        """Give their values, from an array (z, y, x) of the tile or (1, y, x) of its columns."""
        flat = on_tile.reshape(-1)
        if len(flat) < self.space.tile.size:
            return flat.take(self.places.columns)
        return flat if self.places.every else flat.take(self.places.cells)

    def take_from_grid(self, whole: Array, owner: Any) -> Array:
        """Likewise from an array of the whole grid, whose part is kept for the tile under its owner's name."""
        box = self.space.tile if len(whole) > 1 else self.space.tile.flattened()
        return self.take(self.space.remember(owner, lambda: np.ascontiguousarray(whole[box.slices])))

    def variable(self, name: str) -> Array:
        return self.take(self.space.values[name][self.lane])

    def where(self, rows: Array) -> "Cells":
        cells, columns, layers, _, edges, pieces = self.places
        own = None if pieces is None else pieces[rows]
        return Cells(self.space, self.lane, Places(cells[rows], columns[rows], layers[rows], False, edges, own))

    def _of_pieces(self, number: int, otherwise: float) -> Values:
        edges, pieces = self.places.edges, self.places.pieces
        return otherwise if edges is None or pieces is None else edges.padded[number].take(pieces)

    @cached_property
    def shares(self) -> Values:
        """Each one's share of a column's area."""
        return self._of_pieces(0, 1.0)

    @cached_property
    def parts(self) -> Values:
        """Each one's part of all that its column stands for."""
        return self._of_pieces(1, 1.0)

    @cached_property
    def shifts(self) -> Values:
        """How much deeper each lies than its column."""
        return self._of_pieces(2, 0.0) if self.places.edges and self.places.edges.shifts.any() else 0.0


def some_of(values: Values, rows: Array) -> Values:
    return values[rows] if np.ndim(values) else values
