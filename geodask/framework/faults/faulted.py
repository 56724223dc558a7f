"""A field's surfaces with its faults put in."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodask.framework.faults.reading import trace_faults
from geodask.framework.faults.throws import Throws
from geodask.framework.horizons.conversion import Conversion
from geodask.framework.horizons.coverage import continued, in_the_field
from geodask.framework.keys import FrameworkKeys
from geodask.framework.wells.well import Well
from geodask.framework.zones import zones_of
from geodask.geometry.maps import LatticeMap, Surface
from geodask.geometry.mending import MendedMap, ramps_by_faults
from geodask.inputs.files import Inputs
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.reserves.blocks import Faulting


class Faults(NamedTuple):
    faulting: Faulting
    throws: Throws


def put_in_faults(
    keys: FrameworkKeys,
    of_depths: Mapping[str, Surface],
    conversion: Conversion,
    wells: list[Well],
    grid: Grid,
    inputs: Inputs,
    contact: float,
    seed: int,
) -> tuple[Faults, dict[str, Surface], Conversion]:
    """Give the faults, and the surfaces in depth and in time with each side continued up to them."""
    names, frame, metre = list(keys.horizons), inputs.frame, conversion.cake.metre
    centres = frame.centres(grid)

    def gridded(surfaces: Mapping[str, Surface]) -> dict[int, Array]:
        return {
            names.index(name): x.at(centres.reshape(-1, 2)).reshape(centres.shape[:2]) for name, x in surfaces.items()
        }

    surfaces = conversion.surfaces(names, of_depths)
    traced = trace_faults(
        keys.faults, inputs, grid, _levels(keys, gridded(surfaces), wells, contact, centres.shape[:2])
    )
    network = replace(traced.network, is_mapped=np.ones_like(traced.network.is_mapped))
    lattices = [x for x in (*of_depths.values(), *conversion.times.values()) if isinstance(x, LatticeMap)]
    step = max((float(np.linalg.norm(each.steps, axis=1).max()) for each in lattices), default=network.cell)
    ramps = [ramps_by_faults(surface, frame, network, traced.zone, step) for surface in surfaces.values()]

    def mended(surface: Surface) -> Surface:
        return MendedMap.of(surface, np.any(ramps, axis=0), frame, network, traced.zone)

    times, velocities = ({n: mended(x) for n, x in maps.items()} for maps in (conversion.times, conversion.velocities))
    conversion = replace(conversion, times=times, velocities=velocities)
    found = {name: mended(surface) for name, surface in of_depths.items()}
    depths = gridded(conversion.surfaces(names, found))
    is_mapped = in_the_field(keys, depths) if depths else network.is_mapped
    stacked = np.maximum.accumulate(list(continued(keys, depths, is_mapped)[0].values()))
    increments = dict(zip(depths, np.diff(stacked, axis=0, prepend=0), strict=True)) if depths else {}
    throws = Throws.measured(replace(traced, network=replace(network, is_mapped=is_mapped)), increments, metre)
    return Faults(replace(traced, network=throws.network).faulting(seed), throws), found, conversion


def _levels(
    keys: FrameworkKeys, depths: Mapping[int, Array], wells: list[Well], contact: float, shape: tuple[int, ...]
) -> Array:
    """Give the middle of the rock that may hold oil: there a dipping fault is taken to stand."""
    if not depths:
        return np.full(shape, np.nanmedian([pick.position[2] for well in wells for pick in well.picks] or [0]))
    first = next(iter(zones_of(keys).values())).top
    top = depths[max((number for number in depths if number <= first), default=min(depths))]
    base = np.fmax(depths[max(depths)], top)
    return (top + (np.clip(contact, top, base) if contact > -np.inf else base)) / 2
