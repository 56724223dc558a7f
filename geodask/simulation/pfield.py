"""P-field simulation (Srivastava, 1992): each cell's kriging distribution, drawn with a correlated field.

Every cell has the right distribution. Their joint one is not the model's: samples become local extremes,
continuity is overstated, and so is the spread of a total.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geodask.errors import InputError, warn
from geodask.kriging.systems import MOST_NEIGHBOURS, SIMPLE, kriging_weights, pack_model
from geodask.model.grid import Box
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.neighbours import build_tree, nearest_rows
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.multigrid import search_metric
from geodask.simulation.unconditional import UnconditionalField

_DEFAULT_NEIGHBOURS = 32
_CELLS_AT_ONCE = 2**14


class Plan(NamedTuple):
    tile: Box
    probability: Array
    weights: list[csr_array]  # (cell, sample), a run of cells each
    deviations: Array


class ProbabilityField(Method):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        grid, count = problem.grid, len(problem.cells)
        default = count if count <= 2 * _DEFAULT_NEIGHBOURS else _DEFAULT_NEIGHBOURS
        self.neighbours = min(problem.neighbours or default, count)
        if self.neighbours > MOST_NEIGHBOURS:
            raise InputError(f"pfield takes at most {MOST_NEIGHBOURS} neighbours, not {self.neighbours:,}.")
        model = problem.probability_model or problem.model
        tile = problem.tile if problem.is_tiled else None
        self.field = UnconditionalField(
            model.scaled(1 / model.sill), grid, grid.box, tile, is_one_of_many=problem.is_one_of_many
        )
        self.covariance_error = self.field.error
        self.metric = search_metric(grid, problem.model)
        self.tree = build_tree(problem.cells @ self.metric.T)
        if count:
            warn("pfield makes the samples local extremes and overstates continuity. For volumes, use spectral.")

    def prepare(self, tile: Box) -> Plan:
        samples, cells = self.problem.cells, tile.cells()
        model = pack_model(self.problem.model, self.problem.grid.steps)
        matrices, variances = [], []
        for targets in np.split(cells, range(_CELLS_AT_ONCE, len(cells), _CELLS_AT_ONCE)):
            rows = nearest_rows(self.tree, targets @ self.metric.T, self.neighbours)
            offsets = (samples[rows] - targets[:, None]).astype(np.int32)
            starts = np.arange(len(targets) + 1) * self.neighbours
            weights, variance = kriging_weights(model, offsets.reshape(-1, 3), starts, SIMPLE)
            if self.neighbours:
                on_sample = ~offsets[:, 0].any(axis=1)
                weights.reshape(rows.shape)[on_sample], variance[on_sample] = np.eye(self.neighbours)[0], 0
            entries = weights.astype(np.float32), rows.ravel().astype(np.int32), starts.astype(np.int32)
            matrices.append(csr_array(entries, shape=(len(targets), len(samples))))
            variances.append(variance)
        deviations = np.sqrt(np.concatenate(variances)).astype(np.float32)
        return Plan(tile, self.field.prepare(tile), matrices, deviations)

    def draw(self, plan: Plan, batch: Batch) -> Array:
        fields, scores = self.field.draw(plan.probability, batch.keys, plan.tile), batch.scores.astype(np.float32)
        flat = fields.reshape(LANES, -1)
        flat *= plan.deviations
        for number, weights in enumerate(plan.weights):
            flat[:, number * _CELLS_AT_ONCE : (number + 1) * _CELLS_AT_ONCE] += (weights @ scores).T
        return fields

    def memory(self, tile: Box) -> int:
        return self.field.memory(tile) + (8 * self.neighbours + 64) * tile.size
