"""The questions of geometry that every kind of grid answers, and the plain box."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.engine.products import Product
from geodask.engine.runner import Runner
from geodask.engine.tiles.job import TileWork
from geodask.framework.horizons.tying import Horizons
from geodask.framework.keys import Mask
from geodask.framework.wells.well import Well
from geodask.framework.zonation import Zonation
from geodask.geometry.picks import Pick
from geodask.inputs.files import Inputs
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.tiling import Tiling
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.reserves.blocks import Faulting
from geodask.reserves.rock import Geometry, Regular
from geodask.reserves.terms import Constant, Drawn
from geodask.reserves.traps import Roof


@dataclass(frozen=True, eq=False, kw_only=True)
class Framework(Product):
    """Nothing outside this package asks which kind it is."""

    tiling: Tiling
    inputs: Inputs  # which give positions in its frame
    mask: Mask | None
    wells: Sequence[Well] = ()
    zonation: Zonation | None = None
    horizons: Horizons | None = None
    is_stratigraphic: bool = False  # z is the share of the way from the base to the top

    @property
    def domain(self) -> Domain:
        return self.tiling.domain

    @property
    def grid(self) -> Grid:
        return self.tiling.domain.grid

    @property
    def unit(self) -> str:
        return self.inputs.unit

    @property
    def metres(self) -> float:
        """In its unit."""
        return METRES[self.unit]

    @property
    def layers(self) -> dict[str, slice]:
        """Those of each zone."""
        return self.zonation.layers if self.zonation else {}

    @property
    def bounds_the_rock(self) -> bool:
        """Whether it has a top and a base of its own. If not, the terms of the volume give them."""
        return self.zonation is not None

    @property
    def has_level_layers(self) -> bool:
        return not (self.bounds_the_rock or self.is_stratigraphic)

    @property
    def has_whole_columns(self) -> bool:
        """Whether each tile spans all the layers."""
        return self.tiling.tile[2] == self.grid.box.counts[2]

    @property
    def exact_horizons(self) -> list[str]:
        return self.horizons.exact if self.horizons else []

    @property
    def assumed_horizons(self) -> list[str]:
        """Those whose error is a rule of thumb."""
        return self.horizons.assumed if self.horizons else []

    @property
    def is_uncertain(self) -> bool:
        """Whether its own cells differ between realizations."""
        horizons = self.horizons
        return horizons is not None and (horizons.moving is not None or len(horizons.exact) < len(horizons.names))

    @property
    def faulting(self) -> Faulting | None:
        return self.horizons.faulting if self.horizons else None

    @property
    def parameters(self) -> Mapping[str, Constant | Drawn]:
        """Those of the study that it uses, given the wells."""
        return {}

    @property
    def pore_factors(self) -> Array | None:
        """By which a simulator's grid multiplies each cell's pores."""
        return None

    @abstractmethod
    def geometry(self, down: int) -> Geometry:
        """Give what tells each cell's height, and its volume above a level, in a realization."""

    def roof(self) -> Roof | None:
        """Give the top of the reservoir in each realization, if it bounds the rock. The mask does not cut it."""
        return None

    def usual_top(self) -> Array | None:
        """Give the depth (y, x) of its own top before the run, with NaN where that is not defined."""
        return None

    def top_between_columns(self, points: Array) -> Array:
        """Give the depth of its top at points of the grid's frame, as far as that differs within a column."""
        return np.zeros(len(points))

    def between_centres(self, pick: Pick, cells: Array, weights: Array) -> float:
        """Give the weighted mean that a horizon has in some columns around a pick, when it passes through that."""
        return float(pick.position[2])

    def with_wells(self, wells: Sequence[Well], runner: Runner) -> "Framework":
        """Give it as it would be had only these been drilled."""
        return self

    def tile_work(self) -> TileWork:
        frame = self.inputs.frame
        return TileWork(grid=(self.tiling, self.unit, frame if frame.is_turned or self.horizons else None))


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainBox(Framework):
    """A regular grid in two or three dimensions."""

    def geometry(self, down: int) -> Geometry:
        return Regular(self.grid, down, self.is_stratigraphic)
