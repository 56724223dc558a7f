"""What the methods of classes are prepared from, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, abbreviate
from geodask.model.tiling import Tiling
from geodask.numerics.arrays import Array
from geodask.properties.steps import Inferred
from geodask.simulation.method import Method
from geodask.uncertainty.shares import DrawnShares


@dataclass(frozen=True, eq=False)
class Subject:
    """A variable that is to be simulated as classes, with the class of each sample that conditions it."""

    variable: Inferred
    tiling: Tiling
    seed: int
    edges: Array  # the codes, or the thresholds
    cells: Array  # of the samples in or near the grid
    classes: Array

    @property
    def count(self) -> int:
        return len(self.edges) + (self.variable.codes is None)

    @property
    def indicators(self) -> Array:
        return self.classes == np.arange(self.count)[:, None]

    def sampled_shares(self) -> Array:
        """Give the declustered proportions of the classes. Without samples, they are all 0."""
        samples = self.variable.samples
        totals = np.bincount(np.searchsorted(self.edges, samples.values), samples.weights, self.count)
        return totals / (totals.sum() or 1.0)

    def given_shares(self) -> Array | None:
        if not (given := self.variable.section.proportions):
            return None
        if len(given) != self.count or abs(sum(given) - 1) > 0.01:
            codes = self.variable.codes
            classes = "each class" if codes is None else f"each of {abbreviate(map(self.variable.name_of, codes), 32)}"
            mend = " To leave some out of this zone, list the others in its categories." * bool(self.variable.in_zone)
            raise InputError(
                f"proportions needs {self.count} numbers that add up to 1, one for {classes}; found {given}.{mend}"
            )
        return np.array(given) / sum(given)


class Simulation(NamedTuple):
    method: Method
    shares: Array  # that the classes should have, on average
    targets: DrawnShares | None = None


class Draft(NamedTuple):
    """A simulation that waits for the results of its slow steps."""

    steps: list[Callable[[], Any]]
    finish: Callable[[list[Any]], Simulation]
