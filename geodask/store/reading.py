"""Opening a store so that a lost chunk is an error. Plain Zarr would read it as NaN."""

import re
from typing import Any

import zarr
from zarr.storage import WrapperStore

from geodask.errors import InputError
from geodask.store.location import Location

_CHUNK_KEY = re.compile(r"(?P<array>.*)/c/(?P<index>\d+(?:/\d+)*)")


class DamagedStoreError(InputError):
    def __init__(self, location: object, what: str = "") -> None:
        super().__init__(
            f"{location} is damaged: {what}. `geodask verify` lists the damage, and `geodask run` repairs it."
            if what
            else location  # a copy that was pickled on a worker
        )


class GridLayout:
    """Which chunks of the arrays on the grid are written: those of the tiles with an active cell."""

    def __init__(self, attributes: dict[str, Any]) -> None:
        layout = attributes.get("layout") or {}
        self.arrays: dict[str, int] = layout.get("arrays", {})  # path: its number of grid axes
        self.tile, self.chunk = layout.get("tile", ()), layout.get("chunk", ())
        self.skipped = {tuple(index) for index in layout.get("skipped_tiles", [])}
        self.skipped_columns = {tuple(index) for index in layout.get("skipped_columns", [])}

    def is_written(self, array: str, chunk_index: tuple[int, ...]) -> bool:
        if array not in self.arrays:
            return True
        along = chunk_index[::-1][: self.arrays[array]]
        tile = tuple(index * self.chunk[axis] // self.tile[axis] for axis, index in enumerate(along))
        return tile not in (self.skipped if len(tile) == 3 else self.skipped_columns)


class StrictStore(WrapperStore):
    def __init__(self, location: Location, layout: GridLayout) -> None:
        super().__init__(location.zarr_store(read_only=True))
        self.location, self.layout = location, layout

    def with_read_only(self, read_only: bool = False) -> "StrictStore":
        return self

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        return self._checked(key, await self._store.get(key, prototype, byte_range))

    def get_sync(self, key: str, **options: Any) -> Any:
        return self._checked(key, self._store.get_sync(key, **options))

    def _checked(self, key: str, content: Any) -> Any:
        chunk = _CHUNK_KEY.fullmatch(key)
        if chunk and content is None:
            if self.layout.is_written(chunk["array"], tuple(map(int, chunk["index"].split("/")))):
                raise DamagedStoreError(self.location, f"the chunk {key} is missing")
        elif chunk and not has_valid_checksum(content.as_numpy_array()):
            raise DamagedStoreError(self.location, f"the chunk {key} is corrupt")
        return content


def has_valid_checksum(content: Any) -> bool:
    import google_crc32c

    # A message with its CRC-32C appended always has this checksum.
    return len(content) > 4 and google_crc32c.value(bytes(content)) == 0x48674BC7


def open_root(location: Location, attributes: dict[str, Any]) -> Any:
    return zarr.open_group(StrictStore(location, GridLayout(attributes)), mode="r", use_consolidated=False)
