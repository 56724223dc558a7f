"""Sequential indicator simulation (Journel and Alabert, 1989), and p-field from indicator distributions.

Both draw the class of each cell: a category, or an interval between thresholds. SIS follows the path and the
neighbourhoods of SGS, and kriges the chance of each class in place of a mean.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from geodask.kriging.estimators import IndicatorKriging, Targets
from geodask.model.grid import Box
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, inlined, is_greater, kernel, load, maximum, minimum, splat, store
from geodask.numerics.noise import row_key, uniform
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.sgs import Level, SequentialGaussian
from geodask.simulation.sgs_kernels import Neighbourhoods
from geodask.simulation.unconditional import UnconditionalField

DEFAULT_NEIGHBOURS = 24


@dataclass(frozen=True, eq=False)
class Classes:
    shares: Array
    models: list[Variogram]  # one for all, or one for each category or threshold
    is_ordered: bool


class SequentialIndicator(SequentialGaussian):
    """A batch's scores, and the fields drawn, are class numbers."""

    def __init__(self, problem: Problem, classes: Classes) -> None:
        super().__init__(problem)
        self.classes = classes

    def _solve(self, offsets: Array, near: Neighbourhoods, holds_sample: Array) -> tuple[Array, Array]:
        weights = [self._weigh(model, offsets, near, holds_sample)[0] for model in self.classes.models]
        return np.array(weights), np.empty(0)

    def _replay(self, values: Array, level: Level, scores: Array, keys: Array) -> None:
        shares, is_ordered = self.classes.shares, self.classes.is_ordered
        # Of two categories with one model, the second's chance follows from the first's.
        is_ordered |= len(shares) == 2 and len(self.classes.models) == 1
        priors = (np.cumsum(shares)[:-1] if is_ordered else shares).astype(np.float32)
        start, strides = np.array(level.window.start), level.lattice.strides
        _replay_classes(values, level.near, level.weights, priors, is_ordered, scores, keys, start, strides)


@inlined
def _indicator(classes: Any, number: int, is_ordered: bool) -> Any:
    at_most = is_greater(number + 0.5, classes)
    return at_most if is_ordered else at_most * is_greater(classes, number - 0.5)


@kernel
def _replay_classes(
    values: Array,
    near: Neighbourhoods,
    weights: Array,
    priors: Array,
    is_ordered: bool,
    scores: Array,
    keys: Array,
    start: Array,
    strides: Array,
) -> None:
    _, ny, nx = near.patterns.shape
    chances, lots = np.empty((len(priors), LANES), dtype=np.float32), np.empty(LANES, dtype=np.float32)
    rising, halves, sample = np.empty_like(chances), np.empty((2, LANES), dtype=np.uint32), 0
    for cell in range(near.patterns.size):
        x, y, z = cell % nx, cell // nx % ny, cell // (nx * ny)
        for lane in range(LANES if x == 0 else 0):
            key = row_key(keys[lane], (start[1] + y) * strides[1], (start[2] + z) * strides[2])
            halves[0, lane], halves[1, lane] = np.uint32(key), np.uint32(key >> np.uint64(32))
        pattern = near.patterns[z, y, x]
        if pattern < 0:
            continue
        first, known = near.starts[pattern], near.sample_counts[pattern]
        for k in range(len(priors)):
            chance, row = splat(priors[k]), weights[min(k, len(weights) - 1)]
            for i in range(known):
                chance = (
                    chance
                    + (_indicator(load(scores, near.samples[sample + i]), k, is_ordered) - priors[k]) * row[first + i]
                )
            for i in range(first + known, near.starts[pattern + 1]):
                chance = chance + (_indicator(load(values, cell + near.jumps[i]), k, is_ordered) - priors[k]) * row[i]
            store(chances, k, minimum(maximum(chance, 1e-12), 1.0))
        sample += known
        for lane in range(len(lots)):
            lots[lane] = uniform(halves[0, lane], halves[1, lane], (start[0] + x) * strides[0])
        lot, drawn, running = load(lots, 0) * 2.0**-32 + 0.5, splat(np.float32(0)), splat(np.float32(0))
        for k in range(len(priors)):
            running = maximum(running, load(chances, k)) if is_ordered else running + load(chances, k)
            store(rising, k, running)
        falling = splat(np.float32(1))
        for k in range(len(priors) - 1, -1, -1):
            if is_ordered:  # order relations, corrected both ways and averaged
                falling = minimum(falling, load(chances, k))
                drawn = drawn + is_greater(lot, (falling + load(rising, k)) * 0.5)
            elif k < len(priors) - 1:
                drawn = drawn + is_greater(lot * running, load(rising, k))
        store(values, cell, drawn)


class _Plan(NamedTuple):
    tile: Box
    probability: Array
    cumulative: Array  # (class + 1, z, y, x), from 0 to 1


class IndicatorProbabilityField(Method):
    """Draws a class number, plus how far into that class the probability field reaches."""

    def __init__(self, problem: Problem, kriging: IndicatorKriging) -> None:
        super().__init__(problem)
        model, tile = problem.probability_model or problem.model, problem.tile if problem.is_tiled else None
        self.kriging, self.field = (
            kriging,
            UnconditionalField(model.scaled(1 / model.sill), problem.grid, problem.grid.box, tile),
        )

    def prepare(self, tile: Box) -> _Plan:
        above = self.kriging.estimate(Targets(tile.cells() * self.problem.grid.steps, np.empty((tile.size, 0))))[
            "exceedance"
        ]
        cumulative = np.vstack([np.zeros(tile.size), 1 - above, np.ones(tile.size)]).astype(np.float32)
        return _Plan(tile, self.field.prepare(tile), cumulative.reshape(-1, *tile.array_shape))

    def draw(self, plan: _Plan, batch: Batch) -> Array:
        fields, widths = self.field.draw(plan.probability, batch.keys, plan.tile), np.diff(plan.cumulative, axis=0)
        for field in fields:
            field[...] = np.clip((ndtr(field) - plan.cumulative[:-1]) / np.maximum(widths, 1e-9), 0, 1).sum(axis=0)
        return fields

    def memory(self, tile: Box) -> int:
        return self.field.memory(tile) + 40 * (len(self.kriging.krigings) + 4) * tile.size
