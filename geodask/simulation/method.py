"""What every Gaussian simulation method takes and gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from geodask.model.grid import Box, Grid
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """A Gaussian field of mean 0 on a grid, known in some cells."""

    grid: Grid
    model: Variogram
    cells: Array  # (n, 3), all different; they may lie outside the grid
    is_tiled: bool = False
    neighbours: int | None = None  # None: the method's default
    probability_model: Variogram | None = None


class Batch(NamedTuple):
    """LANES realizations."""

    keys: Array  # of their noise
    scores: Array  # (n, LANES): the field in the known cells, which may differ between realizations


class Method(ABC):
    """Prepare once for a tile, then draw batches. An instance is small, and is sent to the workers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def prepare(self, tile: Box) -> Any:
        """Whatever does not depend on the realization."""

    @abstractmethod
    def draw(self, plan: Any, batch: Batch) -> Array:
        """The tile's fields as float32 (LANES, z, y, x)."""

    @abstractmethod
    def memory(self, tile: Box) -> int:
        """The bytes that preparing and drawing this tile take at their peak."""
