"""Some cells of a tile, in one realization."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geodask.model.field import Workspace
from geodask.model.grid import Box
from geodask.numerics.arrays import Array

# One for each cell, or one number for them all.
Values: TypeAlias = Any


class Places(NamedTuple):
    """Flat indices into a tile. `every` is true while none is left out, which saves gathering."""

    cells: Array
    columns: Array
    layers: Array
    every: bool

    @classmethod
    def of(cls, tile: Box, flags: Array | None) -> "Places":
        cells = np.arange(tile.size) if flags is None else np.flatnonzero(np.broadcast_to(flags, tile.array_shape))
        layers, columns = np.divmod(cells, tile.flattened().size)
        return cls(cells, columns, layers + tile.start[2], len(cells) == tile.size)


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
        cells, columns, layers, _ = self.places
        return Cells(self.space, self.lane, Places(cells[rows], columns[rows], layers[rows], every=False))


def some_of(values: Values, rows: Array) -> Values:
    return values[rows] if np.ndim(values) else values
