"""A simulated variable, as the engine sees it: something that draws a batch of a tile."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geodask.model.grid import Box, Grid
from geodask.model.transforms import Transform
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import realization_keys
from geodask.simulation.method import Batch, Method


@dataclass
class Workspace:
    """One batch of one tile, while its variables are drawn."""

    tile: Box
    batch: int
    # (key, make, shared): the result of `make`, made once for this tile, or once for all if shared.
    remember: Callable[[Hashable, Callable[[], Any], bool], Any]
    active: Array | None = None  # (z, y, x); None where every cell is
    values: dict[str, Array] = field(default_factory=dict)
    score_sums: dict[str, Array] = field(default_factory=dict)

    def sum_active(self, fields: Array) -> Array:
        """Each realization's sum over the active cells, in float64."""
        flat = fields.reshape(len(fields), -1)
        if self.active is not None:
            flat = flat[:, self.active.ravel()]
        return flat.sum(axis=1, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class GaussianField:
    """A variable that is a transform of a Gaussian field."""

    name: str
    method: Method
    transform: Transform
    stream: int
    scores: Array  # in the known cells of the method's problem
    values: Array

    @property
    def grid(self) -> Grid:
        return self.method.problem.grid

    def batch(self, number: int) -> Batch:
        return Batch(realization_keys(self.stream, number), np.repeat(self.scores[:, None], LANES, axis=1))

    def draw(self, space: Workspace) -> Array:
        """The values as float32 (LANES, z, y, x)."""
        tile, cells = space.tile, self.method.problem.cells
        plan = space.remember(self.name, lambda: self.method.prepare(tile), False)
        fields = self.method.draw(plan, self.batch(space.batch))
        space.score_sums[self.name] = space.sum_active(fields)
        self.transform.backward_in_place(fields)
        # The table of the transform rounds; a cell with a sample holds it exactly.
        here = tile.holds(cells)
        fields.reshape(LANES, -1)[:, tile.flat_index(cells[here])] = self.values[here]
        return fields
