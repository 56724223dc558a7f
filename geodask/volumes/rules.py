"""The terms of a volume that do not go together, or that come to nothing."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, warn
from geodask.fluids.plausibility import check_fluids
from geodask.framework.framework import Framework
from geodask.inputs.keys import GridFileSection, Section
from geodask.model.grid import Grid
from geodask.properties.keys.variable import VariableSection
from geodask.reserves.rock import Terms
from geodask.reserves.saturation import ByHeight
from geodask.reserves.terms import Constant, Drawn, Term
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Interval, Volumes
from geodask.terms.keys import CompartmentSection, ReservesSection
from geodask.terms.making import FRACTION, TermMaker, check_numbers
from geodask.volumes.reservoir import Reservoir

_SURFACES = ("top", "base", "thickness")
_OF_FLUIDS = ("formation_volume_factor", "gas_formation_volume_factor", "solution_gas_ratio")


def check_section(section: ReservesSection, framework: Framework) -> None:
    for key, cutoff in (("porosity", section.porosity_cutoff), ("water_saturation", section.water_saturation_cutoff)):
        with concerning(f"reserves.{key}_cutoff"):
            check_numbers([cutoff or 0], FRACTION)
    if not framework.bounds_the_rock:
        return
    if given := [key for key in _SURFACES if any(x is not None for x in section.each(key))] + ["zones"] * bool(
        section.zones
    ):
        raise InputError(f"reserves.{given[0]}: a field has its geometry in [horizons] and [zones]. Remove it.")
    if section.down < 0:
        raise InputError("reserves.levels: a field's levels are depths. Remove it.")
    _check_net_to_gross(section, framework)


def _check_net_to_gross(reserves: ReservesSection, framework: Framework) -> None:
    """A simulator's PORO is that of the net rock, so without its NTG there would be too many pores."""
    inputs, domain = framework.inputs, framework.domain
    if inputs.cells is None or "net_to_gross" in reserves.model_fields_set:
        return
    porosity = reserves.porosity
    if not (isinstance(porosity, GridFileSection) and inputs.has_property(porosity.path, "NTG")):
        return
    with concerning("reserves.porosity"):
        shares = domain.active_values(
            inputs.cell_values(GridFileSection(path=porosity.path, column="NTG"), domain.grid)
        )
    if np.any(shares < 1) and not any(each.net_to_gross is not None for each in reserves.compartments.values()):
        raise InputError(
            f"reserves.net_to_gross: {porosity.path} has an NTG beside its porosity. Add net_to_gross = "
            f'{{ path = "{porosity.path}", column = "NTG" }}; or net_to_gross = 1, to count all the rock.'
        )


def check_shared_fill(prefix: str, own: CompartmentSection, terms: Terms, common: Terms) -> None:
    is_shared = any(isinstance(term, Filled) and term is common.get(key) for key, term in terms.items())
    roof = ("top",) if "top" in common else _SURFACES
    if prefix and is_shared and (given := [key for key in roof if dict(own)[key] is not None]):
        raise InputError(
            f"reserves.{prefix}{given[0]}: the fill of [reserves] follows its own top, not this one. Give one top for "
            "all, or give this compartment its own contacts."
        )


def check_terms(key: str, terms: Terms, section: ReservesSection, maker: TermMaker) -> None:
    if not maker.framework.bounds_the_rock:
        _check_geometry(key, terms, maker.framework.grid, has_zones=bool(section.zones))
    check_order(key, Interval(terms.get("top"), terms.get("base")), section, maker)
    if "gas_oil_contact" in terms and "gas_formation_volume_factor" not in terms:
        raise InputError(f"{key}: free gas needs gas_formation_volume_factor. Give Bg, such as 0.005.")
    check_fluids(key, {name: maker.typical(term) for name, term in terms.items() if name in _OF_FLUIDS})
    if isinstance(terms["water_saturation"], ByHeight) and "contact" not in terms:
        raise InputError(f"{key}: saturation by height needs the free-water level. Give it as contact.")
    gas, water = (terms.get(name) for name in ("gas_oil_contact", "contact"))
    if isinstance(gas, Constant | Drawn) and isinstance(water, Constant | Drawn):
        column = section.down * (maker.typical(water) - maker.typical(gas))
        if -math.inf < column < 0:
            warn(f"{key}: as {section.levels}s, gas_oil_contact lies below contact, so there is gas and no oil.")


def check_alike(terms: list[dict[str, Term]], names: Sequence[str]) -> None:
    """A term that only some compartments have would leave the others out of a total without a word."""
    has_gas = ["gas_oil_contact" in own for own in terms]
    has_oil = [own.get("gas_oil_contact") not in (Constant(math.inf), Constant(-math.inf)) for own in terms]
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


def warn_of_idle_parameters(maker: TermMaker, sections: Mapping[str, VariableSection], others: Section | None) -> None:
    curves = repr(
        [others, *(section.model_dump(include={"curve", "curves", "zones"}) for section in sections.values())]
    )
    if idle := [name for name in maker.parameters if name not in maker.named and repr(name) not in curves]:
        warn(f"parameters: no term names {abbreviate(idle)}.")


def check_order(key: str, zone: Interval, section: ReservesSection, maker: TermMaker) -> None:
    if not (zone.top and zone.base):
        return
    top, base, is_elevation = maker.typical(zone.top), maker.typical(zone.base), section.levels == "elevation"
    if top < base if is_elevation else top > base:
        raise InputError(
            f"{key}: as {section.levels}s, the top ({top:g}) lies below the base ({base:g}). "
            f'Swap them, or set levels = "{"depth" if is_elevation else "elevation"}".'
        )


def check_parts(volumes: Volumes, reservoir: Reservoir) -> None:
    framework, domain = reservoir.framework, reservoir.framework.domain
    if taken := set(volumes.maps) & {
        *reservoir.readings.sections,
        *(framework.horizons.names if framework.horizons else ()),
    }:
        raise InputError(f"variables: {min(taken)!r} is the name of a map of the volume. Rename the variable.")
    if not framework.has_whole_columns:
        warn("there is no map of the oil column, because grid.tile does not span every layer.")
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
