"""The faults' traces in a store, from which their faces and blocks in any realization are found again."""

import numpy as np
import xarray as xr

from geodask.geometry.faults import Fault, Junction, Network
from geodask.geometry.traces import Trace
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.store.writing import Group


def add_network(group: Group, network: Network, frame: Frame) -> None:
    vertices = np.concatenate([fault.trace.vertices for fault in network.faults])
    group.add("vertex_fault", "vertex", np.repeat(range(len(network.faults)), [len(x.heaves) for x in network.faults]))
    group.add("vertices", ("vertex", "axis"), vertices)
    for name, values in zip(("easting", "northing"), frame.to_map(vertices).T, strict=True):
        group.add(name, "vertex", values)
    group.add("heave", "vertex", np.concatenate([fault.heaves for fault in network.faults]))
    group.add("is_mapped", ("y", "x"), network.is_mapped.astype(np.int8))
    group.attributes["network"] = [{"play": fault.play, "junctions": fault.junctions} for fault in network.faults]


def network_of(faults: xr.Dataset, grid: Grid) -> Network:
    """`faults` is the store's group of that name."""
    numbers, vertices, heaves = (faults[name].to_numpy() for name in ("vertex_fault", "vertices", "heave"))
    found = [
        Fault(
            Trace(vertices[numbers == n]), heaves[numbers == n], own["play"], [Junction(*x) for x in own["junctions"]]
        )
        for n, own in enumerate(faults.attrs["network"])
    ]
    return Network(grid.areal(), found, faults["is_mapped"].to_numpy() > 0)
