"""The terms of a volume. Each gives an array that broadcasts to (LANES, z, y, x) on a tile."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from geodask.model.distributions import Distribution
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import normal_vectors, realization_keys


@dataclass(frozen=True)
class Constant:
    value: float

    def evaluate(self, space: Workspace) -> Array:
        return np.full((1, 1, 1, 1), self.value)


@dataclass(frozen=True)
class Drawn:
    """A number drawn once for each realization."""

    distribution: Distribution
    stream: int

    def draw(self, batch: int) -> Array:
        return self.distribution.quantile(ndtr(normal_vectors(realization_keys(self.stream, batch), 1)[0]))

    def evaluate(self, space: Workspace) -> Array:
        return self.draw(space.batch).reshape(LANES, 1, 1, 1)


@dataclass(frozen=True)
class Simulated:
    """A variable, brought to the volume's units by `scale` and held within what is physical."""

    variable: str
    scale: float
    low: float
    high: float

    def evaluate(self, space: Workspace) -> Array:
        scaled = space.values[self.variable] * np.float32(self.scale)
        return np.clip(scaled, self.low, self.high, out=scaled)


@dataclass(frozen=True, eq=False)
class Given:
    """Values from a file: (z, y, x), or (1, y, x) for a surface."""

    values: Array

    def evaluate(self, space: Workspace) -> Array:
        return self.values[(space.tile if len(self.values) > 1 else space.tile.flattened()).slices][None]


@dataclass(frozen=True)
class NetFacies:
    """1 in the net categories of a variable, and 0 in the others."""

    facies: str
    net: tuple[int, ...]

    def evaluate(self, space: Workspace) -> Array:
        return np.isin(space.values[self.facies], self.net)


Term = Constant | Drawn | Simulated | Given | NetFacies
