"""Exact Gaussian simulation: an unconditional field, plus the kriging of its misfit at the samples.

Journel and Huijbregts (1978, VII.A). All the samples are in one kriging system, so the spread of any total
is right. On tiles that system needs the field at every sample first, which the probes supply.
"""

from typing import Any, NamedTuple

import numpy as np

from geodask.kriging.dense import MOST_POINTS, covariance_factor, solve_factored
from geodask.kriging.dual import DualSum
from geodask.model.grid import Box, group_cells
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.once import Once
from geodask.simulation.many_samples import ManySamples
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.pulls import Pull
from geodask.simulation.unconditional import UnconditionalField


class Plan(NamedTuple):
    tile: Box
    box: Box  # where the unconditional field is drawn
    unconditional: Array
    kriging: DualSum


class Spectral(Method):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        grid, cells = problem.grid, problem.cells
        self.many = ManySamples(problem.model, grid, cells) if len(cells) > MOST_POINTS else None
        self.box = Box.around(np.vstack([cells, grid.box.start, np.array(grid.box.stop) - 1]))
        self.in_one_box = not problem.is_tiled and self.box.size <= max(2 * grid.size, 2**16)
        if self.in_one_box:
            self.field = UnconditionalField(problem.model, grid, self.box, is_one_of_many=problem.is_one_of_many)
        else:
            self.field = UnconditionalField(
                problem.model, grid, grid.box, problem.tile, is_one_of_many=problem.is_one_of_many
            )
            self.probes = self._group_samples()
        self.covariance_error = self.field.error
        self._factor: Once[Array] = Once()

    def prepare(self, tile: Box) -> Plan:
        box, problem = self.box if self.in_one_box else tile, self.problem
        kriging = DualSum(problem.model, problem.grid, problem.cells, tile).prepare()
        return Plan(tile, box, self.field.prepare(box), kriging)

    def draw(self, plan: Plan, batch: Batch) -> Array:
        fields, weights = self.field.draw(plan.unconditional, batch.keys, plan.box), batch.coupling
        if weights is None:
            at_samples = fields.reshape(LANES, -1)[:, plan.box.flat_index(self.problem.cells)].T
            if steered := batch.guide and batch.guide.take("noise"):
                pull, deviates = steered
                at_samples = pull.apply(fields, at_samples, deviates)
            weights = self._solve(batch.scores - at_samples)
        fields = np.ascontiguousarray(fields[(slice(None), *plan.tile.slices_in(plan.box))])
        plan.kriging.add_to(fields, weights)
        if batch.guide:
            batch.guide.record(fields)
        return fields

    def offer(self, batch: Batch) -> Pull | None:
        if self.many or not self.in_one_box or not batch.guide or (weights := batch.guide.weights) is None:
            return None
        pull = Pull.of(self.problem.model, self.problem.grid, self.box, self.problem.cells, weights, self._solve)
        batch.guide.offer("noise", pull.variance, pull)
        return pull

    def _solve(self, misfits: Array) -> Array:
        if self.many:
            return self.many.solve(misfits)
        points = self.problem.cells * self.problem.grid.steps
        factor = self._factor.get(lambda: covariance_factor(self.problem.model, points))
        return solve_factored(factor, misfits)

    def probe(self, rows: Array, batch: Batch) -> Array:
        cells = self.problem.cells[rows]
        box = Box.around(cells)
        fields = self.field.draw(self.field.prepare(box), batch.keys, box)
        return fields.reshape(LANES, -1)[:, box.flat_index(cells)].T

    def couple(self, batch: Batch, probed: list[Any]) -> Array:
        at_samples = np.empty(batch.scores.shape)
        at_samples[np.concatenate(self.probes)] = np.concatenate(probed)
        return self._solve(batch.scores - at_samples)

    def _group_samples(self) -> list[Array]:
        """Tile by tile; or well by well, where a few halos cost less than the box around them all."""
        cells, groups = self.problem.cells, []

        def cost(parts: list[Array]) -> int:
            return sum(self.field.short.padded_size(Box.around(cells[rows])) + 10_000 for rows in parts)

        for rows in group_cells(cells, self.problem.tile):
            wells = [rows[well] for well in group_cells(cells[rows], (1, 1, self.problem.tile[2]))]
            groups += min([rows], wells, key=cost)
        return groups

    def memory(self, tile: Box) -> int:
        box, problem = self.box if self.in_one_box else tile, self.problem
        cropped = 4 * LANES * tile.size * (box != tile)
        kriging = DualSum(problem.model, problem.grid, problem.cells, tile).memory()
        return self.field.memory(box) + cropped + kriging + (self.many.memory() if self.many else 0)

    def passing_memory(self, tile: Box) -> int:
        kriging = DualSum(self.problem.model, self.problem.grid, self.problem.cells, tile).kept_memory()
        amplitudes = self.field.kept_memory(self.box if self.in_one_box else tile)
        return self.memory(tile) - 4 * LANES * tile.size - kriging - amplitudes

    def shared_memory(self) -> int:
        return self.many.shared_memory() if self.many else 8 * len(self.problem.cells) ** 2
