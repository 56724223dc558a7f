"""What every Gaussian simulation method takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from geodask.model.grid import Box, Grid, Triple
from geodask.model.guides import Guide
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.simulation.pulls import Pull


@dataclass(frozen=True, eq=False)
class Problem:
    """A Gaussian field of mean 0 on a grid, known in some cells."""

    grid: Grid
    model: Variogram
    cells: Array  # (n, 3), all different; they may lie outside the grid
    tile_counts: Triple | None = None  # None: the grid is one tile
    neighbours: int | None = None  # None: the method's default
    probability_model: Variogram | None = None
    is_ordinary: bool = False
    is_one_of_many: bool = False  # its model serves a few batches only, so a method should prepare it cheaply

    @property
    def tile(self) -> Triple:
        return self.tile_counts or self.grid.box.counts

    @property
    def is_tiled(self) -> bool:
        return self.tile != self.grid.box.counts


class Batch(NamedTuple):
    """LANES realizations."""

    keys: Array  # of their noise
    scores: Array  # (n, LANES): the field in the known cells, which may differ between realizations
    coupling: Array | None = None  # what `Method.couple` gave
    number: int = 0
    shares: Array | None = None  # (class, LANES), where each realization has its own targets
    guide: Guide | None = None


class Method(ABC):
    """Prepare once for a tile, then draw batches. An instance is small, and is sent to the workers.

    Where every tile depends on all the samples, the method lists `probes` (see `Field`): groups of rows of the
    known cells.
    """

    probes: Sequence[Array] = ()
    # (at any lag, in the variance of the domain mean), for a method that approximates the covariance.
    covariance_error: tuple[float, float] | None = None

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

    def passing_memory(self, tile: Box) -> int:
        """The part of `memory` that is free again for the next field, once this one is drawn."""
        return 0

    def shared_memory(self) -> int:
        """The bytes that a process holds for all tiles."""
        return 0

    def offer(self, batch: Batch) -> Pull | None:
        """Offer the batch's guide the steps that it may steer. A plain Gaussian field also gives its pull."""
        return None

    def probe(self, rows: Array, batch: Batch) -> Any:
        return None

    def couple(self, batch: Batch, probed: list[Any]) -> Array:
        """(n, LANES) numbers that every tile needs."""
        return batch.scores
