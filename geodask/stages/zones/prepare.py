"""Laying each zone out as a grid of its own, and cutting the wells into the pieces that lie in its cells."""

from dataclasses import dataclass, replace

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, abbreviate, warn
from geodask.geometry.blocking import Layering, Pieces, Zone, cut_into_pieces
from geodask.geometry.trajectories import Trajectory
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.stages.horizons.prepare import Horizons
from geodask.stages.wells.well import Well
from geodask.stages.zones.layout import zones_of


@dataclass(frozen=True, eq=False)
class Zonation:
    zones: dict[str, Zone]
    layers: dict[str, slice]  # of the field's grid
    domains: dict[str, Domain]  # whose z is the depth below the zone's top, where it has its mean thickness
    pieces: dict[Well, Pieces]


def prepare(context: Context) -> Zonation | None:
    study, horizons = context.study, context["horizons"]
    if not horizons:
        zoned = [f"variables.{name}.zones" for name, section in study.variables.items() if section.zones]
        if keys := ["zones"] * bool(study.zones) + zoned:
            raise InputError(
                f"{keys[0]}: these are a field's. Add [horizons]; or, to split a total, use reserves.zones."
            )
        return None
    zones, domain = zones_of(study), context["grid"].domain
    layering = Layering(horizons.mean_grid, horizons.mean_depths, list(zones.values()))
    stops = np.cumsum([zone.layers for zone in zones.values()]).tolist()
    layers = {name: slice(stop - zone.layers, stop) for (name, zone), stop in zip(zones.items(), stops, strict=True)}
    domains = {name: _domain(name, zone, layers[name], layering, horizons, domain) for name, zone in zones.items()}
    pieces = {well: _pieces(well, layering, context) for well in context["wells"] or () if well.placed}
    if strays := [well.name for well, found in pieces.items() if not len(found.lengths)]:
        warn(f"wells: no reading of {abbreviate(strays)} lies in a zone on the maps. Check the picks and positions.")
    return Zonation(zones, layers, domains, pieces)


def _domain(name: str, zone: Zone, layers: slice, layering: Layering, horizons: Horizons, whole: Domain) -> Domain:
    grid, inner = whole.grid, horizons.structure.grid.box.slices_in(horizons.structure.box)[1:]
    thickness = whole.active_values(layering.thickness(zone)[inner][None])
    if not np.any(thickness > 1e-6):
        raise InputError(f"zones.{name}: it has no thickness anywhere. Check its horizons.")
    height = float(thickness[thickness > 1e-6].mean()) / zone.layers
    own = Grid((*grid.shape[:2], zone.layers), (*grid.origin[:2], height / 2), (*grid.spacing[:2], height))
    return Domain(
        own, whole.outline, whole.flags if whole.flags is None or len(whole.flags) == 1 else whole.flags[layers]
    )


def _pieces(well: Well, layering: Layering, context: Context) -> Pieces:
    assert well.placed is not None and well.stretches is not None
    frame, path = context.inputs.frame, well.placed.path
    picks = [replace(pick, position=frame.from_map(pick.position)) for pick in well.picks]
    path = Trajectory(path.depths, frame.from_map(path.positions))
    return cut_into_pieces(
        path, well.placed.depths, picks, well.stretches, layering, context["grid"].domain.grid.areal()
    )
