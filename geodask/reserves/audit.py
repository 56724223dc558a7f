"""A run's own account of the oil in the wells' cells and in the field, to be held against the raw logs.

It goes through the same legs as the volumes. Only the terms that the logs measure count.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.cells import Cells, Places, Values
from geodask.reserves.legs import Leg, legs_of
from geodask.reserves.rock import Rock, Terms, depth_of
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Volumes

BATCHES = 2
# Rock is compared with the logs at the same height above the contact, in classes that double from 1.
_HEIGHTS, _CELLS_OF_A_TILE = 2.0 ** np.arange(9), 3000


class _Everywhere(NamedTuple):
    """A fill's level, beyond its closure too. A well at the edge may be inside although its column's centre is not."""

    trap: Filled

    def at(self, cells: Cells) -> Values:
        return cells.take(self.trap.on_the_tile(cells.space, cells.lane))


class WellCells(NamedTuple):
    cells: Array  # (cell, 3)
    wells: Array  # numbers
    compartments: Array
    tops: Array  # the depths of the logs in them
    bases: Array


@dataclass(frozen=True, eq=False)
class Audit:
    volumes: Volumes
    terms: Sequence[Terms]  # of each compartment
    logged: WellCells
    wells: int

    @property
    def classes(self) -> int:
        return self.volumes.shape[0] * (len(_HEIGHTS) + 1) * len(self.terms)

    @property
    def columns(self) -> dict[str, int]:
        return {"audit/wells": self.wells, "audit/rock": self.classes, "audit/oil": self.classes}

    def classes_of(self, layers: Array, compartments: Array | int, heights: Array) -> Array:
        zones = self.volumes.zone_of_layer[layers] * len(self.terms) + compartments
        return np.asarray(zones * (len(_HEIGHTS) + 1) + np.searchsorted(_HEIGHTS, heights))

    def evaluate(self, space: Workspace) -> None:
        if space.batch >= BATCHES:
            return
        volumes, curves = self.volumes, self.volumes.curves(space)
        wells, rock, oil = sums = [np.zeros((LANES, width)) for width in self.columns.values()]
        for number, terms in enumerate(self.terms):
            in_field, stride = space.remember((self, number), partial(self._some_cells, space, number))
            rows = np.flatnonzero(space.tile.holds(self.logged.cells) & (self.logged.compartments == number))
            cells, names, _, tops, bases = (array[rows] for array in self.logged)
            flat = space.tile.flat_index(cells)
            # As pieces, the rows stay known through each leg's choice of cells.
            in_wells = Places(flat, flat % space.tile.flattened().size, cells[:, 2], False, None, np.arange(len(rows)))
            at_wells: Terms = {key: _Everywhere(x) if isinstance(x, Filled) else x for key, x in terms.items()}
            for lane in range(LANES):
                rest = volumes.down, volumes.cutoffs, curves and curves.of_lane(lane)
                for leg in legs_of(Rock(Cells(space, lane, in_wells), tops, bases - tops), at_wells, *rest):
                    own = leg.rock.cells.places.pieces
                    wells[lane] += np.bincount(names[own], _oil(leg), self.wells)
                for leg in legs_of(volumes.geometry.rock(Cells(space, lane, in_field), terms), terms, *rest):
                    top, base = leg.rock.span
                    level = depth_of(terms.get("contact"), leg.rock.cells, volumes.down, np.inf)
                    heights = np.broadcast_to(level - (top + np.minimum(base, level)) / 2, leg.height.shape)
                    classes = self.classes_of(leg.rock.cells.places.layers, number, heights)
                    rock[lane] += stride * np.bincount(classes, leg.height, self.classes)
                    oil[lane] += stride * np.bincount(classes, _oil(leg), self.classes)
        space.sums |= dict(zip(self.columns, sums, strict=True))

    def _some_cells(self, space: Workspace, number: int) -> tuple[Places, float]:
        """Give a random few of a compartment's cells, and how many each stands for."""
        numbers = self.volumes.compartments.numbers if self.volumes.compartments else None
        cells = Cells(space, 0, Places.of_compartment(number, space.tile, space.active, numbers, None))
        rows = np.sort(np.random.default_rng(0).permutation(len(cells))[:_CELLS_OF_A_TILE])
        return cells.where(rows).places, len(cells) / max(len(rows), 1)


def _oil(leg: Leg) -> Array:
    return np.asarray(leg.height * leg.net * leg.porosity * (1 - leg.water))
