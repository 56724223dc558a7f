"""Variables that are drawn as classes, and variables that are put together from one field for each facies."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.model.transforms import interpolate_evenly
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import fill_normal, realization_keys
from geodask.simulation.indicator import IndicatorProbabilityField
from geodask.simulation.method import Batch, Method
from geodask.simulation.reproduction import ValueSums

KNOTS_IN_A_CLASS = 128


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

    @property
    def grid(self) -> Grid:
        return self.method.problem.grid

    @property
    def columns(self) -> dict[str, int]:
        return {f"classes/{self.name}": len(self.shares), f"misfit/{self.name}": 1}

    def draw(self, space: Workspace) -> Array:
        tile, cells, keys = space.tile, self.method.problem.cells, realization_keys(self.stream, space.batch)
        batch = Batch(keys, np.repeat(self.classes[:, None], LANES, axis=1))
        fields = self.method.draw(space.remember(self.name, lambda: self.method.prepare(tile)), batch)
        here, count = tile.holds(cells), len(self.shares)
        places, tallies, misfits = tile.flat_index(cells[here]), [], []
        for field, key in zip(fields, keys, strict=True):
            classes = np.minimum(field.astype(np.uint8), count - 1)
            tallies.append(
                np.bincount((classes if space.active is None else classes[space.active]).ravel(), minlength=count)
            )
            misfits.append(np.count_nonzero(classes.flat[places] != self.classes[here]))
            if self.codes is not None:
                np.take(self.codes, classes, out=field, mode="clip")
            else:
                self._draw_within_classes(field, classes, key, tile)
        space.sums |= {f"classes/{self.name}": np.array(tallies), f"misfit/{self.name}": np.array(misfits)}
        fields.reshape(LANES, -1)[:, places] = self.values[here]
        return fields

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

    def shared_memory(self) -> int:
        return self.method.shared_memory()


@dataclass(frozen=True, eq=False)
class FaciesMosaic(Field):
    """Each cell has the value of the part that belongs to its facies."""

    name: str
    facies: ClassField
    parts: dict[float, str]  # a field's name for each code
    value_sums: ValueSums

    @property
    def grid(self) -> Grid:
        return self.facies.grid

    def draw(self, space: Workspace) -> Array:
        facies = space.values[self.facies.name]
        fields = np.empty_like(facies)
        for code, part in self.parts.items():
            np.copyto(fields, space.values[part], where=facies == code)
        space.sums |= {f"{kind}/{self.name}": sums for kind, sums in self.value_sums.measure(fields, space).items()}
        return fields

    @property
    def columns(self) -> dict[str, int]:
        return {f"{kind}/{self.name}": width for kind, width in self.value_sums.widths.items()}

    def memory(self, tile: Box) -> int:
        return 5 * LANES * tile.size
