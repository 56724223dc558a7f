"""What passes between the fields of a batch and whatever steers them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from geodask.numerics.arrays import Array

# A field's name, and the number of one of its Gaussian fields.
Source = tuple[str, int]


@dataclass
class Offer:
    """A step of a draw that can follow a standard normal deviate."""

    variance: float  # that it adds to the total
    prepared: Any
    deviates: Array | None = None


@dataclass
class Course:
    """One batch while it is drawn."""

    weights: Mapping[Source, Array] = field(default_factory=dict)
    offers: dict[tuple[Source, str], Offer] = field(default_factory=dict)
    traces: dict[Source, Array] | None = None  # for a pilot: the means (LANES, y, x) of each field's columns


class Guide(NamedTuple):
    """A course, as one Gaussian field sees it."""

    course: Course
    source: Source

    def part(self, number: int) -> "Guide":
        return Guide(self.course, (self.source[0], number))

    @property
    def weights(self) -> Array | None:
        """Give (y, x) what the total gains for a unit of the field throughout a column, if the field is steered."""
        return self.course.weights.get(self.source)

    def offer(self, step: str, variance: float, prepared: Any) -> None:
        if variance > 0:
            self.course.offers[self.source, step] = Offer(variance, prepared)

    def take(self, step: str) -> tuple[Any, Array] | None:
        """Give what was prepared for a step, with its deviates."""
        offer = self.course.offers.pop((self.source, step), None)
        return None if offer is None or offer.deviates is None else (offer.prepared, offer.deviates)

    def record(self, fields: Array) -> None:
        if self.course.traces is not None:
            self.course.traces[self.source] = fields.mean(axis=1)


def ranked_like(values: Array, deviates: Array) -> Array:
    """Give the rows of the values that rank as some standard normal deviates do. Each is then any with equal chance.

    >>> ranked_like(np.array([30, 10, 20]), np.array([-2, 0, 2])).tolist()
    [1, 2, 0]
    """
    return np.argsort(values, kind="stable")[np.minimum((ndtr(deviates) * len(values)).astype(int), len(values) - 1)]
