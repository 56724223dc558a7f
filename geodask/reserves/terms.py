"""The terms of a volume: each a simulated variable, a number, or a number drawn for each realization."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from geodask.model.distributions import Distribution
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import normal_vectors, realization_keys


@dataclass(frozen=True)
class Constant:
    value: float

    def evaluate(self, fields: Mapping[str, Array], batch: int) -> Array:
        return np.full((1, 1, 1, 1), self.value)


@dataclass(frozen=True)
class Drawn:
    distribution: Distribution
    stream: int

    def evaluate(self, fields: Mapping[str, Array], batch: int) -> Array:
        scores = normal_vectors(realization_keys(self.stream, batch), 1)
        return self.distribution.quantile(ndtr(scores)).reshape(LANES, 1, 1, 1)


@dataclass(frozen=True)
class Simulated:
    """A variable, brought to the volume's units by `scale` and held within what is physical."""

    variable: str
    scale: float
    low: float
    high: float

    def evaluate(self, fields: Mapping[str, Array], batch: int) -> Array:
        scaled = fields[self.variable] * np.float32(self.scale)
        return np.clip(scaled, self.low, self.high, out=scaled)


Term = Constant | Drawn | Simulated
