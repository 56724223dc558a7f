"""Arrays that one stage of a run leaves for the next. They are deleted when the store is complete.

A file holds a line of JSON with each array's shape, type and order, then their bytes, then a checksum. NumPy's own
header is parsed as Python, which before 3.11.8 can fail in two threads at once (CPython gh-106905).
"""

import io
import json
from collections.abc import Sequence

import numpy as np

from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.reading import DamagedStoreError, has_valid_checksum
from geodask.store.small_arrays import write_with_checksum


class Scratch:
    def __init__(self, store: Location) -> None:
        self.store, self.location = store, store / "scratch"

    def save(self, key: str, arrays: Sequence[Array] = ()) -> None:
        """With no arrays, it only marks a task as done."""
        layouts = [(array.shape, array.dtype.str, "F" if np.isfortran(array) else "C") for array in arrays]
        write_with_checksum(self.location / key, json.dumps(layouts).encode() + b"\n", *arrays)

    def load(self, key: str) -> list[Array]:
        try:
            content = (self.location / key).read()
        except FileNotFoundError:
            content = b""
        if not has_valid_checksum(content):
            (self.location / key).remove()
            raise DamagedStoreError(self.store, f"scratch/{key} was lost or corrupt")
        file = io.BytesIO(content)
        arrays = [np.empty(*layout) for layout in json.loads(file.readline())]
        for array in arrays:
            file.readinto(array.ravel("A").data)
        return arrays

    def keys(self, folder: str) -> set[str]:
        return {f"{folder}/{key}" for key in (self.location / folder).keys()}  # noqa: SIM118
