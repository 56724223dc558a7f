"""Variables that are drawn as classes, and variables that are put together from one field for each facies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.model.guides import Guide
from geodask.model.transforms import interpolate_evenly
from geodask.numerics.arrays import Array
from geodask.numerics.classes import look_up
from geodask.numerics.lanes import LANES, bare_kernel
from geodask.numerics.noise import fill_normal, realization_keys
from geodask.simulation.indicator import IndicatorProbabilityField
from geodask.simulation.method import Batch, Method
from geodask.uncertainty.shares import DrawnShares

KNOTS_IN_A_CLASS = 128


class OneClass(Method):
    """The field of a zone that is all of one facies."""

    def prepare(self, tile: Box) -> Box:
        return tile

    def draw(self, plan: Box, batch: Batch) -> Array:
        return np.zeros((LANES, *plan.array_shape), dtype=np.float32)

    def memory(self, tile: Box) -> int:
        return 4 * LANES * tile.size


@dataclass(frozen=True, eq=False)
class ClassField(Field):
    name: str
    method: Method
    stream: int
    classes: Array  # in the known cells of the method's problem
    values: Array
    shares: Array  # that each class should have
    codes: Array | None = None  # of the categories; None for a continuous variable
    table: Array | None = None  # for a continuous one: KNOTS_IN_A_CLASS quantiles of each class
    targets: DrawnShares | None = None  # where each realization has its own shares

    @property
    def grid(self) -> Grid:
        return self.method.problem.grid

    @property
    def columns(self) -> dict[str, int]:
        count, layers = len(self.shares), self.grid.box.counts[2]
        widths = {"classes": count, "misfit": 1} | ({"layers": layers * count, "beds": count} if layers > 1 else {})
        return {f"{kind}/{self.name}": width for kind, width in widths.items()}

    def _batch(self, number: int, coupling: Array | None = None) -> Batch:
        known = np.repeat(self.classes[:, None], LANES, axis=1)
        shares = self.targets.draw(number) if self.targets else None
        return Batch(realization_keys(self.stream, number), known, coupling, number, shares)

    def draw(self, space: Workspace) -> Array:
        tile, cells = space.tile, self.method.problem.cells
        batch = self._batch(space.batch, space.couplings.get(self.name))._replace(guide=space.guide(self.name))
        fields = self.method.draw(space.remember(self.name, lambda: self.method.prepare(tile)), batch)
        here, count = tile.holds(cells), len(self.shares)
        places, misfits = tile.flat_index(cells[here]), np.zeros(LANES)
        layers, beds = np.zeros((LANES, self.grid.box.counts[2], count)), np.zeros((LANES, count))
        active = np.ones(tile.array_shape, dtype=bool) if space.active is None else np.array(space.active)
        for lane, field in enumerate(fields):
            classes = np.minimum(field.astype(np.uint8), count - 1)
            _tally(
                classes.reshape(len(field), -1),
                active.reshape(len(field), -1),
                layers[lane, tile.slices[0]],
                beds[lane],
            )
            misfits[lane] = np.count_nonzero(classes.flat[places] != self.classes[here])
            if self.codes is not None:
                look_up(self.codes.astype(np.float32), classes.reshape(-1), field.reshape(-1))
            else:
                self._draw_within_classes(field, classes, batch.keys[lane], tile)
        sums = {"classes": layers.sum(axis=1), "misfit": misfits, "layers": layers.reshape(LANES, -1), "beds": beds}
        space.sums |= {column: sums[column.partition("/")[0]] for column in self.columns}
        fields.reshape(LANES, -1)[:, places] = self.values[here]
        return fields

    def offer(self, batch: int, guide: Guide) -> None:
        self.method.offer(self._batch(batch)._replace(guide=guide))

    @property
    def probes(self) -> int:
        return len(self.method.probes)

    def probe(self, number: int, batch: int) -> Any:
        return self.method.probe(self.method.probes[number], self._batch(batch))

    def couple(self, batch: int, probed: list[Any]) -> Array:
        return self.method.couple(self._batch(batch), probed)

    def _draw_within_classes(self, field: Array, classes: Array, key: Array, tile: Box) -> None:
        if isinstance(self.method, IndicatorProbabilityField):
            depth = field - classes
        else:
            fill_normal(field, key + np.uint64(1), tile.start)
            depth = ndtr(field)
        half = (len(self.shares) * KNOTS_IN_A_CLASS - 1) / 2
        field[...] = classes * np.float32(KNOTS_IN_A_CLASS) + depth * (KNOTS_IN_A_CLASS - 1.01) - half
        interpolate_evenly(field.reshape(-1), self.table, half)

    def memory(self, tile: Box) -> int:
        return self.method.memory(tile)

    def passing_memory(self, tile: Box) -> int:
        return self.method.passing_memory(tile)

    def shared_memory(self) -> int:
        return self.method.shared_memory()


@bare_kernel
def _tally(classes: Array, active: Array, layers: Array, contacts: Array) -> None:
    """Count each class by layer, and how often it meets another above or below. The cells are (layer, column)."""
    for z in range(len(classes)):
        beneath = z - (z > 0)
        for code in range(len(contacts)):
            cells = meetings = np.int32(0)
            for i in range(classes.shape[1]):
                is_here, is_beneath = classes[z, i] == np.uint8(code), classes[beneath, i] == np.uint8(code)
                cells = np.int32(cells + (active[z, i] & is_here))
                meetings = np.int32(meetings + (active[z, i] & active[beneath, i] & (is_here ^ is_beneath)))
            layers[z, code] = cells
            contacts[code] += meetings
