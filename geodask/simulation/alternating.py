"""Several variogram models in one ensemble: each batch of realizations takes the next in turn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geodask.model.grid import Box
from geodask.numerics.arrays import Array
from geodask.numerics.once import Once
from geodask.simulation.method import Batch, Method, Problem


class Alternating(Method):
    def __init__(self, problem: Problem, methods: Sequence[Method]) -> None:
        super().__init__(problem)
        self.methods, self.probes = methods, methods[0].probes
        for method in methods:
            method.probes = self.probes  # any grouping of the samples serves
        if errors := [method.covariance_error for method in methods if method.covariance_error]:
            self.covariance_error = tuple(np.max(errors, axis=0).tolist())

    def prepare(self, tile: Box) -> tuple[Box, list[Once]]:
        return tile, [Once() for _ in self.methods]

    def draw(self, plan: tuple[Box, list[Once]], batch: Batch) -> Array:
        (tile, plans), turn = plan, batch.number % len(self.methods)
        return self.methods[turn].draw(plans[turn].get(lambda: self.methods[turn].prepare(tile)), batch)

    def probe(self, rows: Array, batch: Batch) -> Any:
        return self.methods[batch.number % len(self.methods)].probe(rows, batch)

    def couple(self, batch: Batch, probed: list[Any]) -> Array:
        return self.methods[batch.number % len(self.methods)].couple(batch, probed)

    def memory(self, tile: Box) -> int:
        return sum(method.memory(tile) for method in self.methods)

    def shared_memory(self) -> int:
        return sum(method.shared_memory() for method in self.methods)
