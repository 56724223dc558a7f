"""A horizon's increment on its parent, and how increments add up to depths that meet the picks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodask.inference.posterior import Posterior
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES

_PASTING_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Increment:
    """Its maps are (y, x), on the box of a `Structure`."""

    parent: int | None
    sign: int  # −1 where it is a thickness up from its parent
    mean: Array
    std: Array
    models: Sequence[Variogram] = ()  # each with a sill of 1; none if it is exact
    has_level: bool = False
    posterior: Posterior | None = None  # of its scale
    floor: int | None = None  # the horizon with a surface that one without may not pass
    ceiling: Array | None = None  # of the mean thickness, once it is tied

    def model(self, batch: int) -> Variogram:
        return self.models[batch % len(self.models)]

    def scales(self, batch: int | None) -> Array:
        """With no batch, give the middle one."""
        if self.posterior is None:
            return np.ones(LANES)
        return np.full(LANES, self.posterior.central(0)[1]) if batch is None else self.posterior.draw(batch)[1]


def stack(increments: Sequence[Increment], values: Sequence[Array]) -> list[Array]:
    """Give the depths, from the values of the increments. A thickness below 0 is a pinch-out."""
    depths: dict[int, Array] = {}

    def depth(number: int) -> Array:
        if number not in depths:
            own = increments[number]
            found = (
                values[number] if own.parent is None else depth(own.parent) + own.sign * np.maximum(values[number], 0)
            )
            depths[number] = found if own.floor is None else np.minimum(found, depth(own.floor))
        return depths[number]

    return [depth(number) for number in range(len(increments))]


class Ties(NamedTuple):
    """The picks that the horizons pass through."""

    horizons: Array
    depths: Array
    misfits: Array  # from the means
    nodes: Array  # (node, 3): the cells around them
    weights: Array  # (pick, node): those of bilinear interpolation


def _pinches(ties: Ties, count: int) -> Array:
    """Tell, as (horizon, node), where a well shows that it is one with the next."""
    pinches = np.zeros((count - 1, len(ties.nodes)), dtype=bool)
    are_level = np.abs(ties.depths[:, None] - ties.depths) < 1e-6
    for upper, lower in zip(*np.nonzero(are_level & (ties.horizons[:, None] < ties.horizons)), strict=True):
        if np.allclose(ties.weights[upper], ties.weights[lower]):
            pinches[ties.horizons[upper] : ties.horizons[lower]] |= ties.weights[upper] > 0
    return pinches


def pasted(depths: Array, increments: Sequence[Increment], ties: Ties) -> Array:
    """Take what is left of each misfit up in the pick's own cells, and keep the horizons in order there."""
    owns = [ties.horizons == number for number in range(len(depths))]
    inverses = [np.linalg.pinv(ties.weights[own], rcond=0.05) for own in owns]
    # Where two cross, the one that has no pick there gives way.
    holds = np.array([ties.weights[own].sum(axis=0) > 0 for own in owns])[:, :, None] + 1e-6
    least = np.where(_pinches(ties, len(depths)), -np.inf, 0.0)[:, :, None]
    for _ in range(_PASTING_ROUNDS):
        before = depths.copy()
        for depth, own, inverse, each in zip(depths, owns, inverses, increments, strict=True):
            if each.parent is not None and not each.models:  # an exact thickness moves with its top
                depth += depths[each.parent] - before[each.parent]
            depth += inverse @ (ties.depths[own, None] - ties.weights[own] @ depth)
        if np.abs(np.maximum(-np.diff(depths, axis=0), least)).max(initial=0) < 1e-6:
            break
        for upper in range(len(depths) - 1):
            overlap = np.maximum(depths[upper] - depths[upper + 1], least[upper]) / (holds[upper] + holds[upper + 1])
            depths[upper] -= overlap * holds[upper + 1]
            depths[upper + 1] += overlap * holds[upper]
    return np.maximum.accumulate(depths, axis=0)
