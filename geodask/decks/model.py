"""What a deck says of one realization."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodask.decks.faults import Fault
from geodask.geometry import hexahedra
from geodask.geometry.simulator_grid import SimulatorGrid
from geodask.numerics.arrays import Array

STAND_IN_BO, STAND_IN_BG = 1.0, 0.005  # where the realization has none of that fluid


class Compartment(NamedTuple):
    """A part with its own fluids. A reservoir that is all one has a single compartment, with no name."""

    name: str = ""
    oil_factor: float = STAND_IN_BO
    gas_factor: float = STAND_IN_BG
    gas_ratio: float = math.nan  # Rs, if the study has it


class Pool(NamedTuple):
    """A part of one compartment that has one pair of contacts: an equilibration region."""

    name: str = ""
    water_contact: float = math.nan  # depths
    gas_contact: float = math.nan


class Permeability(NamedTuple):
    name: str
    values: Array  # in mD


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowModel:
    """Values are in the study's order, (z, y, x), or broadcast to that. `grid` turns them to the simulator's."""

    title: str
    grid: SimulatorGrid
    unit: str = "m"  # or "ft", which gives a deck in field units
    porosity: Array | float  # of the net rock
    net_to_gross: Array | float = 1.0
    pore_factors: Array | float = 1.0
    oil: Array | float  # shares of the whole cell's pores
    gas: Array | float = 0.0
    permeability: Permeability | None = None  # None makes one up
    rock: Array | None = None  # the volume that each cell must keep, if it is not that between its corners
    has_cut_cells: bool = False  # whether the reservoir's top and base pass through cells, as in level layers
    compartments: Sequence[Compartment] = (Compartment(),)
    compartment_numbers: Array | int = 0
    pools: Sequence[Pool] = ()  # left out: the compartments
    pool_numbers: Array | int = 0
    faults: Sequence[Fault] = ()
    zones: Sequence[str] = ("all",)
    zone_numbers: Array | int = 0
    caveats: Sequence[str] = ()

    @property
    def has_gas(self) -> bool:
        return bool(np.any(self.gas))

    @cached_property
    def measures(self) -> Array:
        """Give (2, K, J, I): each cell's volume and its mean depth."""
        cells = self.grid.cells
        layers = np.arange(cells.active.size).reshape(len(cells.active), -1)
        found = np.hstack([hexahedra.measure(cells.corners(layer))[:2] for layer in layers])
        return found.reshape(2, *cells.active.shape)

    @cached_property
    def properties(self) -> dict[str, Array]:
        """The study's cells are flat and the simulator's share their corners, so MULTPV restores each one's volume."""
        ordered, ratio = self.grid.ordered, np.ones(self.grid.cells.active.shape)
        if self.rock is not None:
            ratio = np.where(self.grid.cells.active, ordered(self.rock) / np.maximum(self.measures[0], 1e-9), 1)
        in_net = np.minimum(ratio.round(6), 1) if self.has_cut_cells else np.ones_like(ratio)
        found = {"PORO": ordered(self.porosity), "NTG": ordered(self.net_to_gross) * in_net}
        factors = ratio / np.where(in_net > 0, in_net, 1) * ordered(self.pore_factors)
        if np.abs(factors - 1).max() > 1e-4:
            found["MULTPV"] = factors
        found["SWAT"] = ordered(np.clip(1 - self.oil - self.gas, 0, 1))
        if self.has_gas:
            found["SGAS"] = ordered(self.gas)
        return found

    @cached_property
    def regions(self) -> dict[str, tuple[Array, Sequence[str]]]:
        """Give each keyword's numbers, and the names that those stand for."""
        own = self.grid.ordered(self.compartment_numbers + 1), [each.name or "all" for each in self.compartments]
        zones, is_divided = (self.grid.ordered(self.zone_numbers + 1), self.zones), bool(self.compartments[0].name)
        pools = self.grid.ordered(self.pool_numbers + 1), [each.name or "all" for each in self.pools]
        found = {"FIPNUM": own if is_divided else zones, "EQLNUM": pools if self.pools else own, "PVTNUM": own}
        return found | ({"FIPZON": zones} if is_divided and len(self.zones) > 1 else {})
