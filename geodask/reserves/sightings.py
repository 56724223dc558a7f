"""What the wells saw of a contact: the oil-down-to and the water-up-to. All levels are depths."""

import math
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array

# In metres: the least room between oil and water, and what the depths of two wells may be off by.
_NARROWEST, _DEPTH_ERROR = 0.3, 2.0
# The odds that a thin show is residual oil in the water leg, and that a clear sighting is off in depth.
_RESIDUAL, _MISPLACED = 1e-3, 1e-9


class Sightings(NamedTuple):
    """One row for each well. Gas on water counts as oil does."""

    wells: Array  # their names
    compartments: Array
    columns: Array  # (well, 2), at its deepest oil or else its water
    pay: Array  # the base of its clear oil, or −∞
    shows: Array  # that of any oil
    water: Array  # the top of its water in good rock, or ∞
    entries: Array  # the height above the free-water level to which such rock is likely to be wet

    def where(self, rows: Array) -> "Sightings":
        return Sightings(*(array[rows] for array in self))

    @property
    def oil_down_to(self) -> float:
        return float(self.pay.max(initial=-math.inf))

    @property
    def water_up_to(self) -> float:
        return float(self.water.min(initial=math.inf))

    @property
    def entry(self) -> float:
        """A dry well cannot tell it, so all that crossed the transition zone speak for each."""
        return float(np.median(known)) if len(known := self.entries[np.isfinite(self.entries)]) else 0.0

    @property
    def most_entry(self) -> float:
        return 3 * self.entry

    def misses(self, depths: Array) -> tuple[Array, Array]:
        """Give how far each contact lies above the wells' oil, and how far below what their water allows."""
        return self.oil_down_to - depths, depths - self.water_up_to - self.most_entry

    def rule_out(self, depths: Array, metres: float) -> bool:
        return bool(np.all(np.maximum(*self.misses(depths)) * metres > _DEPTH_ERROR))

    def likelihood(self, depths: Array, metres: float) -> Array:
        pay, water, room = self.oil_down_to, self.water_up_to, _NARROWEST / metres
        shows = min(float(self.shows.max(initial=-math.inf)), water)
        if (lacking := room - (water - shows)) > 0 and pay <= water + room:
            shows, water = shows - lacking / 2, water + lacking / 2
            pay = min(pay, shows)
        above, below = np.maximum(pay - depths, 0), np.maximum(depths - water, 0)
        wet = np.exp(-below / (self.entry or 1)) * (below <= self.most_entry)
        misplaced = _MISPLACED * np.exp(-np.maximum(above, below) / room)
        return np.asarray((above == 0) * np.where(depths < shows, _RESIDUAL, 1) * wet + misplaced)
