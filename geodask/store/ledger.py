"""The record of the work that is done: one chunk for each tile and batch, written after its fields.

A chunk holds that tile's part of each realization's sums, from which the totals and checks are added up.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.metadata import write_attributes
from geodask.store.writing import create_array, open_array


@dataclass(frozen=True, eq=False)
class Ledger:
    store: Location
    columns: dict[str, int]  # the width of each named sum
    batch_size: int

    @property
    def location(self) -> Location:
        return self.store / "ledger/sums"

    @cached_property
    def _array(self) -> Any:
        return open_array(self.location)

    def create(self, tiles: int, batches: int) -> None:
        write_attributes(self.store / "ledger", {})
        width = sum(self.columns.values())
        shape, chunks = (tiles, batches * self.batch_size, width), (1, self.batch_size, width)
        dims = ("tile", "realization", "column")
        create_array(self.location, dims, shape, chunks, np.float64, {"columns": list(self.columns.items())})

    def record(self, tile: int, batch: int, sums: Mapping[str, Array]) -> None:
        """Sums that are not given are 0."""
        shapes = {name: (self.batch_size, width) for name, width in self.columns.items()}
        parts = [sums[name].reshape(shape) if name in sums else np.zeros(shape) for name, shape in shapes.items()]
        self._array[tile, batch * self.batch_size : (batch + 1) * self.batch_size] = np.hstack(parts)

    def read(self, tile: int, batch: int) -> dict[str, Array]:
        """Give what was recorded, under the names that the stored array itself lists."""
        stored = replace(self, columns=dict((self.location / "zarr.json").read_json()["attributes"]["columns"]))
        return stored.split(self._array[tile, batch * self.batch_size : (batch + 1) * self.batch_size])

    def chunk(self, tile: int, batch: int) -> Location:
        return self.location / f"c/{tile}/{batch}/0"

    def done_batches(self, tile: int) -> set[int]:
        keys = (key.split("/") for key in (self.location / f"c/{tile}").keys())  # noqa: SIM118
        return {int(key[0]) for key in keys if key[1:] == ["0"]}

    def split(self, rows: Array) -> dict[str, Array]:
        """The named sums in rows of the ledger, each (realization, width)."""
        edges = np.cumsum(list(self.columns.values()))[:-1]
        return dict(zip(self.columns, np.split(rows, edges, axis=1), strict=True))
