"""A contact that each realization's own closure sets."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.geometry.closures import area_above, find_closure, open_edge
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.cells import Cells, Values
from geodask.reserves.terms import Constant, Drawn

LEVELS = ("crest", "spill_point", "contact")


@dataclass(frozen=True, eq=False)
class Roof:
    """The top of the reservoir, on the whole map."""

    fields: Sequence[str]  # from which it is made
    depths: Callable[[Workspace], Array]  # (LANES, y, x) on a tile
    is_mapped: Array  # (y, x)


@dataclass(frozen=True, eq=False)
class Filled:
    """It lies a share of the way from the crest to the spill point, and only that closure holds hydrocarbons."""

    name: str
    fill: Constant | Drawn
    roof: Roof
    down: int
    within: Array  # (y, x): a compartment, whose sides seal; or the whole map
    candidates: Array  # (y, x): where the crest may lie

    @property
    def fields(self) -> Sequence[str]:
        return self.roof.fields

    @property
    def map(self) -> str:
        return "gas_closure" if self.name.endswith("gas_oil_contact") else "closure"

    def survey(self, spaces: Iterable[Workspace]) -> list[Array]:
        """Give the `LEVELS` as (LANES, 3), and the closure as (LANES, y, x) in packed bits."""
        tops, edge = np.empty((LANES, *self.within.shape)), open_edge(self.roof.is_mapped)
        for space in spaces:
            tops[:, *space.tile.slices[1:]] = self.roof.depths(space)
        fills = self.fill.draw(space.batch) if isinstance(self.fill, Drawn) else np.full(LANES, self.fill.value)
        tops[:, ~(self.within & self.roof.is_mapped)] = np.inf
        levels, areas, closure = [], [], None
        for top, fill in zip(tops, fills, strict=True):
            if closure is None or self.fields or not np.array_equal(top, tops[0]):
                closure = find_closure(top, edge, self.candidates)
            # With no way out, it fills to its deepest column.
            spill = min(closure.spill_depth, top[np.isfinite(top)].max())
            contact = min(closure.crest_depth + fill * (spill - closure.crest_depth), spill)
            levels.append([closure.crest_depth, spill, contact])
            areas.append(area_above(top, closure.crest, np.nextafter(contact, -np.inf)))
        return [self.down * np.array(levels), np.packbits(areas, axis=2)]

    def levels(self, space: Workspace) -> Array:
        return space.surveys[self.name][0]

    def holds(self, space: Workspace, x: Array, y: Array, lanes: int | slice = slice(None)) -> Array:
        """Tell whether columns of the grid lie in the closure."""
        return (space.surveys[self.name][1][lanes, y, x // 8] >> (7 - x % 8)) & 1 == 1

    def closure(self, space: Workspace, lanes: int | slice = slice(None)) -> Array:
        """Flag the tile's columns, in array order."""
        x, y, _ = space.remember("columns", lambda: space.tile.flattened().cells().T)
        return self.holds(space, x, y, lanes)

    def at(self, cells: Cells) -> Values:
        contact = self.levels(cells.space)[cells.lane, -1]
        return cells.take(np.where(self.closure(cells.space, cells.lane), contact, -self.down * np.inf))
