"""A horizon's increment on its parent, the sources of its error, and how increments add up to depths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from geodask.inference.posterior import Posterior
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """An error of level × shape + scale × std × residual. Its maps are (y, x), on the box of a `Structure`."""

    std: Array
    models: Sequence[Variogram] = ()  # each with a sill of 1; none if it is exact
    has_level: bool = False
    shape: Array | None = None  # near 1; left out: just that
    posterior: Posterior | None = None  # of its scale
    shares: Mapping[int, Array] = field(default_factory=dict)  # that increments other than its own take of it

    def model(self, batch: int) -> Variogram:
        return self.models[batch % len(self.models)]

    def scales(self, batch: int | None) -> Array:
        """With no batch, give the middle one."""
        if self.posterior is None:
            return np.ones(LANES)
        return np.full(LANES, self.posterior.central(0)[1]) if batch is None else self.posterior.draw(batch)[1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Increment(Source):
    """A depth or a thickness, with the error that is its own."""

    parent: int | None
    sign: int  # −1 where it is a thickness up from its parent
    mean: Array
    floor: int | None = None  # the horizon with a surface that one without may not pass
    ceiling: Array | None = None  # of the mean thickness, once it is tied


class Moved(Protocol):
    def __call__(self, numbers: Array, terms: Array) -> Mapping[int, Array]:
        """From (number, n) and (term, n), give what is added to some of the increments, as (n, point)."""


class Movement(Protocol):
    """What moves whole surfaces: a few numbers, such as a velocity, and linear terms that are standard normal."""

    @property
    def terms(self) -> int: ...

    def numbers(self, batch: int | None) -> Array:
        """Give (number, LANES). With no batch, every lane has the middle ones."""

    def at(self, points: Array) -> Moved: ...


def stack(increments: Sequence[Increment], values: Sequence[Array]) -> list[Array]:
    """Give the depths, from the values of the increments. A thickness below 0 is a pinch-out."""
    depths: dict[int, Array] = {}
    return [_depth(number, increments, values, depths) for number in range(len(increments))]


def _depth(number: int, increments: Sequence[Increment], values: Sequence[Array], known: dict[int, Array]) -> Array:
    """It is no closure: one that calls itself would keep a batch's maps until the next search for cycles."""
    if number not in known:
        own, found = increments[number], values[number]
        if own.parent is not None:
            found = _depth(own.parent, increments, values, known) + own.sign * np.maximum(found, 0)
        known[number] = found if own.floor is None else np.minimum(found, _depth(own.floor, increments, values, known))
    return known[number]


def chains_of(increments: Sequence[Increment]) -> Array:
    """Give (increment, horizon): the sign with which each increment enters each depth."""
    chains = np.zeros((len(increments),) * 2)
    for horizon in range(len(chains)):
        link: int | None = horizon
        while link is not None:
            chains[link, horizon], link = increments[link].sign, increments[link].parent
    return chains
