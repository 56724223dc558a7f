"""A synthetic field whose every point is known: a faulted dome with three zones. No geodask model makes it.

Positions are metres along and across the field from its corner, and depths are metres below the sea.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geodask.model.frame import Frame
from geodask.numerics.arrays import Array

FRAME, SIZE = Frame(20.0, (520_000.0, 6_710_000.0)), np.array([5000.0, 4000.0])
HORIZONS, ZONES = ("TopUpper", "TopMiddle", "TopLower", "BaseLower"), ("Upper", "Middle", "Lower")
FACIES = {0: "Mudstone", 1: "Channel", 2: "Splay", 3: "Shoreface"}
CONTACT, SHRINKAGE, DATUM = 2065.0, 1.25, 30.0
# The seismic misses each depth or thickness by so much, in standard deviation.
ERRORS = (8.0, 2.5, 2.0, 2.5)
# Of each facies: its porosity, its Sw far above the contact, and the height over which its Sw falls to that.
_TYPICAL = np.array([[0.06, 0.26, 0.17, 0.21], [0.8, 0.15, 0.35, 0.25], [20.0, 3.0, 9.0, 5.0]])
_WAVES = 60


class Rock(NamedTuple):
    facies: Array
    porosity: Array
    water_saturation: Array


class Volumes(NamedTuple):
    rock: float
    in_place: float


@dataclass(frozen=True)
class SyntheticField:
    seed: int = 3
    contact: float = CONTACT
    variety: float = 0.0  # 1 makes its facies' shares, porosities and saturations differ widely from seed to seed

    def _waves(self, label: int, points: Array, lengths: tuple[float, ...]) -> Array:
        """Give a sum of cosines with a variance of 1, whose correlation has about these practical ranges."""
        random = np.random.default_rng([self.seed, label])
        numbers = random.standard_normal((_WAVES, len(lengths))) * random.lognormal(0, 0.4, (_WAVES, 1)) * 2.6 / lengths
        phases = (points @ numbers.T + random.uniform(0, 2 * np.pi, _WAVES)).astype(np.float32)
        return np.cos(phases).sum(axis=-1, dtype=float) * np.sqrt(2 / _WAVES)

    def interpreted(self, points: Array) -> Array:
        """Give the horizons (4, ...) as the seismic shows them, at points (..., 2)."""
        x, y = np.moveaxis(points, -1, 0)
        dome = 2130 - 150 * np.exp(-(((x - 2500) / 1900) ** 2) - ((y - 2000) / 1450) ** 2)
        throw = 11 * np.tanh((x - 3050 - 0.25 * (y - 2000)) / 70)
        thicknesses = [16 + 4 * x / SIZE[0], 5 + 10 * y / SIZE[1], np.full(x.shape, 20.0)]
        return np.cumsum([dome + throw, *thicknesses], axis=0)

    def horizons(self, points: Array) -> Array:
        increments = np.diff(self.interpreted(points), axis=0, prepend=0)
        increments += [error * self._waves(number, points, (2000, 2000)) for number, error in enumerate(ERRORS)]
        return np.cumsum(np.maximum(increments, 0), axis=0)

    @cached_property
    def _channels(self) -> Array:
        """Give each channel's middle across the field, level in its zone, half width, and phase of meander."""
        count = round(22 * self._traits[3, 0] ** 2)
        return np.random.default_rng([self.seed, 9]).uniform((-300, 0, 130, 0), (4300, 1.2, 300, 7), (2, count, 4))

    @cached_property
    def _traits(self) -> Array:
        """Give factors on `_TYPICAL`, and in a last row on the amounts of sand."""
        return np.random.default_rng([self.seed, 8]).lognormal(0, self.variety * np.c_[[0.1, 0.1, 0.4, 0.2]], (4, 4))

    def rock(self, points: Array, zone: int, share: Array, depths: Array) -> Rock:
        """`share` is how far down the zone each point lies."""
        place = np.concatenate([points, share[..., None]], axis=-1)
        if zone == 1:  # a shoreface that cleans upward
            facies = np.where(share + 0.3 * self._waves(10, place, (2500, 1500, 1)) < 0.6 * self._traits[3, 1], 3, 0)
        else:
            middle, level, width, phase = self._channels[zone // 2].T
            across = np.abs(points[..., 1:] - middle - 220 * np.sin(points[..., :1] / 420 + phase)) / width
            down = (share[..., None] - level + 0.3) / 0.4
            is_splay = ((across < 2.2) & (down > 0) & (down < 0.35)).any(axis=-1)
            facies = np.where(((down > 0) & (down < 1 - across**2)).any(axis=-1), 1, 2 * is_splay)
        quality = self._waves(20 + zone, place, (900, 600, 0.4))
        porosity, least, transition = (_TYPICAL * self._traits[:3])[:, facies]
        least = np.minimum(least * np.exp(-0.05 * quality + 0.06 * self._waves(30, points, (2500, 2500))), 1)
        mobile = np.exp(-((np.maximum(self.contact - depths, 0) / (transition * np.exp(-0.3 * quality))) ** 0.8))
        return Rock(facies, porosity * np.exp(0.1 * quality), least + (1 - least) * mobile)

    def volumes(self, step: float = 50.0, slices: int = 16) -> Volumes:
        points = np.stack(np.meshgrid(*(np.arange(step / 2, size, step) for size in SIZE)), axis=-1).reshape(-1, 2)
        horizons, rock, oil = self.horizons(points), 0.0, 0.0
        for zone, (top, base) in enumerate(pairwise(horizons)):
            for number in range(slices):
                height = (base - top) / slices
                column = np.clip(self.contact - top - number * height, 0, height)
                depths = (top + number * height + column / 2)[column > 0]
                found = self.rock(points[column > 0], zone, np.full(len(depths), (number + 0.5) / slices), depths)
                rock += column.sum()
                oil += column[column > 0] @ (found.porosity * (1 - found.water_saturation))
        return Volumes(rock * step**2, oil * step**2 / SHRINKAGE)
