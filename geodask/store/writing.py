"""Creating a store's arrays. Every chunk is written out and carries a checksum."""

import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr

from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.metadata import write_attributes
from geodask.store.small_arrays import array_metadata, write_one_chunk, write_with_checksum

_SMALL_CHUNK = 2**20


@dataclass
class Group:
    """A group that is small enough to be written whole. `arrays` maps a name to (dims, values, attributes)."""

    arrays: dict[str, tuple[tuple[str, ...], Array, dict[str, Any]]] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)

    def add(self, name: str, dims: str | Sequence[str], values: Any, **attributes: Any) -> "Group":
        """An array with the name of its one dimension is that dimension's coordinate."""
        dims = (dims,) if isinstance(dims, str) else tuple(dims)
        self.arrays[name] = (dims, np.asarray(values), attributes)
        return self


def create_array(
    location: Location,
    dims: Sequence[str],
    shape: Sequence[int],
    chunks: Sequence[int],
    dtype: Any,
    attributes: Mapping[str, Any],
) -> None:
    """Write the metadata alone. Chunks that are already there stay, which is how an ensemble grows."""
    metadata = array_metadata(dims, shape, chunks, dtype, attributes)
    (location / "zarr.json").write(json.dumps(metadata).encode())


class _StoredArray:
    """Whole chunks of floats go straight to a local disk. Zarr would pass each through its event loop and a thread."""

    def __init__(self, location: Location) -> None:
        self._location, metadata = location, (location / "zarr.json").read_json()
        # Zarr leaves out a chunk that equals the fill value, which could not be told from a lost one.
        config: Any = {"write_empty_chunks": True}
        self._zarr: Any = zarr.Array(
            zarr.AsyncArray(metadata, zarr.storage.StorePath(location.zarr_store()), config=config)
        )

    def __getitem__(self, index: Any) -> Any:
        return self._zarr[index]

    def __setitem__(self, index: Any, values: Array) -> None:
        chunk, dtype = self._zarr.chunks, self._zarr.dtype.newbyteorder("<")
        spans = _whole_chunks(index, self._zarr.shape, chunk)
        if not (spans and self._location.is_local and dtype.kind == "f"):
            self._zarr[index] = values
            return
        values = values.reshape([len(span) for span in spans])
        for corner in itertools.product(*(span[::size] for span, size in zip(spans, chunk, strict=True))):
            places = zip(corner, spans, chunk, strict=True)
            part = values[*(slice(first - span.start, first - span.start + size) for first, span, size in places)]
            if part.shape != chunk:
                whole = np.full(chunk, np.nan, dtype=dtype)
                whole[*map(slice, part.shape)] = part
                part = whole
            key = "/".join(str(first // size) for first, size in zip(corner, chunk, strict=True))
            write_with_checksum(self._location / f"c/{key}", np.ascontiguousarray(part, dtype=dtype))


def open_array(location: Location) -> Any:
    return _StoredArray(location)


def _whole_chunks(index: Any, shape: Sequence[int], chunk: Sequence[int]) -> list[range] | None:
    """Give an index of numbers, slices and a leading ellipsis as a span of each axis; None if it cuts a chunk."""
    given, spans = list(index) if isinstance(index, tuple) else [index], []
    if given[0] is ...:
        given[:1] = [slice(None)] * (len(shape) - len(given) + 1)
    for each, length, size in zip(given + [slice(None)] * (len(shape) - len(given)), shape, chunk, strict=True):
        spans.append(span := range(length)[each if isinstance(each, slice) else slice(each, each + 1)])
        if span.step != 1 or span.start % size or (span.stop % size and span.stop < length):
            return None
    return spans


def _stored_shape(array: Location) -> Any:
    """Give None if there is no such array. One of the same shape is written over, which two runs may do at once."""
    try:
        return (array / "zarr.json").read_json()["shape"]
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        return "damaged"


def write_group(store: Location, path: str, group: Group) -> None:
    parts = path.split("/")
    for depth in range(1, len(parts)):
        if not (store / "/".join(parts[:depth]) / "zarr.json").exists():
            write_attributes(store / "/".join(parts[:depth]), {})
    write_attributes(store / path, group.attributes)
    for name, (dims, values, attributes) in group.arrays.items():
        rows = max(1, _SMALL_CHUNK // max(1, values[:1].size))
        chunks = (min(rows, len(values)), *values.shape[1:])
        if _stored_shape(store / path / name) not in (None, list(values.shape)):
            (store / path / name).remove()
        create_array(store / path / name, dims, values.shape, chunks, values.dtype, attributes)
        if rows < len(values):
            open_array(store / path / name)[...] = values
        elif values.size:
            write_one_chunk(store / path / name, values)
