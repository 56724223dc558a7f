"""The faults' traces in a store, from which their faces and blocks in any realization are found again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from geodask.geometry.faults import Faces, Fault, Junction, Network
from geodask.geometry.traces import Trace
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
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


@dataclass(frozen=True, eq=False)
class StoredFaults:
    """The faults as one realization has them."""

    names: list[str]
    network: Network
    positions: Array
    seals: Array  # 1 or 0; NaN where nothing says

    @cached_property
    def faces(self) -> Faces:
        return self.network.faces(self.positions).within(np.ones_like(self.network.is_mapped))


def faults_in(faults: xr.Dataset, grid: Grid, realization: int | None) -> StoredFaults:
    """With no realization, they are in their middle positions."""
    names, network = faults["fault"].to_numpy().tolist(), network_of(faults, grid)
    if realization is None:
        return StoredFaults(names, network, faults["middle_position"].to_numpy(), np.full(len(names), np.nan))
    return StoredFaults(names, network, *(faults[name][realization].to_numpy() for name in ("position", "seals")))
