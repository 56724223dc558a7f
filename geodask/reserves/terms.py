"""The terms of a volume. Each gives its values in some cells of one realization."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from geodask.model.distributions import Discrete, Distribution, Reweighted
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import stratified_uniforms
from geodask.reserves.cells import Cells, Values

_ALL_WATER = 0.999


class Term(Protocol):
    def at(self, cells: Cells) -> Values: ...


@dataclass(frozen=True)
class Constant:
    value: float

    def at(self, cells: Cells) -> Values:
        return self.value


@dataclass(frozen=True)
class Drawn:
    """A number drawn once for each realization. Those that share a stream are correlated by their loadings on it."""

    distribution: Distribution | Discrete | Reweighted
    streams: tuple[int, ...]
    loadings: tuple[float, ...] = (1.0,)

    def draw(self, batch: int) -> Array:
        return _draw(self, batch)

    def draws(self, realizations: int) -> Array:
        batches = [self.draw(0)]
        while len(batches) * len(batches[0]) < realizations:
            batches.append(self.draw(len(batches)))
        return np.concatenate(batches)[:realizations]

    def at(self, cells: Cells) -> Values:
        return float(self.draw(cells.space.batch)[cells.lane])


def draws_of(numbers: Sequence[Constant | Drawn], batch: int) -> Array:
    """Give (number, LANES)."""
    rows = [each.draw(batch) if isinstance(each, Drawn) else np.full(LANES, each.value) for each in numbers]
    return np.reshape(rows, (len(numbers), LANES))


@lru_cache(maxsize=256)
def _draw(term: Drawn, batch: int) -> Array:
    deviates = [ndtri(stratified_uniforms(stream, batch)) for stream in term.streams]
    return term.distribution.quantile(ndtr(np.dot(term.loadings, deviates)))


@dataclass(frozen=True)
class Simulated:
    """A variable, brought to the volume's units by `scale` and held within what is physical."""

    variable: str
    scale: float
    low: float
    high: float

    def at(self, cells: Cells) -> Values:
        scaled = cells.variable(self.variable) * np.float32(self.scale)
        return np.clip(scaled, self.low, self.high, out=scaled)


@dataclass(frozen=True)
class NetShare(Simulated):
    """The share of each cell that is net, as it was found in the logs before they were blocked."""

    cutoffs: tuple[str, ...] = ()  # the terms whose cut-offs it has taken


@dataclass(frozen=True, eq=False)
class Given:
    """Values from a file: (z, y, x), or (1, y, x) for a surface."""

    values: Array

    def at(self, cells: Cells) -> Values:
        return cells.take_from_grid(self.values, self)


@dataclass(frozen=True, eq=False)
class Multiplied:
    """Values from a file, times a number for each realization, and held within what is physical."""

    given: Given
    factor: Constant | Drawn
    low: float
    high: float
    is_water: bool  # a cell that holds nothing else stays so, or the aquifer would fill with oil

    def at(self, cells: Cells) -> Values:
        return self._times(self.given.at(cells), self.factor.at(cells))

    def by(self, factor: float) -> Given:
        return Given(self._times(self.given.values, factor))

    @cached_property
    def usual(self) -> Given:
        own = self.factor
        return self.by(float(own.distribution.quantile(np.array(0.5))) if isinstance(own, Drawn) else own.value)

    def _times(self, values: Array, factor: float) -> Array:
        found = np.clip(values * factor, self.low, self.high)
        return np.where(values > _ALL_WATER, values, found) if self.is_water else found


@dataclass(frozen=True)
class NetFacies:
    """1 in the net categories of a variable, and 0 in the others."""

    facies: str
    net: tuple[int, ...]

    def at(self, cells: Cells) -> Values:
        return np.isin(cells.variable(self.facies), self.net)


def is_exact(term: object) -> bool:
    """Tell whether it is the same in every realization."""
    return term is None or isinstance(term, Constant | Given)
