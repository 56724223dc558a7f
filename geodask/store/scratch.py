"""Arrays that one stage of a run leaves for the next. They are deleted when the store is complete."""

import io
import zipfile
from collections.abc import Sequence

import numpy as np

from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.reading import DamagedStoreError


class Scratch:
    def __init__(self, store: Location) -> None:
        self.store, self.location = store, store / "scratch"

    def save(self, key: str, arrays: Sequence[Array] = ()) -> None:
        """With no arrays, it only marks a task as done."""
        content = io.BytesIO()
        np.savez(content, *arrays)  # a zip file, so it has checksums
        (self.location / key).write(content.getvalue())

    def load(self, key: str) -> list[Array]:
        try:
            with np.load(io.BytesIO((self.location / key).read())) as content:
                return [content[name] for name in content.files]
        except (FileNotFoundError, ValueError, EOFError, zipfile.BadZipFile):
            (self.location / key).remove()
            raise DamagedStoreError(self.store, f"scratch/{key} was lost or corrupt") from None

    def keys(self, folder: str) -> set[str]:
        return {f"{folder}/{key}" for key in (self.location / folder).keys()}  # noqa: SIM118
