"""From the [reserves] section to the calculation of the volumes."""

from dataclasses import replace
from typing import Any

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, warn
from geodask.model.domain import cells_inside
from geodask.model.grid import Grid
from geodask.model.polygons import Outline
from geodask.model.units import METRES
from geodask.reserves.volumes import Layers, Volumes, Zone
from geodask.stages.volumes.keys import ReservesSection, ZoneSection
from geodask.stages.volumes.omissions import warn_of_omissions
from geodask.stages.volumes.terms import FRACTION, LEVEL, LIMITS, TermMaker, check_numbers


def prepare(context: Context) -> Volumes | None:
    study, tiling, variables = context.study, context["grid"], context["posterior"] | context["stacks"]
    if not study.reserves:
        return None
    if not tiling:
        raise InputError("reserves: volumes need a grid. Add a [grid] section.")
    named = {name: variables[name] for name in study.variables}
    if context["zones"]:
        _check_field(study.reserves)
    volumes = _volumes(study.reserves, TermMaker.of(context, named), is_stratigraphic=study.grid.stratigraphic)
    if zonation := context["zones"]:
        ends = {name: (study.zones[name].top, study.zones[name].base) for name in zonation.layers}
        volumes = replace(volumes, layers={name: Layers(*ends[name], own) for name, own in zonation.layers.items()})
    if taken := set(volumes.maps) & {*variables, *study.horizons}:
        raise InputError(f"variables: {min(taken)!r} is the name of a map of the volume. Rename the variable.")
    if tiling.tile[2] < tiling.domain.grid.box.counts[2]:
        warn("there is no map of the oil column, because grid.tile does not span every layer.")
    warn_of_omissions(study.reserves, volumes, variables, context["horizons"])
    return volumes if context["properties"] or context["categories"] or context["horizons"] else None


def _check_field(section: ReservesSection) -> None:
    if given := [key for key in ("top", "base", "thickness", "zones") if getattr(section, key) not in (None, {})]:
        raise InputError(f"reserves.{given[0]}: a field has its geometry in [horizons] and [zones]. Remove it.")
    if section.levels != "depth":
        raise InputError("reserves.levels: a field's levels are depths. Remove it.")


def _volumes(section: ReservesSection, maker: TermMaker, *, is_stratigraphic: bool) -> Volumes:
    grid, up = maker.domain.grid, 1 if section.levels == "elevation" else -1
    _check_geometry(section, grid)
    given = {name: getattr(section, name) for name in LIMITS}
    terms = {name: maker.build(name, value, LIMITS[name]) for name, value in given.items() if value is not None}
    zones = {name: _zone(name, zone, maker) for name, zone in section.zones.items()}
    _check_order("reserves", Zone(terms.get("top"), terms.get("base")), section, maker)
    for name, zone in zones.items():
        _check_order(f"reserves.zones.{name}", zone, section, maker)
    regions = {name: _region(name, outline, maker) for name, outline in section.regions.items()}
    cutoffs = {key: getattr(section, key) for key in ("porosity_cutoff", "water_saturation_cutoff")}
    for key, cutoff in cutoffs.items():
        with concerning(f"reserves.{key}"):
            check_numbers([cutoff or 0], FRACTION)
    metres = METRES[maker.unit]
    return Volumes(grid, metres, terms, up, **cutoffs, regions=regions, zones=zones, is_stratigraphic=is_stratigraphic)


def _zone(name: str, section: ZoneSection, maker: TermMaker) -> Zone:
    top, base = (None if level is None else maker.build(f"zones.{name}.{key}", level, LEVEL) for key, level in section)
    return Zone(top, base)


def _check_order(key: str, zone: Zone, section: ReservesSection, maker: TermMaker) -> None:
    if not (zone.top and zone.base):
        return
    top, base, is_elevation = maker.typical(zone.top), maker.typical(zone.base), section.levels == "elevation"
    if top < base if is_elevation else top > base:
        raise InputError(
            f"{key}: as {section.levels}s, the top ({top:g}) lies below the base ({base:g}). "
            f'Swap them, or set levels = "{"depth" if is_elevation else "elevation"}".'
        )


def _region(name: str, given: Any, maker: TermMaker) -> Outline:
    with concerning(f"reserves.regions.{name}"):
        outline, grid = maker.inputs.polygon(given), maker.domain.grid
        if not cells_inside(outline, grid, grid.box).any():
            warn("no cell centre lies inside it, so its totals are 0.")
    return outline


def _check_geometry(section: ReservesSection, grid: Grid) -> None:
    surfaces = (section.top is not None) + (section.base is not None)
    if section.thickness is not None and surfaces == 2:
        raise InputError("reserves: top, base and thickness are one too many. Remove one of them.")
    if grid.ndim == 3 and section.thickness is not None and not surfaces:
        raise InputError("reserves.thickness: the cells of a 3-D grid have their own height. Remove it, or add top.")
    if grid.ndim == 2 and section.thickness is None and surfaces < 2:
        raise InputError("reserves.thickness: a 2-D grid needs it, or top and base. Give a variable or a number.")
    if grid.ndim == 2 and not surfaces and (section.contact is not None or section.zones):
        raise InputError("reserves: on a 2-D grid, a contact or zones need to know where the rock is. Add top or base.")
