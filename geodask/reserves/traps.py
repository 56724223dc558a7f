"""A contact that each realization's own closure sets."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.geometry.closures import area_above, find_closure, open_edge, with_its_flanks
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
    depths: Callable[[Workspace], Array]  # (LANES, y, x) on a tile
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

    def survey(self, spaces: Iterable[Workspace]) -> list[Array]:
        """Give the `LEVELS` as (LANES, 3), and the closure as (LANES, y, x) in packed bits."""
        tops, edge = np.empty((LANES, *self.within.shape)), open_edge(self.roof.is_mapped)
        for space in spaces:
            tops[:, *space.tile.slices[1:]] = self.roof.depths(space)
        tops[:, ~(self.within & self.roof.is_mapped)] = np.inf
        wells = self.sightings.columns[:, ::-1]
        has_oil = np.isfinite(self.sightings.shows)

        levels, areas, closure = [], [], None
        for lane, top in enumerate(tops):
            if closure is None or self.fields or not np.array_equal(top, tops[0]):
                closure = find_closure(top, edge, self.candidates, wells[has_oil])
            # With no way out, it fills to its deepest column.
            spill = min(closure.spill_depth, top[np.isfinite(top)].max())
            trap = with_its_flanks(top, closure.area) if has_oil.any() else closure.area
            is_inside = np.where(has_oil, trap[*wells.T], closure.area[*wells.T])
            seen = self.sightings.where(is_inside)
            # Oil below the spill point shows that this top is too shallow there.
            spill = spill if self.metres is None else max(spill, seen.oil_down_to)
            contact = min(self._contact(closure.crest_depth, spill, seen, space.batch, lane), spill)
            levels.append([closure.crest_depth, spill, contact])
            seeds = np.vstack([closure.crest, wells[has_oil & is_inside]])
            areas.append(area_above(top, seeds, np.nextafter(contact, -np.inf)) & trap)
        return [self.down * np.array(levels), np.packbits(areas, axis=2)]

    def _contact(self, crest: float, spill: float, seen: Sightings, batch: int, lane: int) -> float:
        """Draw the share given the wells. Where none that the study allows would agree with them, they prevail."""
        fill = self.fill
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
