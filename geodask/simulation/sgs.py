"""Sequential Gaussian simulation (Deutsch and Journel, 1998, V.2.3), solved once and replayed.

Visit every cell; krige it from the nearest samples and cells already simulated; draw from that normal
distribution. The weights depend on the path and not on the values, so realizations share them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.kriging.systems import MOST_NEIGHBOURS, SIMPLE, kriging_weights, pack_model
from geodask.model.grid import Box, triple
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, empty_rows
from geodask.numerics.neighbours import build_tree
from geodask.simulation import multigrid
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.sgs_kernels import Neighbourhoods, find_neighbourhoods, lanes_to_fields, replay

_CELL = np.dtype((np.void, 4 * LANES))  # as one item, its lanes are copied at once


def default_neighbours(strides: Array) -> int:
    """64 on the full grid and up to 160 on coarse lattices, which set the spread of a total and cost little."""
    return min(round(64 * float(strides.prod(dtype=float)) ** 0.25), 160)


class Level(NamedTuple):
    lattice: multigrid.Lattice
    window: Box
    near: Neighbourhoods
    weights: Array
    deviations: Array


class Plan(NamedTuple):
    tile: Box
    levels: list[Level]


class SequentialGaussian(Method):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        grid, known = problem.grid, problem.grid.size + len(problem.cells)
        if min(problem.neighbours or 0, known) > MOST_NEIGHBOURS:
            raise InputError(
                f'sgs takes at most {MOST_NEIGHBOURS} neighbours, not {problem.neighbours:,}. For all, use "lu".'
            )
        self.metric = multigrid.search_metric(grid, problem.model)
        self.tree = build_tree(problem.cells @ self.metric.T)
        self.path = []
        for strides, axis in multigrid.refinements(grid, self.metric):
            count = problem.neighbours or default_neighbours(strides)
            self.path.append(multigrid.build_lattice(grid, self.metric, strides, axis, min(count, known)))

    def prepare(self, tile: Box) -> Plan:
        cells, levels = self.problem.cells, []
        for lattice, window in zip(self.path, multigrid.windows(self.problem.grid, self.path, tile), strict=True):
            most_samples = min(len(cells), self._most_samples(lattice))
            holds_sample = _mark_samples(cells, lattice.strides, window)
            near, offsets = find_neighbourhoods(
                lattice, np.array(window.start), holds_sample, cells, self.tree, self.metric, most_samples
            )
            levels.append(Level(lattice, window, near, *self._solve(offsets, near, holds_sample)))
        return Plan(tile, levels)

    def draw(self, plan: Plan, batch: Batch) -> Array:
        scores = np.ascontiguousarray(batch.scores, dtype=np.float32)
        return self._walk(plan, lambda number, values: self._replay(values, plan.levels[number], scores, batch.keys))

    def _walk(self, plan: Plan, visit: Callable[[int, Array], None]) -> Array:
        """From the coarsest lattice down, let `visit` fill in the new cells of each."""
        values = np.empty(0)
        for number, level in enumerate(plan.levels):
            coarse, values = values, empty_rows(level.window.size, np.float32).reshape(*level.window.array_shape, LANES)
            if number:
                here, there = shared_cells(level, plan.levels[number - 1])
                values.view(_CELL)[here] = coarse.view(_CELL)[there]
            visit(number, values)
        fields = np.empty((LANES, *plan.tile.array_shape), dtype=np.float32)
        lanes_to_fields(values, np.subtract(plan.tile.start, level.window.start), fields)
        return fields

    def _solve(self, offsets: Array, near: Neighbourhoods, holds_sample: Array) -> tuple[Array, Array]:
        return self._weigh(self.problem.model, offsets, near, holds_sample)

    def _weigh(
        self, model: Variogram, offsets: Array, near: Neighbourhoods, holds_sample: Array
    ) -> tuple[Array, Array]:
        # As in GSLIB, ordinary kriging waits for four neighbours.
        fewest = 4 if self.problem.is_ordinary else SIMPLE
        weights, variances = kriging_weights(pack_model(model, self.problem.grid.steps), offsets, near.starts, fewest)
        _copy_samples(near, holds_sample, weights, variances)
        return weights.astype(np.float32), np.sqrt(variances).astype(np.float32)

    def _replay(self, values: Array, level: Level, scores: Array, keys: Array) -> None:
        start = np.array(level.window.start)
        replay(values, level.near, level.weights, level.deviations, scores, keys, start, level.lattice.strides)

    def _most_samples(self, lattice: multigrid.Lattice) -> int:
        # Left to themselves, the samples of one well would crowd out the cells already simulated.
        return lattice.neighbours if self.problem.neighbours else max(1, lattice.neighbours * 2 // 3)

    def memory(self, tile: Box) -> int:
        windows = multigrid.windows(self.problem.grid, self.path, tile)
        most = self.path[-1].neighbours
        # Patterns repeat down a vertical well, so it is the wells that count, not their samples.
        is_near = tile.grown(np.array(tile.counts)).holds(self.problem.cells)
        wells = len(np.unique(self.problem.cells[is_near, :2], axis=0))
        patterns = min(windows[-1].size, windows[-1].size // 100 + (3 if tile.counts[2] == 1 else 12) * most * wells)
        return (6 * LANES + 12) * windows[-1].size + 4 * LANES * tile.size + 24 * most * patterns


def shared_cells(level: Level, coarser: Level) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Where the cells that a level takes over from the coarser one lie, in the arrays of each."""
    ratio = coarser.lattice.strides // level.lattice.strides
    start, stop = -(-np.array(level.window.start) // ratio), -(-np.array(level.window.stop) // ratio)
    first = start * ratio - level.window.start
    here = tuple(slice(first[axis], None, ratio[axis]) for axis in (2, 1, 0))
    return here, Box(triple(start), triple(stop)).slices_in(coarser.window)


def _mark_samples(cells: Array, strides: Array, window: Box) -> Array:
    on_lattice = cells[np.all(cells % strides == 0, axis=1)] // strides
    marks = np.zeros(window.array_shape, dtype=np.bool_)
    marks.flat[window.flat_index(on_lattice[window.holds(on_lattice)])] = True
    return marks


def _copy_samples(near: Neighbourhoods, holds_sample: Array, weights: Array, variances: Array) -> None:
    """A cell that holds a sample has that sample as its only neighbour, and takes its value."""
    patterns = near.patterns[holds_sample & (near.patterns >= 0)]
    weights[near.starts[patterns]], variances[patterns] = 1.0, 0.0
