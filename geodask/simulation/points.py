"""A variable simulated on any set of points."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geodask.model.transforms import Transform
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import realization_keys


class PointSampler(Protocol):
    def draw(self, keys: Array, scores: Array) -> Array:
        """Scores (target, realization), given those of the samples (sample, realization)."""


@dataclass(frozen=True, eq=False)
class PointField:
    sampler: PointSampler
    transform: Transform
    stream: int
    scores: Array

    def draw(self, batch: int) -> Array:
        """The values as float32 (LANES, point)."""
        drawn = self.sampler.draw(realization_keys(self.stream, batch), np.repeat(self.scores[:, None], LANES, axis=1))
        return self.transform.backward(drawn.T).astype(np.float32)
