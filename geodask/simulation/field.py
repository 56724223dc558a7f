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
from geodask.simulation.reproduction import Reproduction


@dataclass
class Workspace:
    """One batch of one tile, while its variables are drawn."""

    tile: Box
    batch: int
    remember: Callable[[Hashable, Callable[[], Any]], Any]  # makes a thing once for this tile
    active: Array | None = None  # (z, y, x); None where every cell is
    couplings: dict[str, Array] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)
    sums: dict[str, Array] = field(default_factory=dict)  # for the ledger: (LANES, ...) each

    def sum_active(self, fields: Array) -> Array:
        """Each realization's sum over the active cells, in float64."""
        return fields.sum(axis=(1, 2, 3), dtype=np.float64, where=True if self.active is None else self.active)


@dataclass(frozen=True, eq=False)
class GaussianField:
    """A variable that is a transform of a Gaussian field."""

    name: str
    method: Method
    transform: Transform
    stream: int
    scores: Array  # in the known cells of the method's problem
    values: Array
    reproduction: Reproduction | None = None  # None: nothing is measured

    @property
    def grid(self) -> Grid:
        return self.method.problem.grid

    @property
    def columns(self) -> dict[str, int]:
        """The names and widths of the sums that `draw` leaves in the workspace."""
        if self.reproduction is None:
            return {}
        widths = {"score_sum": 1, "misfit": 1, **self.reproduction.widths}
        return {f"{kind}/{self.name}": width for kind, width in widths.items()}

    def batch(self, number: int) -> Batch:
        return Batch(realization_keys(self.stream, number), np.repeat(self.scores[:, None], LANES, axis=1))

    @property
    def probes(self) -> int:
        return len(self.method.probes)

    def probe(self, number: int, batch: int) -> Any:
        return self.method.probe(self.method.probes[number], realization_keys(self.stream, batch))

    def couple(self, batch: int, probed: list[Any]) -> Array:
        return self.method.couple(self.batch(batch), probed)

    def draw(self, space: Workspace) -> Array:
        """The values as float32 (LANES, z, y, x)."""
        tile, cells = space.tile, self.method.problem.cells
        batch = self.batch(space.batch)._replace(coupling=space.couplings.get(self.name))
        fields = self.method.draw(space.remember(self.name, lambda: self.method.prepare(tile)), batch)
        here = tile.holds(cells)
        places, sums = tile.flat_index(cells[here]), {}
        if self.reproduction:
            sums["score_sum"] = space.sum_active(fields)
            sums["misfit"] = ((fields.reshape(LANES, -1)[:, places] - batch.scores[here].T) ** 2).sum(axis=1)
            sums |= self.reproduction.measure_variogram(fields, space.active, space.batch)
        self.transform.backward_in_place(fields)
        # The table of the transform rounds; a cell with a sample holds it exactly.
        fields.reshape(LANES, -1)[:, places] = self.values[here]
        if self.reproduction:
            sums |= self.reproduction.measure_histogram(fields, space.active, space.batch)
        space.sums |= {f"{kind}/{self.name}": values for kind, values in sums.items()}
        return fields
