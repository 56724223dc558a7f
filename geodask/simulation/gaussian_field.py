"""A variable that is a transform of a Gaussian field, by any of the Gaussian methods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.model.transforms import Transform
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import realization_keys
from geodask.simulation.family import Family
from geodask.simulation.method import Batch, Method
from geodask.simulation.reproduction import Reproduction


@dataclass(frozen=True, eq=False)
class GaussianField(Field):
    name: str
    method: Method
    transform: Transform
    family: Family
    stream: int
    values: Array  # in the cells with samples
    reproduction: Reproduction | None = None  # None: nothing is measured
    matches_histogram: bool = False

    @property
    def grid(self) -> Grid:
        return self.method.problem.grid

    @property
    def parent(self) -> str | None:
        return self.family.members[self.name].parent

    def draw(self, space: Workspace) -> Array:
        tile, member = space.tile, self.family.members[self.name]
        scores, bends = self.family.conditioning(self.name, space.batch)
        batch = Batch(realization_keys(self.stream, space.batch), scores, space.couplings.get(self.name), space.batch)
        fields = self.method.draw(space.remember(self.name, lambda: self.method.prepare(tile)), batch)
        here = np.flatnonzero(tile.holds(member.cells))
        places, sums = tile.flat_index(member.cells[here]), {}
        if self.reproduction:
            sums["score_sum"] = space.sum_active(fields)
            sums["misfit"] = ((fields.reshape(LANES, -1)[:, places] - scores[here].T) ** 2).sum(axis=1)
        if member.parent:
            fields += np.float32(member.beta) * space.scores[member.parent]
        if any(other.parent == self.name for other in self.family.members.values()):
            space.scores[self.name] = fields.copy()
        if self.reproduction:
            sums |= self.reproduction.measure_variogram(fields, space.active, space.batch)
        if member.offset is not None:
            fields += member.offset[(tile if len(member.offset) > 1 else tile.flattened()).slices]
        if self.matches_histogram:
            _rank_in_place(fields, space.active)
        if bends:
            bends.apply_in_place(fields)
        self.transform.backward_in_place(fields)
        # The table of the transform rounds; a cell with a sample holds it exactly.
        fields.reshape(LANES, -1)[:, places] = self.values[here]
        if self.reproduction:
            sums |= self.reproduction.measure_histogram(fields, space.active, space.batch)
            if member.parent:
                sums["moments"] = _moments(fields, space.values[member.parent], space)
        space.sums |= {f"{kind}/{self.name}": values for kind, values in sums.items()}
        return fields

    @property
    def columns(self) -> dict[str, int]:
        if self.reproduction is None:
            return {}
        widths = {"score_sum": 1, "misfit": 1, **self.reproduction.widths} | ({"moments": 3} if self.parent else {})
        return {f"{kind}/{self.name}": width for kind, width in widths.items()}

    @property
    def probes(self) -> int:
        return len(self.method.probes)

    def probe(self, number: int, batch: int) -> Any:
        return self.method.probe(
            self.method.probes[number], Batch(realization_keys(self.stream, batch), np.empty(0), number=batch)
        )

    def couple(self, batch: int, probed: list[Any]) -> Array:
        scores = self.family.conditioning(self.name, batch)[0]
        return self.method.couple(Batch(realization_keys(self.stream, batch), scores, number=batch), probed)

    def memory(self, tile: Box) -> int:
        return self.method.memory(tile) + 8 * LANES * tile.size * bool(self.parent)

    def shared_memory(self) -> int:
        return self.method.shared_memory() + self.family.memory() * (not self.parent)


def _rank_in_place(fields: Array, active: Array | None) -> None:
    """Give each realization exactly the normal histogram, and keep the order of its cells."""
    places = np.arange(fields[0].size) if active is None else np.flatnonzero(active)
    normal = ndtri((np.arange(len(places)) + 0.5) / len(places))
    for field in fields.reshape(LANES, -1):
        field[places[np.argsort(field[places], kind="stable")]] = normal


def _moments(own: Array, parent: Array, space: Workspace) -> Array:
    """Sums of own², parent² and their product, lane by lane so that float64 takes little room."""
    chosen = slice(None) if space.active is None else space.active.ravel()
    pairs = (np.array([a.ravel()[chosen], b.ravel()[chosen]], dtype=float) for a, b in zip(own, parent, strict=True))
    return np.array([(pair @ pair.T)[[0, 1, 0], [0, 1, 1]] for pair in pairs])
