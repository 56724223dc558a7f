"""A contact that each realization's own closure sets."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.geometry.closures import Closure, area_above, find_closure, no_sills, open_edge, with_its_flanks
from geodask.model.distributions import Reweighted
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.cells import Cells, Values
from geodask.reserves.conditioning import candidates_of, probabilities_of
from geodask.reserves.sightings import Sightings
from geodask.reserves.terms import Constant, Drawn

LEVELS = ("crest", "spill_point", "contact")
_FILLS = 2000


@dataclass(frozen=True, eq=False)
class Roof:
    """The top of the reservoir, on the whole map."""

    fields: Sequence[str]  # from which it is made
    depths: Callable[
        [Workspace], Array
    ]  # (LANES, n, y, x) on a tile: the top; in a field, each reservoir's and its base
    is_mapped: Array  # (y, x)
    usual: Array  # (y, x): its depths as far as they are known before the run; else infinite


@dataclass(frozen=True, eq=False)
class Filled:
    """It lies a share of the way from the crest to the spill point, and only that closure holds hydrocarbons."""

    name: str
    fill: Constant | Drawn
    roof: Roof
    down: int
    within: Array  # (y, x): a compartment, whose sides seal; or the whole map
    candidates: Array  # (y, x): with no oil in any well, the closure is one that reaches here
    sightings: Sightings  # of the wells on the map
    metres: float | None  # in the grid's unit; None if the wells do not limit the contact

    @property
    def fields(self) -> Sequence[str]:
        return self.roof.fields

    @property
    def map(self) -> str:
        return "gas_closure" if self.name.endswith("gas_oil_contact") else "closure"

    @property
    def map_of_levels(self) -> str | None:
        """It has one where its level differs from place to place."""
        return None

    def _ends(self, spaces: Iterable[Workspace]) -> tuple[Array, int]:
        """Give the roof's depths on the whole map, with no top where there is no rock; and the batch."""
        found = None
        for space in spaces:
            depths = self.roof.depths(space)
            found = np.empty((LANES, depths.shape[-3], *self.within.shape), depths.dtype) if found is None else found
            found[:, :, *space.tile.slices[1:]] = depths
        assert found is not None
        found[:, 0, ~(self.within & self.roof.is_mapped)] = np.inf
        return found, space.batch

    def survey(self, spaces: Iterable[Workspace]) -> list[Array]:
        """Give the `LEVELS` as (LANES, 3), and the closure as (LANES, y, x) in packed bits."""
        ends, batch = self._ends(spaces)
        tops, edge, seen = ends[:, 0].astype(float), open_edge(self.roof.is_mapped), self.sightings
        found, closure = [], None
        for lane, top in enumerate(tops):
            if closure is None or self.fields or not np.array_equal(top, tops[0]):
                closure = find_closure(top, edge, self.candidates, seen.columns[np.isfinite(seen.shows), ::-1])
            found.append(self._filled(closure, top, no_sills(top), seen, self.fill, (batch, lane)))
        levels, areas = zip(*found, strict=True)
        return [self.down * np.array(levels), np.packbits(areas, axis=2)]

    def _filled(
        self,
        closure: Closure,
        top: Array,
        sills: Array,
        seen: Sightings,
        fill: Constant | Drawn,
        place: tuple[int, int],
        *crests: Array,
    ) -> tuple[list[float], Array]:
        """Give a closure's `LEVELS` and its hydrocarbons (y, x). `place` is the batch and the lane."""
        wells, has_oil = seen.columns[:, ::-1], np.isfinite(seen.shows)
        # With no way out, it fills to its deepest column.
        spill = closure.spill_depth if closure.spill_depth < np.inf else top[closure.area & np.isfinite(top)].max()
        trap = with_its_flanks(top, closure.area, sills) if has_oil.any() else closure.area
        is_inside = np.where(has_oil, trap[*wells.T], closure.area[*wells.T])
        seen = seen.where(is_inside)
        # Oil below the spill point shows that this top is too shallow there.
        spill = spill if self.metres is None else max(spill, seen.oil_down_to)
        contact = min(self._contact(fill, closure.crest_depth, spill, seen, *place), spill)
        seeds = np.vstack([closure.crest, wells[has_oil & is_inside], *crests])
        return [closure.crest_depth, spill, contact], area_above(top, seeds, np.nextafter(contact, -np.inf)) & trap

    def _contact(
        self, fill: Constant | Drawn, crest: float, spill: float, seen: Sightings, batch: int, lane: int
    ) -> float:
        """Draw the share given the wells. Where none that the study allows would agree with them, they prevail."""
        contact = crest + (fill.draw(batch)[lane] if isinstance(fill, Drawn) else fill.value) * (spill - crest)
        if self.metres is None or not len(seen.wells):
            return contact
        if isinstance(fill, Drawn):
            assert not isinstance(fill.distribution, Reweighted)
            likelihoods = seen.likelihood(crest + candidates_of(fill, _FILLS) * (spill - crest), self.metres)
            if likelihoods.any():
                share = Reweighted.of(fill.distribution, likelihoods).quantile(probabilities_of(fill, batch)[lane])
                contact = crest + float(share) * (spill - crest)
        return max(min(contact, seen.water_up_to + seen.most_entry), seen.oil_down_to, crest)

    def levels(self, space: Workspace) -> Array:
        return space.surveys[self.name][0]

    def recorded(self, space: Workspace) -> Array:
        """Give (LANES, n): the contact at each well, and then the `LEVELS`."""
        at_wells = np.broadcast_to(self.level_at(space, *self.sightings.columns.T), (LANES, len(self.sightings.wells)))
        return np.hstack([at_wells, self.levels(space)])

    def holds(self, space: Workspace, x: Array, y: Array, lanes: int | slice = slice(None)) -> Array:
        """Tell whether columns of the grid lie in the closure."""
        return (space.surveys[self.name][1][lanes, y, x // 8] >> (7 - x % 8)) & 1 == 1

    def closure(self, space: Workspace, lanes: int | slice = slice(None)) -> Array:
        """Flag the tile's columns, in array order."""
        x, y, _ = space.remember("columns", lambda: space.tile.flattened().cells().T)
        return self.holds(space, x, y, lanes)

    def level_at(self, space: Workspace, x: Array, y: Array, lanes: int | slice = slice(None)) -> Array:
        """Give the contact for columns of the grid, whether or not they lie in a closure."""
        return self.levels(space)[lanes, -1:]

    def on_the_tile(self, space: Workspace, lanes: int | slice = slice(None)) -> Array:
        x, y, _ = space.remember("columns", lambda: space.tile.flattened().cells().T)
        return np.broadcast_to(found := self.level_at(space, x, y, lanes), (*found.shape[:-1], len(x)))

    def at(self, cells: Cells) -> Values:
        space, lane = cells.space, cells.lane
        return cells.take(np.where(self.closure(space, lane), self.on_the_tile(space, lane), -self.down * np.inf))
