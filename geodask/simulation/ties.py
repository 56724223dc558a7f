"""What the wells say of the horizons, and how the cells around them are made to obey it to the last centimetre."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.simulation.increments import Increment

_PASTING_ROUNDS, _NEAR_ENOUGH = 40, 1e-3


class Ties(NamedTuple):
    """The picks that the horizons pass through, and after them the bounds that they stay on one side of."""

    horizons: Array
    points: Array  # (tie, 3), in the grid's frame
    sides: Array  # 0 for a pick; 1 where the horizon lies below the point, and −1 where above
    misfits: Array  # from the means
    nodes: Array  # (node, 3): the cells around them
    weights: Array  # (tie, node): those of bilinear interpolation

    @property
    def picks(self) -> int:
        return int(np.count_nonzero(self.sides == 0))

    def where(self, flags: Array) -> "Ties":
        is_used = self.weights[flags].any(axis=0)
        own = (each[flags] for each in (self.horizons, self.points, self.sides, self.misfits))
        return Ties._make([*own, self.nodes[is_used], self.weights[flags][:, is_used]])


def _pinches(ties: Ties, count: int) -> Array:
    """Tell, as (horizon, node), where a well shows that it is one with the next."""
    pinches = np.zeros((count - 1, len(ties.nodes)), dtype=bool)
    depths, horizons = ties.points[: ties.picks, 2], ties.horizons[: ties.picks]
    are_level = np.abs(depths[:, None] - depths) < 1e-6
    for upper, lower in zip(*np.nonzero(are_level & (horizons[:, None] < horizons)), strict=True):
        if np.allclose(ties.weights[upper], ties.weights[lower]):
            pinches[horizons[upper] : horizons[lower]] |= ties.weights[upper] > 0
    return pinches


def pasted(depths: Array, increments: Sequence[Increment], ties: Ties, targets: Array) -> Array:
    """Take what is left of each misfit up in the tie's own cells, and keep the horizons in order there.

    `depths` are (horizon, node, n), and `targets` (tie, n).
    """
    owns = [(ties.horizons == number) & (ties.sides == 0) for number in range(len(depths))]
    bounds = [(ties.horizons == number) & (ties.sides != 0) for number in range(len(depths))]
    inverses = [np.linalg.pinv(ties.weights[own], rcond=0.05) for own in owns]
    # Where two cross, the one that has no pick there gives way.
    holds = np.array([ties.weights[own].sum(axis=0) > 0 for own in owns])[:, :, None] + 1e-6
    least = np.where(_pinches(ties, len(depths)), -np.inf, 0.0)[:, :, None]
    for _ in range(_PASTING_ROUNDS):
        before, worst = depths.copy(), 0.0
        for depth, own, bound, inverse, each in zip(depths, owns, bounds, inverses, increments, strict=True):
            if each.parent is not None and not each.models:  # an exact thickness moves with its top
                depth += depths[each.parent] - before[each.parent]
            weights, sides = ties.weights[bound], ties.sides[bound, None]
            misses = sides * np.maximum(sides * (targets[bound] - weights @ depth), 0)
            depth += 1.5 * weights.T @ misses / np.maximum(weights.T @ (misses != 0), 1e-9)
            depth += inverse @ (targets[own] - ties.weights[own] @ depth)
            worst = max(worst, np.abs(misses).max(initial=0))
        if worst < _NEAR_ENOUGH and np.abs(np.maximum(-np.diff(depths, axis=0), least)).max(initial=0) < 1e-6:
            break
        for upper in range(len(depths) - 1):
            overlap = np.maximum(depths[upper] - depths[upper + 1], least[upper]) / (holds[upper] + holds[upper + 1])
            depths[upper] -= overlap * holds[upper + 1]
            depths[upper + 1] += overlap * holds[upper]
    return np.maximum.accumulate(depths, axis=0)
