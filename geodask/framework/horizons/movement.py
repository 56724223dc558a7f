"""All that moves whole surfaces in a realization: the numbers of the conversion, and the faults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from geodask.framework.faults.throws import Throws
from geodask.framework.horizons.converted_errors import Converting
from geodask.framework.horizons.numbers import Numbers, middles_of
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.terms import draws_of
from geodask.simulation.increments import Moved


@dataclass(frozen=True, eq=False)
class Moving:
    drawn: Numbers  # those of the conversion, and then the faults' positions
    converting: Converting | None
    throws: Throws | None

    @property
    def terms(self) -> int:
        return self.throws.terms if self.throws else 0

    @property
    def first_fault(self) -> int:
        return len(self.drawn) - (len(self.throws.throws) if self.throws else 0)

    def numbers(self, batch: int | None) -> Array:
        return middles_of(self.drawn)[:, None].repeat(LANES, axis=1) if batch is None else draws_of(self.drawn, batch)

    def at(self, points: Array) -> Moved:
        parts = [(self.converting, slice(self.first_fault)), (self.throws, slice(self.first_fault, None))]
        return _Together([(part.at(points), rows) for part, rows in parts if part])


@dataclass(frozen=True, eq=False)
class _Together:
    parts: Sequence[tuple[Moved, slice]]

    def __call__(self, numbers: Array, terms: Array) -> Mapping[int, Array]:
        found: dict[int, Array] = {}
        for moved, rows in self.parts:
            found |= {number: shift + found.get(number, 0) for number, shift in moved(numbers[rows], terms).items()}
        return found
