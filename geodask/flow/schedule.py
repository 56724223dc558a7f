"""What each well is told to do, and from which day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from geodask.io.production.history import month_edges
from geodask.numerics.arrays import Array

Role = Literal["producer", "water", "gas"]  # the last two are injected


class Control(NamedTuple):
    """It holds until the next for this well and role."""

    day: float
    well: str
    role: Role
    rate: float | None  # m³ a day: of liquid, for a producer. 0 shuts it, and None leaves it to its pressure
    bar: float
    is_observed: bool = False


@dataclass(frozen=True)
class Schedule:
    controls: Sequence[Control]
    driven_until: float  # the day on which the observed rates give way to the plan
    end: float
    observes_oil_alone: bool = False  # so that an observed rate is no liquid's

    @property
    def start(self) -> float:
        return min(control.day for control in self.controls)

    @property
    def wells(self) -> list[str]:
        return sorted({control.well for control in self.controls})

    @property
    def edges(self) -> Array:
        """Results are kept for each month, and for the end of the observed rates."""
        return np.union1d(month_edges(self.start, self.end), [max(self.driven_until, self.start)])

    def planned(self, well: str, day: float) -> Control | None:
        """Give the plan's control that holds for a well on a day."""
        own = [each for each in self.controls if each.well == well and not each.is_observed and each.day <= day]
        return max(own, key=lambda each: (each.day, each.rate != 0), default=None)

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Schedule":
        return replace(cls(**stored), controls=[Control(*each) for each in stored["controls"]])
