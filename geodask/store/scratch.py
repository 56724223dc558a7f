"""Arrays that one stage of a run leaves for the next. They are deleted when the store is complete."""

import io
from collections.abc import Sequence

import numpy as np

from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.reading import DamagedStoreError, has_valid_checksum
from geodask.store.small_arrays import CHECKSUM_BYTES, with_checksum


class Scratch:
    def __init__(self, store: Location) -> None:
        self.store, self.location = store, store / "scratch"

    def save(self, key: str, arrays: Sequence[Array] = ()) -> None:
        """With no arrays, it only marks a task as done."""
        file = io.BytesIO()
        for array in arrays:
            np.save(file, array)
        (self.location / key).write(with_checksum(file.getvalue()))

    def load(self, key: str) -> list[Array]:
        try:
            content = (self.location / key).read()
        except FileNotFoundError:
            content = b""
        if not has_valid_checksum(content):
            (self.location / key).remove()
            raise DamagedStoreError(self.store, f"scratch/{key} was lost or corrupt")
        file, arrays = io.BytesIO(content), []
        while file.tell() < len(content) - CHECKSUM_BYTES:
            arrays.append(np.load(file))
        return arrays

    def keys(self, folder: str) -> set[str]:
        return {f"{folder}/{key}" for key in (self.location / folder).keys()}  # noqa: SIM118
