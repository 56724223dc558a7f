"""Where a study's inputs lie on the map."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from geodask.framework.framework import Framework
from geodask.geometry.footprints import Footprint
from geodask.pipeline import Prepared

_STATIONS = 50


def footprints_of(prepared: Prepared, files: Sequence[Footprint]) -> list[Footprint]:
    """Of what the readers have located, the wells' rows give way to the wells themselves."""
    inputs, found = prepared.inputs, [each for each in files if each.kind != "points"]
    if framework := prepared.framework:
        found += _of_the_framework(framework)
    tables = {logs: name for name, logs in reversed(list(prepared.properties.readings.raw.items())) if not logs.pieces}
    for logs, name in tables.items():
        places = np.unique(logs.coords[np.isfinite(logs.coords[:, :2]).all(axis=1), :2], axis=0)
        found.append(Footprint(f"samples of {name}", "points", [inputs.frame.to_map(places)]))
    return found


def _of_the_framework(framework: Framework) -> Iterator[Footprint]:
    (west, south), (east, north) = (corner[:2] for corner in framework.grid.corners)
    corners = np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])
    edge = np.vstack([np.linspace(start, end, _STATIONS) for start, end in pairwise(corners)])  # it may be curved
    yield Footprint("grid", "grid", [framework.inputs.frame.to_map(edge)])
    if faulting := framework.faulting:
        for name, fault in zip(faulting.names, faulting.network.faults, strict=True):
            yield Footprint(name, "trace", [framework.inputs.frame.to_map(fault.trace.vertices)])
    for well in framework.wells:
        places = well.path.positions if well.path else np.reshape([pick.position for pick in well.picks], (-1, 3))
        if len(places := places[np.isfinite(places[:, :2]).all(axis=1), :2]):
            yield Footprint(well.name, "well", [np.vstack([places[:: len(places) // _STATIONS + 1], places[-1:]])])
