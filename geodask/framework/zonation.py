"""Laying each zone out as a grid of its own, and cutting the wells into the pieces that lie in its cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geodask.engine.paragraphs import Table
from geodask.engine.results import Results
from geodask.errors import InputError, abbreviate, warn
from geodask.framework.wells.well import Well
from geodask.geometry.blocking import Layering, Pieces, cut_into_pieces
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.units import figure
from geodask.numerics.arrays import Array
from geodask.reserves.rock import BetweenHorizons, Cornered


@dataclass(frozen=True, eq=False)
class Zonation:
    """A field's zones, from the top down."""

    layers: dict[str, slice]  # of the field's grid
    ends: dict[str, tuple[str, str]]  # the horizons at the top and the base, if it has any
    domains: dict[str, Domain]  # whose z is the depth below the zone's top, where it has its mean thickness
    geometry: BetweenHorizons | Cornered
    pieces: dict[Well, Pieces]

    @classmethod
    def of(
        cls,
        layers: dict[str, slice],
        ends: dict[str, tuple[str, str]],
        thicknesses: Sequence[float],
        whole: Domain,
        geometry: BetweenHorizons | Cornered,
        layering: Layering,
        wells: Sequence[Well],
    ) -> "Zonation":
        domains = {
            name: _domain(name, own, each, whole) for (name, own), each in zip(layers.items(), thicknesses, strict=True)
        }
        pieces = {
            well: cut_into_pieces(well.placed.path, well.spans, well.picks, well.stretches, layering)
            for well in wells
            if well.placed and well.stretches
        }
        if strays := [well.name for well, found in pieces.items() if not len(found.lengths)]:
            warn(
                f"wells: no reading of {abbreviate(strays)} lies in a zone on the maps. Check the picks and positions."
            )
        return cls(layers, ends, domains, geometry, pieces)

    def cells_of(self, pieces: Pieces) -> Array:
        """Give each piece's cell in the field's grid. Its own `cells` count layers from the top of its zone."""
        firsts = np.array([[0, 0, layers.start] for layers in self.layers.values()])
        return pieces.cells + firsts[pieces.zones]

    def record(self, results: Results) -> None:
        for name, layers in self.layers.items():
            top, base = self.ends.get(name, (None, None))
            results.add_finding(
                "layers", name, {"top": top, "base": base, "first": layers.start + 1, "last": layers.stop}
            )

    def table(self) -> Table:
        rows = []
        for number, (name, layers) in enumerate(self.layers.items()):
            wells = sum(number in pieces.zones for pieces in self.pieces.values())
            rows.append(
                [name, f"{layers.start + 1}–{layers.stop}", figure(self.domains[name].grid.spacing[2], 3), str(wells)]
            )
        return Table(["zone", "layers", "their mean height", "wells with logs"], rows)


def _domain(name: str, layers: slice, thickness: float, whole: Domain) -> Domain:
    grid, count = whole.grid, layers.stop - layers.start
    flags = whole.flags if whole.flags is None or len(whole.flags) == 1 else whole.flags[layers]
    if thickness <= 0 or (flags is not None and not flags.any()):
        raise InputError(f"zones.{name}: it has no thickness in any active cell. Check its horizons or its layers.")
    height = thickness / count
    return Domain(
        Grid((*grid.shape[:2], count), (*grid.origin[:2], height / 2), (*grid.spacing[:2], height)),
        whole.outline,
        flags,
    )
