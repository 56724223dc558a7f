"""From two-way times to depths, through layers whose velocity is V0 + kZ."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from geodask.numerics.arrays import Array


class Layer(NamedTuple):
    """The interval above a horizon. Its terms are rows of some numbers."""

    horizon: int
    first: int  # its V0 in m/s, to which any map is added; or its thickness
    gradient: int | None  # its k in 1/s; None if it is given by its thickness


class Mapped(NamedTuple):
    """At some points, by the number of a layer's horizon."""

    times: Mapping[int, Array]
    velocities: Mapping[int, Array]


class Cake(NamedTuple):
    layers: Sequence[Layer]
    datum: float
    metre: float  # in the unit of depths

    def depths(self, mapped: Mapped, numbers: Array) -> dict[int, Array]:
        """From (number, n), give each time surface as (n, point). A blank is passed over, but in the first."""
        found: dict[int, Array] = {}
        depth, time = np.array(self.datum), np.array(0.0)
        for horizon, first, gradient in self.layers:
            if gradient is not None:
                seconds, k = (mapped.times[horizon] - time) / 2000, numbers[gradient, :, None]
                velocity = self.metre * (numbers[first, :, None] + mapped.velocities.get(horizon, 0)) + k * depth
                own = found[horizon] = depth + velocity * seconds * exprel(k * seconds)
                is_kept = np.isnan(mapped.times[horizon]) & (len(found) > 1)
                depth, time = np.where(is_kept, depth, own), np.where(is_kept, time, mapped.times[horizon])
        return found

    def increments(self, mapped: Mapped, numbers: Array, points: int) -> dict[int, Array]:
        """Give each layer's base less that of the last, as (n, point)."""
        depths, found, above = self.depths(mapped, numbers), {}, np.zeros((numbers.shape[1], points))
        for horizon, first, gradient in self.layers:
            base = above + numbers[first, :, None] if gradient is None else depths[horizon]
            found[horizon], above = base - above, base
        return found
