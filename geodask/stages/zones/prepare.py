"""Laying each zone out as a grid of its own, and cutting the wells into the pieces that lie in its cells."""

from dataclasses import dataclass

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, abbreviate, warn
from geodask.geometry.blocking import Layering, Pieces, Zone, cut_into_pieces
from geodask.geometry.layerings import OfCornerPoints, Proportional
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.stages.horizons.prepare import Horizons
from geodask.stages.wells.well import Well
from geodask.stages.zones.layout import interfaces_of, is_field, layer_ranges, zones_of


@dataclass(frozen=True, eq=False)
class Zonation:
    zones: dict[str, Zone]
    layers: dict[str, slice]  # of the field's grid
    domains: dict[str, Domain]  # whose z is the depth below the zone's top, where it has its mean thickness
    pieces: dict[Well, Pieces]

    def cells_of(self, pieces: Pieces) -> Array:
        """Give each piece's cell in the field's grid. Its own `cells` count layers from the top of its zone."""
        firsts = np.array([[0, 0, layers.start] for layers in self.layers.values()])
        return pieces.cells + firsts[pieces.zones]


def prepare(context: Context) -> Zonation | None:
    study = context.study
    if not is_field(study):
        zoned = [f"variables.{name}.zones" for name, section in study.variables.items() if section.zones]
        keys = ["zones"] if study.zones else zoned
        if keys:
            raise InputError(
                f"{keys[0]}: these are a field's. Add [horizons]; or, to split a total, use reserves.zones."
            )
        return None
    domain = context["grid"].domain
    zones = zones_of(study, domain.grid.shape[2])
    lay_out = _between_horizons if study.horizons else _of_corner_points
    layers, layering, thicknesses = lay_out(zones, context)
    domains = {
        name: _domain(name, layers[name], thickness, domain) for name, thickness in zip(zones, thicknesses, strict=True)
    }
    pieces = {
        well: cut_into_pieces(well.placed.path, well.placed.depths, well.picks, well.stretches, layering)
        for well in context["wells"] or ()
        if well.placed
    }
    if strays := [well.name for well, found in pieces.items() if not len(found.lengths)]:
        warn(f"wells: no reading of {abbreviate(strays)} lies in a zone on the maps. Check the picks and positions.")
    return Zonation(zones, layers, domains, pieces)


def _between_horizons(zones: dict[str, Zone], context: Context) -> tuple[dict[str, slice], Layering, list[float]]:
    horizons: Horizons = context["horizons"]
    domain, depths = context["grid"].domain, horizons.mean_depths
    stops = np.cumsum([zone.layers for zone in zones.values()]).tolist()
    layers = {name: slice(stop - zone.layers, stop) for (name, zone), stop in zip(zones.items(), stops, strict=True)}
    inner = horizons.structure.grid.box.slices_in(horizons.structure.box)[1:]
    isochores = [domain.active_values((depths[zone.base] - depths[zone.top])[inner][None]) for zone in zones.values()]
    layering = Proportional(list(zones.values()), context.inputs.frame, domain.grid.areal(), horizons.mean_grid, depths)
    # Where a zone pinches out it has no layers, so those columns do not count in its mean thickness.
    present = [isochore[isochore > 1e-6] for isochore in isochores]
    return layers, layering, [float(own.mean()) if len(own) else 0.0 for own in present]


def _of_corner_points(zones: dict[str, Zone], context: Context) -> tuple[dict[str, slice], Layering, list[float]]:
    cells = context.inputs.corner_points(context.study.grid.path)
    layers = layer_ranges(context.study, cells.shape[2])
    layering = OfCornerPoints(list(zones.values()), cells, interfaces_of(layers))
    return layers, layering, [layering.mean_thickness(zone) for zone in zones.values()]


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
