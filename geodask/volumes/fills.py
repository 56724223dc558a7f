"""Contacts that are set by the spill point."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from geodask.errors import InputError
from geodask.fluids.compartments import sections_of
from geodask.geometry.closures import label_closures, open_edge
from geodask.inputs.keys import GridFileSection
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.cells import Cells, Places
from geodask.reserves.edges import Edges
from geodask.reserves.faulted_traps import FilledByBlock
from geodask.reserves.rock import Regular, Terms
from geodask.reserves.sightings import Sightings
from geodask.reserves.terms import Constant, Drawn, Given, Simulated
from geodask.reserves.traps import Filled, Roof
from geodask.terms.keys import CompartmentSection, ReservesSection
from geodask.terms.making import LIMITS
from geodask.volumes.reservoir import Reservoir


def filled(
    name: str,
    fill: Constant | Drawn,
    roof: Roof,
    compartment: int | None,
    edges: Edges | None,
    reservoir: Reservoir,
    of_blocks: Mapping[int, Constant | Drawn],
) -> Filled:
    """`of_blocks` has the fill of each compartment that is a fault block and has one."""
    framework, reserves, compartments = reservoir.framework, reservoir.reserves, reservoir.fluids.compartments
    domain = framework.domain.areal()
    within: Array = np.ones(roof.is_mapped.shape, dtype=bool)
    active = domain.active(domain.grid.box)
    candidates = roof.is_mapped & (True if active is None else active[0])
    if compartments and compartment not in of_blocks:
        is_own = np.asarray(
            (compartments.numbers >= 0).any(axis=0)
            if compartment is None
            else compartments.columns_of(compartment, edges)
        )
        candidates, within = candidates & is_own, within if compartment is None else is_own
    if not (candidates.any() and (within & open_edge(roof.is_mapped)).any()):
        raise InputError(
            "this compartment does not reach the map's edge, so it cannot spill. Give a level, or let it share a "
            "fill in [reserves]."
        )
    if not framework.has_whole_columns:
        raise InputError("fill needs tiles that span every layer. Give grid.tile along x and y alone.")
    seen = reservoir.fluids.contacts.sightings
    key = "gas_oil_contact" if name.endswith("gas_oil_contact") else "contact"
    sharing = (
        list(of_blocks)
        if compartment in of_blocks
        else [compartment]
        if compartment is not None
        else [n for n, x in enumerate(sections_of(reserves, compartments)) if dict(x)[key] is None]
    )
    seen = seen.where(
        np.isin(seen.compartments, sharing) & domain.grid.box.holds(np.pad(seen.columns, ((0, 0), (0, 1))))
    )
    # The logs do not tell gas from oil.
    metres = framework.metres if reserves.logs_limit_contacts and key == "contact" else None
    if not (faulting := framework.faulting):
        _check_one_closure(np.where(within & roof.is_mapped, roof.usual, np.inf), roof, seen)
        return Filled(name, fill, roof, reserves.down, within, candidates, seen, metres)
    if unsaid := [each for each, seals in zip(faulting.names, faulting.seals, strict=True) if seals is None]:
        raise InputError(
            f"where oil spills depends on the faults. Give faults.{unsaid[0]}.seals, a chance from 0 to 1."
        )
    points = np.reshape([compartments.points[number] for number in of_blocks] if compartments else [], (-1, 2))
    own = next((place for place, number in enumerate(of_blocks) if number == compartment), None)
    columns_in = None
    if compartments and compartments.borders and compartment is not None and compartment not in of_blocks:
        columns_in = partial(compartments.columns_in, compartment, edges, faulting)
        within = within | compartments.borders.flags
        candidates = within & roof.is_mapped & (True if active is None else active[0])
    return FilledByBlock(
        name,
        fill,
        roof,
        reserves.down,
        within,
        candidates,
        seen,
        metres,
        faulting=faulting,
        named=points,
        fills=list(of_blocks.values()),
        own=own,
        columns_in=columns_in,
    )


def _check_one_closure(top: Array, roof: Roof, seen: Sightings) -> None:
    seen = seen.where(np.isfinite(seen.pay))
    if len(seen.wells) > 1 and np.isfinite(top).any():
        labels = label_closures(np.nan_to_num(top, nan=np.inf), open_edge(roof.is_mapped))[0][*seen.columns.T[::-1]]
        if len(firsts := np.unique(labels[labels > 0], return_index=True)[1]) > 1:
            first, second = seen.wells[labels > 0][firsts[:2]]
            raise InputError(
                f"{first} and {second} found oil in separate closures, and a fill is that of one. Give each closure a "
                "compartment with its own contact."
            )


def roof_of_terms(terms: Terms, section: ReservesSection | CompartmentSection, reservoir: Reservoir) -> Roof:
    """The map reaches as far as the surface is defined, whatever the mask. `section` has the keys behind the terms."""
    if "top" not in terms and not {"base", "thickness"} <= set(terms):
        raise InputError("fill needs the top of the reservoir. Add reserves.top.")
    geometry = Regular(reservoir.framework.grid, reservoir.reserves.down)
    surfaces = {key: terms[key] for key in (["top"] if "top" in terms else ["base", "thickness"])}
    is_mapped = np.ones(geometry.grid.areal().box.array_shape[1:], dtype=bool)
    for key in surfaces:
        if isinstance(given := reservoir.reserves.term_in(section, key), GridFileSection):
            is_mapped &= np.isfinite(reservoir.maker.map_of(given, LIMITS[key])[0])
    mapped = surfaces.get("top")
    usual = geometry.down * mapped.values[0] if isinstance(mapped, Given) else np.full(is_mapped.shape, np.inf)
    fields = [term.variable for term in surfaces.values() if isinstance(term, Simulated)]
    return Roof(fields, partial(_of_terms, geometry, surfaces), is_mapped, usual)


def _of_terms(geometry: Regular, terms: Terms, space: Workspace) -> Array:
    places, tops = Places.of(space.tile, None), np.empty((LANES, space.tile.size))
    for lane in range(LANES):
        tops[lane] = geometry.limits(Cells(space, lane, places), terms)[0]
    return tops.reshape(LANES, *space.tile.array_shape)
