"""From a reservoir to the calculation of its volumes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geodask.errors import InputError, concerning
from geodask.fluids.compartments import sections_of
from geodask.fluids.saturation.curves import facies_of
from geodask.framework.framework import Framework
from geodask.inputs.keys import Section
from geodask.petrophysics.netting import Share
from geodask.reserves.cellwise import CellwiseNet
from geodask.reserves.edges import Edges
from geodask.reserves.legs import Cutoffs
from geodask.reserves.regions import Regions
from geodask.reserves.rock import Terms
from geodask.reserves.saturation import Facies
from geodask.reserves.terms import Constant, Drawn, Given, NetFacies, NetShare, Simulated, Term
from geodask.reserves.volumes import Interval, Volumes
from geodask.terms.keys import ROCK_TERMS, CompartmentSection, FillSection, IntervalSection, ReservesSection
from geodask.terms.making import FRACTION, LEVEL, LIMITS, TermMaker
from geodask.volumes.fills import filled, roof_of_terms
from geodask.volumes.omissions import warn_of_omissions
from geodask.volumes.pieces import regions_and_edges
from geodask.volumes.reservoir import Reservoir
from geodask.volumes.rules import (
    check_alike,
    check_order,
    check_parts,
    check_section,
    check_shared_fill,
    check_terms,
    warn_of_idle_parameters,
)


@dataclass(frozen=True, eq=False)
class Booking:
    reservoir: Reservoir
    volumes: Volumes
    common: Terms  # those of [reserves] itself
    parameters: Mapping[str, Constant | Drawn]  # as the terms use them
    stated: Sequence[Terms]  # each compartment's, before a net share took the place of any
    cellwise: Sequence[CellwiseNet]


def book(reservoir: Reservoir, others: Section | None = None) -> Booking:
    """`others` are any further keys that may name parameters."""
    framework, section, compartments = reservoir.framework, reservoir.reserves, reservoir.fluids.compartments
    maker, shares = replace(reservoir.maker), reservoir.net.shares
    check_section(section, framework)
    outlines = {}
    for name, outline in section.regions.items():
        with concerning(f"reserves.regions.{name}"):
            outlines[name] = framework.inputs.polygon(outline)
    regions, edges = regions_and_edges(outlines, reservoir)
    common = _terms("", section, {}, None, edges, maker, reservoir)
    if framework.pore_factors is not None:
        common["pore_factor"] = Given(framework.pore_factors)
    terms = []
    for number, own in enumerate(sections_of(section, compartments)):
        prefix = f"compartments.{compartments.names[number]}." if compartments else ""
        merged = _terms(prefix, own, common, number, edges, maker, reservoir)
        check_shared_fill(prefix, own, merged, common)
        if own.fluid == "gas" or (not own.fluid and section.fluid == "gas" and own.gas_oil_contact is None):
            merged["gas_oil_contact"] = Constant(section.down * math.inf)
        check_terms(f"reserves.{prefix}"[:-1], merged, section, maker)
        terms.append(merged)
    check_alike(terms, compartments.names if compartments else [])
    intervals = {name: _interval(name, zone, maker) for name, zone in section.zones.items()}
    for name, interval in intervals.items():
        check_order(f"reserves.zones.{name}", interval, section, maker)
    volumes = Volumes(
        framework.grid,
        framework.metres,
        framework.geometry(section.down),
        [_with_share(own, shares.get(number)) for number, own in enumerate(terms)],
        section.down,
        Cutoffs(section.porosity_cutoff, section.water_saturation_cutoff),
        compartments,
        _with_codes(regions, section, framework),
        _facies(terms, reservoir),
        intervals,
        framework.layers,
        framework.tiling.tiles[0],
        edges,
        framework.faulting,
    )
    maker.named.update(framework.parameters)
    check_parts(volumes, reservoir)
    warn_of_idle_parameters(maker, reservoir.readings.sections, others)
    warn_of_omissions(volumes, reservoir)
    sources = {share.variable: (share, terms[number]) for number, share in shares.items()}
    return Booking(
        reservoir, volumes, common, maker.named, terms, [_cellwise(*each, volumes) for each in sources.values()]
    )


def _with_codes(regions: Regions, section: ReservesSection, framework: Framework) -> Regions:
    if not section.region_map:
        return regions
    with concerning("reserves.region_map"):
        codes, present = framework.inputs.codes(section.region_map, framework.domain)
        if taken := set(map(str, present)) & set(regions.outlines):
            raise InputError(f"its code {min(taken)} is also the name of a polygon in regions. Rename that.")
    numbers = np.where(np.isin(codes, present), np.searchsorted(present, codes), len(present))
    return replace(regions, codes=tuple(map(str, present)), coded=numbers.astype(np.int16))


def _with_share(terms: Terms, share: Share | None) -> Terms:
    if share is None:
        return terms
    cutoffs = tuple(key for key in share.terms if key != "net_to_gross")
    own: dict[str, Term] = {"net_share": NetShare(share.variable, 1.0, *FRACTION, cutoffs)}
    return {**terms, **own, **({"net_to_gross": Constant(1.0)} if "net_to_gross" in share.terms else {})}


def _cellwise(share: Share, terms: Terms, volumes: Volumes) -> CellwiseNet:
    sources, is_known = {key: terms[key] for key in share.terms}, share.is_known[volumes.zone_of_layer]
    return CellwiseNet(share.variable, sources, volumes.cutoffs, is_known, share.facies, share.codes)


def _terms(
    prefix: str,
    section: ReservesSection | CompartmentSection,
    inherited: Terms,
    compartment: int | None,
    edges: Edges | None,
    maker: TermMaker,
    reservoir: Reservoir,
) -> dict[str, Term]:
    """Give the inherited terms, with the section's own in their place."""
    terms, by_height, keys = dict(inherited), reservoir.fluids.by_height, dict(section)
    if section.fluid == "gas" and section.gas_oil_contact is not None:
        raise InputError(f'reserves.{prefix}gas_oil_contact: with fluid = "gas" there is no oil. Remove one of them.')
    for key, limits in LIMITS.items():
        of_blocks = _fills_of_blocks(key, maker, reservoir) if key in ("contact", "gas_oil_contact") else {}
        if isinstance(given := keys[key], FillSection) or compartment in of_blocks:
            fill = (
                of_blocks[compartment]
                if compartment in of_blocks
                else maker.number(f"{prefix}{key}.fill", given.fill, FRACTION)
            )
            with concerning(f"reserves.{prefix}{key}"):
                roof = reservoir.framework.roof() or roof_of_terms(terms, section, reservoir)
                terms[key] = filled(prefix + key, fill, roof, compartment, edges, reservoir, of_blocks)
        elif by_height and key == "water_saturation" and given == by_height.name:
            terms[key] = by_height
        elif given is not None:
            terms[key] = maker.build(prefix + key, given, limits)
    return terms


def _fills_of_blocks(key: str, maker: TermMaker, reservoir: Reservoir) -> dict[int, Constant | Drawn]:
    """A compartment that is a fault block has a closure of its own, even where it takes its fill from [reserves]."""
    reserves, fills = reservoir.reserves, {}
    for number, (name, own) in enumerate(reserves.compartments.items()):
        if own.at and isinstance(given := reserves.term_in(own, key), FillSection):
            prefix = "" if dict(own)[key] is None else f"compartments.{name}."
            fills[number] = maker.number(f"{prefix}{key}.fill", given.fill, FRACTION)
    return fills


def _facies(terms: list[dict[str, Term]], reservoir: Reservoir) -> Facies | None:
    """Volumes are split by the facies that bear on them most directly."""
    variables, inferred, by_height = (
        reservoir.maker.variables,
        reservoir.properties.inferred,
        reservoir.fluids.by_height,
    )
    used = [own[key] for key in ROCK_TERMS for own in terms]
    simulated = [term.variable for term in used if isinstance(term, Simulated)]
    parts = [inferred[part] for name in simulated for part in variables[name].zone_parts or [name]]
    within = [inferred[part.section.within] for part in parts if part.section.within]
    names = [term.facies for term in used if isinstance(term, NetFacies)] + simulated
    names += [each.in_zone.variable if each.in_zone else each.name for each in within]
    names += [by_height.facies.variable] if by_height and by_height.facies else []
    found = [name for name in (*names, *variables) if variables[name].codes is not None]
    return facies_of(found[0], variables) if found else None


def _interval(name: str, section: IntervalSection, maker: TermMaker) -> Interval:
    top, base = (None if level is None else maker.build(f"zones.{name}.{key}", level, LEVEL) for key, level in section)
    return Interval(top, base)
