"""The top of the reservoir on each kind of grid, for contacts that are set by the spill point."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError
from geodask.geometry.closures import label_closures, open_edge
from geodask.model.field import Workspace
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.cells import Cells, Places
from geodask.reserves.edges import Edges
from geodask.reserves.rock import BetweenHorizons, Cornered, Geometry, Regular, Terms
from geodask.reserves.sightings import Sightings
from geodask.reserves.terms import Constant, Drawn, Given, Simulated
from geodask.reserves.traps import Filled, Roof
from geodask.simulation.horizons import Stacking
from geodask.stages.compartments.prepare import sections_of
from geodask.study.keys import GridFileSection


def filled(
    name: str,
    fill: Constant | Drawn,
    roof: Roof,
    down: int,
    compartment: int | None,
    edges: Edges | None,
    context: Context,
) -> Filled:
    domain, compartments = context["grid"].domain.areal(), context["compartments"]
    within = np.ones(roof.is_mapped.shape, dtype=bool)
    active = domain.active(domain.grid.box)
    candidates = roof.is_mapped & (True if active is None else active[0])
    if compartments:
        is_own = (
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
    if context["grid"].tile[2] < context["grid"].domain.grid.box.counts[2]:
        raise InputError("fill needs tiles that span every layer. Give grid.tile along x and y alone.")
    study, seen = context.study, context["contacts"].sightings
    sections = sections_of(study.reserves, compartments)
    key = "gas_oil_contact" if name.endswith("gas_oil_contact") else "contact"
    sharing = (
        [compartment] if compartment is not None else [n for n, x in enumerate(sections) if getattr(x, key) is None]
    )
    seen = seen.where(
        np.isin(seen.compartments, sharing) & domain.grid.box.holds(np.pad(seen.columns, ((0, 0), (0, 1))))
    )
    _check_one_closure(np.where(within & roof.is_mapped, roof.usual, np.inf), roof, seen)
    # The logs do not tell gas from oil.
    metres = METRES[study.grid.unit] if study.reserves.logs_limit_contacts and key == "contact" else None
    return Filled(name, fill, roof, down, within, candidates, seen, metres)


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


def roof_of(geometry: Geometry, terms: Terms, sections: Sequence[object], context: Context) -> Roof:
    """The map reaches as far as the surface is defined, whatever the mask. `sections` are the keys behind the terms."""
    if isinstance(geometry, Cornered):
        top = geometry.cells.top(np.r_[*context["zones"].layers.values()])
        return Roof((), partial(_of_a_map, top), np.isfinite(top), top)
    if isinstance(geometry, BetweenHorizons):
        horizons = context["horizons"]
        structure = horizons.structure
        stacking = Stacking(structure, list(horizons.fields), horizons.names)
        is_mapped = np.isfinite(horizons.mean_depths).all(axis=0)[structure.grid.box.slices_in(structure.box)[1:]]
        name = geometry.zones[0].top
        usual = horizons.mean_depths[horizons.names.index(name)][structure.grid.box.slices_in(structure.box)[1:]]
        return Roof(list(horizons.fields), partial(_of_a_horizon, stacking, name), is_mapped, usual)
    assert isinstance(geometry, Regular)
    if "top" not in terms and not {"base", "thickness"} <= set(terms):
        raise InputError("fill needs the top of the reservoir. Add reserves.top.")
    surfaces = {key: terms[key] for key in (["top"] if "top" in terms else ["base", "thickness"])}
    is_mapped = np.ones(geometry.grid.areal().box.array_shape[1:], dtype=bool)
    for key in surfaces:
        given = next(value for section in sections if (value := getattr(section, key)) is not None)
        if isinstance(given, GridFileSection):
            is_mapped &= np.isfinite(context.inputs.cell_values(given, geometry.grid)[0])
    mapped = surfaces.get("top")
    usual = geometry.down * mapped.values[0] if isinstance(mapped, Given) else np.full(is_mapped.shape, np.inf)
    fields = [term.variable for term in surfaces.values() if isinstance(term, Simulated)]
    return Roof(fields, partial(_of_terms, geometry, surfaces), is_mapped, usual)


def _of_a_map(top: Array, space: Workspace) -> Array:
    return top[space.tile.slices[1:]]


def _of_a_horizon(stacking: Stacking, name: str, space: Workspace) -> Array:
    stacking.evaluate(space)
    return space.values[name][:, 0]


def _of_terms(geometry: Regular, terms: Terms, space: Workspace) -> Array:
    places, tops = Places.of(space.tile, None), np.empty((LANES, space.tile.size))
    for lane in range(LANES):
        tops[lane] = geometry.limits(Cells(space, lane, places), terms)[0]
    return tops.reshape(LANES, *space.tile.array_shape[1:])
