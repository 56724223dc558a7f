"""The net share of the zones and facies in which no well tells it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.cells import Cells, Places, Values
from geodask.reserves.legs import Cutoffs
from geodask.reserves.rock import Terms


@dataclass(frozen=True, eq=False)
class CellwiseNet:
    """There each cell is net or not as a whole, by the terms that the share is elsewhere made from."""

    variable: str
    terms: Terms
    cutoffs: Cutoffs
    is_known: Array  # (layer, code)
    facies: str | None
    codes: Array

    @property
    def columns(self) -> dict[str, int]:
        return {}

    def evaluate(self, space: Workspace) -> None:
        everywhere = Cells(space, 0, space.remember("every cell", lambda: Places.of(space.tile, None)))
        is_known = self.is_known[space.tile.slices[0], :, None, None]
        for lane, shares in enumerate(space.values[self.variable].reshape(LANES, -1)):
            classes = space.values[self.facies][lane] if self.facies else np.zeros(space.tile.array_shape)
            rows = np.flatnonzero(~(is_known & (classes[:, None] == self.codes[:, None, None])).any(axis=1))
            shares[rows] = self.share_of(replace(everywhere, lane=lane).where(rows))

    def share_of(self, cells: Cells) -> Values:
        tests = {"porosity": self.cutoffs.passes_porosity, "water_saturation": self.cutoffs.passes_water}
        return math.prod(tests[key](x.at(cells)) if key in tests else x.at(cells) for key, x in self.terms.items())
