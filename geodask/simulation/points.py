"""A variable simulated on any set of points."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from geodask.inference.posterior import Posterior
from geodask.model.transforms import Transform
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import realization_keys
from geodask.numerics.once import Recent


class PointSampler(Protocol):
    def draw(self, keys: Array, scores: Array) -> Array:
        """Give scores (target, realization), from those of the samples (sample, realization)."""


@dataclass(frozen=True, eq=False)
class PointField:
    makers: list[Callable[[], PointSampler]]  # one for each model; each batch takes the next
    transform: Transform
    stream: int
    scores: Array
    posterior: Posterior | None = None  # whose one term is the constant
    _samplers: Recent[PointSampler] = field(default_factory=lambda: Recent(2))

    def sampler(self, batch: int) -> PointSampler:
        turn = batch % len(self.makers)
        return self._samplers.get(turn, self.makers[turn])

    def draw(self, batch: int) -> Array:
        """Give the values as float32 (LANES, point)."""
        means, scales = self.posterior.draw(batch) if self.posterior else (np.zeros((1, LANES)), np.ones(LANES))
        known = (self.scores[:, None] - means) / scales
        residuals = self.sampler(batch).draw(realization_keys(self.stream, batch), known)
        return self.transform.backward((means + scales * residuals).T).astype(np.float32)
