"""From the [reserves] section to the calculation of the volumes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, abbreviate, concerning, warn
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.polygons import Outline
from geodask.model.units import METRES
from geodask.reserves.cellwise import CellwiseNet
from geodask.reserves.edges import Edges
from geodask.reserves.legs import Cutoffs
from geodask.reserves.rock import BetweenHorizons, Cornered, Geometry, Layers, Regular, Terms
from geodask.reserves.saturation import Facies
from geodask.reserves.terms import Constant, Drawn, Given, NetFacies, NetShare, Simulated, Term
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Interval, Volumes
from geodask.stages.compartments.pieces import regions_and_edges
from geodask.stages.compartments.prepare import sections_of
from geodask.stages.net.netting import Share
from geodask.stages.samples.variable import Variable
from geodask.stages.saturation.prepare import facies_of
from geodask.stages.volumes.keys import FillSection, ReservesSection, ZoneSection
from geodask.stages.volumes.omissions import warn_of_omissions
from geodask.stages.volumes.roofs import filled, roof_of
from geodask.stages.volumes.terms import FRACTION, LEVEL, LIMITS, TermMaker, check_numbers

_SURFACES = ("top", "base", "thickness")


@dataclass(frozen=True, eq=False)
class Booking:
    volumes: Volumes
    common: Terms  # those of [reserves] itself
    parameters: Mapping[str, Constant | Drawn]  # as the terms use them
    stated: Sequence[Terms]  # each compartment's, before a net share took the place of any
    cellwise: Sequence[CellwiseNet]


def prepare(context: Context) -> Booking | None:
    study, tiling, variables = context.study, context["grid"], context["posterior"] | context["stacks"]
    if not study.reserves:
        return None
    if not tiling:
        raise InputError("reserves: volumes need a grid. Add a [grid] section.")
    named = {name: variables[name] for name in study.variables if name in variables}
    maker = TermMaker.of(context, named, moved=context["contacts"].given_the_wells)
    booking = _booking(maker, context)
    if taken := set(booking.volumes.maps) & {*study.variables, *study.horizons}:
        raise InputError(f"variables: {min(taken)!r} is the name of a map of the volume. Rename the variable.")
    if tiling.tile[2] < tiling.domain.grid.box.counts[2]:
        warn("there is no map of the oil column, because grid.tile does not span every layer.")
    _warn_of_idle_parameters(booking, context)
    warn_of_omissions(study.reserves, booking.volumes, variables, context["horizons"])
    return booking


def _booking(maker: TermMaker, context: Context) -> Booking:
    section, grid, compartments = context.study.reserves, maker.domain.grid, context["compartments"]
    down = 1 if section.levels == "depth" else -1
    geometry = _geometry(down, context)
    outlines = {name: _region(name, outline, maker) for name, outline in section.regions.items()}
    regions, edges = regions_and_edges(outlines, context)
    common = _terms("", [section], {}, geometry, None, edges, maker, context)
    if isinstance(geometry, Cornered) and geometry.cells.pore_factors is not None:
        common["pore_factor"] = Given(geometry.cells.pore_factors)
    terms = []
    for number, own in enumerate(sections_of(section, compartments)):
        prefix = f"compartments.{compartments.names[number]}." if compartments else ""
        merged = _terms(prefix, [own, section], common, geometry, number, edges, maker, context)
        _check_shared_fill(prefix, own, merged, common)
        if own.fluid == "gas" or (not own.fluid and section.fluid == "gas" and own.gas_oil_contact is None):
            merged["gas_oil_contact"] = Constant(down * math.inf)
        _check_terms(f"reserves.{prefix}"[:-1], merged, section, maker, context)
        terms.append(merged)
    _check_alike(terms, compartments.names if compartments else [])
    intervals = {name: _interval(name, zone, maker) for name, zone in section.zones.items()}
    for name, interval in intervals.items():
        _check_order(f"reserves.zones.{name}", interval, section, maker)
    for key in ("porosity_cutoff", "water_saturation_cutoff"):
        with concerning(f"reserves.{key}"):
            check_numbers([getattr(section, key) or 0], FRACTION)
    volumes = Volumes(
        grid,
        METRES[maker.unit],
        geometry,
        [_with_share(own, context["net"].shares.get(number)) for number, own in enumerate(terms)],
        down,
        Cutoffs(section.porosity_cutoff, section.water_saturation_cutoff),
        compartments,
        regions,
        _facies(terms, maker.variables, context),
        intervals,
        context["zones"].layers if context["zones"] else {},
        context["grid"].tiles[0],
        edges,
    )
    _warn_of_empty_parts(volumes, maker.domain)
    shares = {share.variable: (share, terms[number]) for number, share in context["net"].shares.items()}
    return Booking(volumes, common, maker.named, terms, [_cellwise(*each, volumes) for each in shares.values()])


def _with_share(terms: Terms, share: Share | None) -> Terms:
    if share is None:
        return terms
    cutoffs = tuple(key for key in share.terms if key != "net_to_gross")
    own: dict[str, Term] = {"net_share": NetShare(share.variable, 1.0, *FRACTION, cutoffs)}
    return {**terms, **own, **({"net_to_gross": Constant(1.0)} if "net_to_gross" in share.terms else {})}


def _cellwise(share: Share, terms: Terms, volumes: Volumes) -> CellwiseNet:
    sources, is_known = {key: terms[key] for key in share.terms}, share.is_known[volumes.zone_of_layer]
    return CellwiseNet(share.variable, sources, volumes.cutoffs, is_known, share.facies, share.codes)


def _geometry(down: int, context: Context) -> Geometry:
    study, grid = context.study, context["grid"].domain.grid
    if not context["zones"]:
        return Regular(grid, down, study.grid.stratigraphic)
    for section in (study.reserves, *study.reserves.compartments.values()):
        if given := [key for key in (*_SURFACES, "zones") if getattr(section, key, None) not in (None, {})]:
            raise InputError(f"reserves.{given[0]}: a field has its geometry in [horizons] and [zones]. Remove it.")
    if down < 0:
        raise InputError("reserves.levels: a field's levels are depths. Remove it.")
    return geometry_of_a_field(context)


def geometry_of_a_field(context: Context) -> BetweenHorizons | Cornered:
    study, grid = context.study, context["grid"].domain.grid
    if study.grid.path:
        return Cornered(context.inputs.corner_points(study.grid.path))
    zones = [study.zones[name] for name in context["zones"].layers]
    return BetweenHorizons(grid, [Layers(zone.top, zone.base, zone.layers) for zone in zones])


def _terms(
    prefix: str,
    sections: list[Any],
    inherited: Terms,
    geometry: Geometry,
    compartment: int | None,
    edges: Edges | None,
    maker: TermMaker,
    context: Context,
) -> dict[str, Term]:
    """Give the inherited terms, with those of the first section in their place."""
    terms, by_height, down = dict(inherited), context["saturation"], context["contacts"].down
    if sections[0].fluid == "gas" and sections[0].gas_oil_contact is not None:
        raise InputError(f'reserves.{prefix}gas_oil_contact: with fluid = "gas" there is no oil. Remove one of them.')
    for key, limits in LIMITS.items():
        given = getattr(sections[0], key)
        if isinstance(given, FillSection):
            fill = maker.number(f"{prefix}{key}.fill", given.fill, FRACTION)
            with concerning(f"reserves.{prefix}{key}"):
                terms[key] = filled(
                    prefix + key, fill, roof_of(geometry, terms, sections, context), down, compartment, edges, context
                )
        elif by_height and key == "water_saturation" and given == by_height.name:
            terms[key] = by_height
        elif given is not None:
            terms[key] = maker.build(prefix + key, given, limits)
    return terms


def _check_shared_fill(prefix: str, own: Any, terms: Terms, common: Terms) -> None:
    is_shared = any(isinstance(term, Filled) and term is common.get(key) for key, term in terms.items())
    roof = ("top",) if "top" in common else _SURFACES
    if prefix and is_shared and (given := [key for key in roof if getattr(own, key) is not None]):
        raise InputError(
            f"reserves.{prefix}{given[0]}: the fill of [reserves] follows its own top, not this one. Give one top for "
            "all, or give this compartment its own contacts."
        )


def _check_terms(key: str, terms: Terms, section: ReservesSection, maker: TermMaker, context: Context) -> None:
    if not context["zones"]:
        _check_geometry(key, terms, maker.domain.grid, has_zones=bool(section.zones))
    _check_order(key, Interval(terms.get("top"), terms.get("base")), section, maker)
    if "gas_oil_contact" in terms and "gas_formation_volume_factor" not in terms:
        raise InputError(f"{key}: free gas needs gas_formation_volume_factor. Give Bg, such as 0.005.")
    if terms["water_saturation"] is context["saturation"] and "contact" not in terms:
        raise InputError(f"{key}: saturation by height needs the free-water level. Give it as contact.")
    gas, water = (terms.get(name) for name in ("gas_oil_contact", "contact"))
    if isinstance(gas, Constant | Drawn) and isinstance(water, Constant | Drawn):
        column = context["contacts"].down * (maker.typical(water) - maker.typical(gas))
        if -math.inf < column < 0:
            warn(f"{key}: as {section.levels}s, gas_oil_contact lies below contact, so there is gas and no oil.")


def _check_alike(terms: list[dict[str, Term]], names: Any) -> None:
    """A term that only some compartments have would leave the others out of a total without a word."""
    has_gas = ["gas_oil_contact" in own for own in terms]
    has_oil = [math.isfinite(getattr(own.get("gas_oil_contact"), "value", 0)) for own in terms]
    matters = {
        **dict.fromkeys(("recovery_factor", "solution_gas_ratio"), has_oil),
        **dict.fromkeys(("gas_recovery_factor", "condensate_ratio"), has_gas),
    }
    for key, flags in matters.items() if names else ():
        lacking = [name for name, own, counts in zip(names, terms, flags, strict=True) if counts and key not in own]
        if lacking and any(key in own for own in terms):
            raise InputError(
                f"reserves.compartments: there is no {key} for {abbreviate(lacking)}, and there is for others. Give "
                "one there or in [reserves], even if it is 0."
            )


def _facies(terms: list[dict[str, Term]], variables: Mapping[str, Variable], context: Context) -> Facies | None:
    """Volumes are split by the facies that bear on them most directly."""
    used = [own[key] for key in ("net_to_gross", "porosity", "water_saturation") for own in terms]
    simulated = [term.variable for term in used if isinstance(term, Simulated)]
    parts = [context["posterior"][part] for name in simulated for part in variables[name].zone_parts or [name]]
    within = [context["posterior"][part.section.within] for part in parts if part.section.within]
    names = [term.facies for term in used if isinstance(term, NetFacies)] + simulated
    names += [each.in_zone.variable if each.in_zone else each.name for each in within]
    names += [context["saturation"].facies.variable] if context["saturation"] and context["saturation"].facies else []
    found = [name for name in (*names, *variables) if variables[name].codes is not None]
    return facies_of(found[0], variables) if found else None


def _warn_of_idle_parameters(booking: Booking, context: Context) -> None:
    curves = repr(
        [section.model_dump(include={"curve", "curves", "zones"}) for section in context.study.variables.values()]
    )
    if idle := [name for name in context["parameters"] if name not in booking.parameters and repr(name) not in curves]:
        warn(f"parameters: no term names {abbreviate(idle)}.")


def _interval(name: str, section: ZoneSection, maker: TermMaker) -> Interval:
    top, base = (None if level is None else maker.build(f"zones.{name}.{key}", level, LEVEL) for key, level in section)
    return Interval(top, base)


def _check_order(key: str, zone: Interval, section: ReservesSection, maker: TermMaker) -> None:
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
        return maker.inputs.polygon(given)


def _warn_of_empty_parts(volumes: Volumes, domain: Domain) -> None:
    for name in volumes.regions.outlines:
        if not any(name in patch for patch in volumes.regions.patches):
            warn(f"reserves.regions.{name}: it lies outside the grid, so its totals are 0.")
    if compartments := volumes.compartments:
        at_edges = volumes.edges.compartments.ravel() if volumes.edges else np.empty(0)
        for number in np.setdiff1d(
            range(len(volumes.terms)), [*np.unique(domain.active_values(compartments.numbers)), *at_edges]
        ):
            warn(f"reserves.compartments.{compartments.names[number]}: it has no active cell, so its totals are 0.")


def _check_geometry(key: str, terms: Terms, grid: Grid, *, has_zones: bool) -> None:
    surfaces, has_thickness = ("top" in terms) + ("base" in terms), "thickness" in terms
    if has_thickness and surfaces == 2:
        raise InputError(f"{key}: top, base and thickness are one too many. Remove one of them.")
    if grid.ndim == 3 and has_thickness and not surfaces:
        raise InputError(f"{key}.thickness: the cells of a 3-D grid have their own height. Remove it, or add top.")
    if grid.ndim == 2 and not has_thickness and surfaces < 2:
        raise InputError(f"{key}.thickness: a 2-D grid needs it, or top and base. Give a variable or a number.")
    gas_level = terms.get("gas_oil_contact", Constant(math.inf))  # an infinite one marks a gas field
    has_levels = "contact" in terms or not isinstance(gas_level, Constant) or math.isfinite(gas_level.value)
    if grid.ndim == 2 and not surfaces and (has_levels or has_zones):
        raise InputError(f"{key}: on a 2-D grid, a contact or zones need to know where the rock is. Add top or base.")
