"""Sequential indicator simulation (Journel and Alabert, 1989), and p-field from indicator distributions.

Both draw the class of each cell: a category, or an interval between thresholds. SIS follows the path and the
neighbourhoods of SGS, and kriges the chance of each class in place of a mean.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from geodask.kriging.estimators import IndicatorKriging, Targets
from geodask.model.grid import Box, triple
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, inlined, is_greater, kernel, load, maximum, minimum, splat, store
from geodask.numerics.noise import realization_keys, row_key, uniform
from geodask.numerics.once import Once, Recent
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.sgs import Level, Plan, SequentialGaussian
from geodask.simulation.sgs_kernels import Neighbourhoods
from geodask.simulation.unconditional import UnconditionalField

DEFAULT_NEIGHBOURS = 24
_PILOT_CELLS, _PILOT_STREAM, _NEWTON_STEPS = 2**16, 0, 3
# A lattice of a few cells says little, so it is tilted as if so many more had shown no excess.
_DAMPING = 2.0
_NO_SUMS = np.empty((0, 0, 0), dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Classes:
    shares: Array
    models: list[Variogram]  # one for all, or one for each category or threshold
    is_ordered: bool
    is_steered: bool = True


class SequentialIndicator(SequentialGaussian):
    """A batch's scores, and the fields drawn, are class numbers.

    A kriged chance can be negative, and cutting it off at 0 inflates a rare class. So on each lattice the odds are
    tilted until the chances are on average what was kriged. A pilot in the middle of the grid finds the tilts.
    """

    def __init__(self, problem: Problem, classes: Classes) -> None:
        super().__init__(problem)
        self.classes = classes
        counts = np.array(problem.grid.box.counts)
        while counts.prod() > _PILOT_CELLS:
            counts[np.argmax(counts)] = -(-counts.max() // 2)
        start = (problem.grid.box.counts - counts) // 2
        self.pilot = Box(triple(start), triple(start + counts))
        self._pilot_plan: Once[Plan] = Once()
        self._tilts: Recent[Array] = Recent(4)

    def prepare(self, tile: Box) -> Plan:
        make = partial(super().prepare, tile)
        return self._pilot_plan.get(make) if tile == self.pilot else make()

    def _solve(self, offsets: Array, near: Neighbourhoods, holds_sample: Array) -> tuple[Array, Array]:
        weights = [self._weigh(model, offsets, near, holds_sample)[0] for model in self.classes.models]
        return np.array(weights), np.empty(0)

    def draw(self, plan: Plan, batch: Batch) -> Array:
        turn = None if batch.shares is None else batch.number
        tilts = self._tilts.get(turn, lambda: self._find_tilts(batch))
        return self._walk(plan, lambda number, values: self._visit(values, plan.levels[number], batch, tilts[number]))

    def _find_tilts(self, batch: Batch) -> Array:
        """Give (lattice, class, LANES), by Newton's steps. Lanes with the same targets pool what they find."""
        count = len(self.classes.shares)
        tilts = np.ones((len(self.path), count, LANES), dtype=np.float32)
        if not self.classes.is_steered:
            return tilts
        plan = self.prepare(self.pilot)
        batch = batch._replace(keys=realization_keys(_PILOT_STREAM, 0 if batch.shares is None else batch.number))

        def tilt_lattice(number: int, values: Array) -> None:
            for _ in range(_NEWTON_STEPS):
                sums = np.zeros((2, count, LANES), dtype=np.float32)
                self._visit(values, plan.levels[number], batch, tilts[number], sums)
                excess, response = sums.sum(axis=2, keepdims=True) if batch.shares is None else sums
                tilts[number] *= np.exp(np.clip(-(1 - 1 / count) * excess / (response + _DAMPING), -1, 1))
            self._visit(values, plan.levels[number], batch, tilts[number])

        self._walk(plan, tilt_lattice)
        return tilts

    def _visit(self, values: Array, level: Level, batch: Batch, tilts: Array, sums: Array = _NO_SUMS) -> None:
        shares = np.repeat(self.classes.shares[:, None], LANES, axis=1) if batch.shares is None else batch.shares
        # Of two categories with one model, the second's chance follows from the first's.
        is_ordered = self.classes.is_ordered or (len(shares) == 2 and len(self.classes.models) == 1)
        priors = np.ascontiguousarray(np.cumsum(shares, axis=0)[:-1] if is_ordered else shares, dtype=np.float32)
        scores, place = np.ascontiguousarray(batch.scores, dtype=np.float32), np.array(level.window.start)
        arguments = (scores, batch.keys, place, level.lattice.strides)
        _replay_classes(values, level.near, level.weights, priors, is_ordered, tilts, sums, *arguments)

    def shared_memory(self) -> int:
        return self.memory(self.pilot) * self.classes.is_steered


@inlined
def _indicator(classes: Any, number: int, is_ordered: bool) -> Any:
    at_most = is_greater(number + 0.5, classes)
    return at_most if is_ordered else at_most * is_greater(classes, number - 0.5)


@inlined
def _order_relations(kriged: Array, chances: Array) -> None:
    """Turn cumulative chances into those of the classes: correct them upward and downward, and average."""
    last, rising, falling = len(chances) - 1, splat(np.float32(0)), splat(np.float32(1))
    for k in range(last):
        rising = maximum(rising, minimum(load(kriged, k), 1.0))
        store(chances, k, rising)
    above, kriged_above = falling, falling
    for k in range(last - 1, -1, -1):
        falling = minimum(falling, maximum(load(kriged, k), 0.0))
        below = (falling + load(chances, k)) * 0.5
        store(chances, k + 1, above - below)
        store(kriged, k + 1, kriged_above - load(kriged, k))
        above, kriged_above = below, load(kriged, k)
    store(chances, 0, above)


@kernel
def _replay_classes(
    values: Array,
    near: Neighbourhoods,
    weights: Array,
    priors: Array,
    is_ordered: bool,
    tilts: Array,
    sums: Array,
    scores: Array,
    keys: Array,
    start: Array,
    strides: Array,
) -> None:
    """Unless `sums` is empty, it gains each class's excess of chance over the kriged, and its response to a tilt."""
    _, ny, nx = near.patterns.shape
    kriged, chances, lots = np.empty_like(tilts), np.empty_like(tilts), np.empty(LANES, dtype=np.float32)
    halves, sample = np.empty((2, LANES), dtype=np.uint32), 0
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
            chance, prior, row = load(priors, k), load(priors, k), weights[min(k, len(weights) - 1)]
            for i in range(known):
                flag = _indicator(load(scores, near.samples[sample + i]), k, is_ordered)
                chance = chance + (flag - prior) * row[first + i]
            for i in range(first + known, near.starts[pattern + 1]):
                chance = chance + (_indicator(load(values, cell + near.jumps[i]), k, is_ordered) - prior) * row[i]
            store(kriged, k, chance)
            store(chances, k, minimum(maximum(chance, 1e-12), 1.0))
        sample += known
        if is_ordered:
            _order_relations(kriged, chances)
        total = splat(np.float32(0))
        for k in range(len(tilts)):
            store(chances, k, load(chances, k) * load(tilts, k))
            total = total + load(chances, k)
        for k in range(len(tilts) if len(sums) else 0):
            chance = load(chances, k) / total
            store(sums[0], k, load(sums[0], k) + (chance - load(kriged, k)))
            store(sums[1], k, load(sums[1], k) + (chance - chance * chance))
        for lane in range(len(lots)):
            lots[lane] = uniform(halves[0, lane], halves[1, lane], (start[0] + x) * strides[0])
        lot, drawn = (load(lots, 0) * 2.0**-32 + 0.5) * total, splat(np.float32(0))
        for k in range(len(tilts) - 1):
            lot = lot - load(chances, k)
            drawn = drawn + is_greater(lot, 0.0)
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
        self.kriging = kriging
        self.field = UnconditionalField(model.scaled(1 / model.sill), problem.grid, problem.grid.box, tile)

    def prepare(self, tile: Box) -> _Plan:
        targets = Targets(tile.cells() * self.problem.grid.steps, np.empty((tile.size, 0)))
        above = self.kriging.estimate(targets)["exceedance"]
        cumulative = np.vstack([np.zeros(tile.size), 1 - above, np.ones(tile.size)]).astype(np.float32)
        return _Plan(tile, self.field.prepare(tile), cumulative.reshape(-1, *tile.array_shape))

    def draw(self, plan: _Plan, batch: Batch) -> Array:
        fields, widths = self.field.draw(plan.probability, batch.keys, plan.tile), np.diff(plan.cumulative, axis=0)
        for field in fields:
            field[...] = np.clip((ndtr(field) - plan.cumulative[:-1]) / np.maximum(widths, 1e-9), 0, 1).sum(axis=0)
        return fields

    def memory(self, tile: Box) -> int:
        return self.field.memory(tile) + 40 * (len(self.kriging.krigings) + 4) * tile.size
