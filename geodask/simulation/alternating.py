"""Several variogram models in one ensemble: each batch of realizations takes the next in turn."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from geodask.errors import collected_warnings
from geodask.model.grid import Box
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.once import Recent
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.pulls import Pull

# What a process may keep of the turns' factors, and of their plans for a tile. What does not fit is made again.
_KEPT_BYTES = 2**27
# Another turn's model may need a wider margin than the first's.
_MARGIN = 1.5


class Alternating(Method):
    """A turn's method is made when a batch first needs it, on the worker that draws that batch."""

    def __init__(self, problem: Problem, models: Sequence[Variogram], kind: Callable[[Problem], Method]) -> None:
        super().__init__(problem := replace(problem, is_one_of_many=True))
        self.models, self.kind = models, kind
        self.first = kind(replace(problem, model=models[0]))
        self.probes, self.covariance_error = self.first.probes, self.first.covariance_error
        self._kept = self._turns_that_fit(self._bytes_of_a_turn())
        self._methods: Recent[Method] = Recent(self._kept)

    def _bytes_of_a_turn(self) -> int:
        return self.first.shared_memory() + 16 * math.prod(self.problem.tile)

    def _turns_that_fit(self, size: int) -> int:
        return min(len(self.models), max(1, _KEPT_BYTES // max(size, 1)))

    def method_of(self, batch: int) -> Method:
        turn = batch % len(self.models)
        return self._methods.get(turn, lambda: self._make(turn))

    def _make(self, turn: int) -> Method:
        if turn == 0 and self._kept == len(self.models):
            return self.first
        with collected_warnings():  # the first has given them
            method = self.kind(replace(self.problem, model=self.models[turn]))
        method.probes = self.probes  # any grouping of the samples serves
        return method

    def prepare(self, tile: Box) -> tuple[Box, Recent]:
        return tile, Recent(self._turns_that_fit(self.first.memory(tile)))

    def draw(self, plan: tuple[Box, Recent], batch: Batch) -> Array:
        (tile, plans), method = plan, self.method_of(batch.number)
        return method.draw(plans.get(batch.number % len(self.models), lambda: method.prepare(tile)), batch)

    def offer(self, batch: Batch) -> Pull | None:
        return self.method_of(batch.number).offer(batch)

    def probe(self, rows: Array, batch: Batch) -> Any:
        return self.method_of(batch.number).probe(rows, batch)

    def couple(self, batch: Batch, probed: list[Any]) -> Array:
        return self.method_of(batch.number).couple(batch, probed)

    def memory(self, tile: Box) -> int:
        plans = self._kept_plans(tile) * self.problem.is_tiled
        return round(_MARGIN * self.first.memory(tile)) + plans + self._bytes_of_a_turn()

    def passing_memory(self, tile: Box) -> int:
        return round(_MARGIN * self.first.passing_memory(tile))

    def shared_memory(self) -> int:
        """With one tile, all threads share its plans."""
        plans = 0 if self.problem.is_tiled else self._kept_plans(self.problem.grid.box)
        return (self._kept - 1) * self._bytes_of_a_turn() + plans

    def _kept_plans(self, tile: Box) -> int:
        """Give the bytes of those beside the one in use."""
        peak = self.first.memory(tile)
        one = peak - self.first.passing_memory(tile) - 4 * LANES * tile.size
        return round(_MARGIN * one * (self._turns_that_fit(peak) - 1))
