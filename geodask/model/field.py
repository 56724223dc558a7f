"""A simulated variable, as the engine sees it: something that draws a batch of a tile."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geodask.model.grid import Box, Grid
from geodask.model.guides import Course, Guide
from geodask.numerics.arrays import Array
from geodask.numerics.sums import sum_each


@dataclass
class Workspace:
    """One batch of one tile, while its variables are drawn."""

    tile: Box
    batch: int
    remember: Callable[[Hashable, Callable[[], Any]], Any]  # makes a thing once for this tile
    active: Array | None = None  # (z, y, x); None where every cell is
    couplings: dict[str, Array] = field(default_factory=dict)
    surveys: dict[str, list[Array]] = field(default_factory=dict)  # what was found on the batch's whole maps
    values: dict[str, Array] = field(default_factory=dict)
    scores: dict[str, Array] = field(default_factory=dict)  # of the variables that others correlate with
    sums: dict[str, Array] = field(default_factory=dict)  # for the ledger: (LANES, ...) each
    course: Course = field(default_factory=Course)

    def guide(self, name: str) -> Guide:
        return Guide(self.course, (name, 0))

    def sum_active(self, fields: Array) -> Array:
        """Each realization's sum over the active cells, in float64."""
        return sum_each(fields, None if self.active is None else np.broadcast_to(self.active, fields.shape[1:]))


class Field(ABC):
    """A variable that draws its realizations a tile and a batch at a time.

    Where every tile depends on all the samples, a field has `probes`. For each batch the engine then calls
    `probe` on every one of them, `couple` on their results, and only then `draw`.
    """

    name: str

    @property
    @abstractmethod
    def grid(self) -> Grid: ...

    @abstractmethod
    def draw(self, space: Workspace) -> Array:
        """The values as float32 (LANES, z, y, x)."""

    @abstractmethod
    def memory(self, tile: Box) -> int:
        """The bytes that drawing this tile takes at its peak."""

    def passing_memory(self, tile: Box) -> int:
        """The part of `memory` that is free again for the next field, once this one is drawn."""
        return 0

    def shared_memory(self) -> int:
        """The bytes that a process holds for all tiles."""
        return 0

    @property
    def columns(self) -> dict[str, int]:
        """The names and widths of the sums that `draw` leaves in the workspace."""
        return {}

    def offer(self, batch: int, guide: Guide) -> None:
        """Offer the steps of a batch's draw that may be steered. `draw` then takes them from `space.guide`."""
        return

    @property
    def probes(self) -> int:
        return 0

    def probe(self, number: int, batch: int) -> Any:
        return None

    def couple(self, batch: int, probed: list[Any]) -> Array:
        return np.empty(0)
