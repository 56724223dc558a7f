"""Creating a store's arrays. Every chunk is written out and carries a checksum."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr

from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.metadata import write_attributes
from geodask.store.small_arrays import array_metadata, write_one_chunk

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


def open_array(location: Location) -> Any:
    # Zarr leaves out a chunk that equals the fill value, which could not be told from a lost one.
    config: Any = {"write_empty_chunks": True}
    path = zarr.storage.StorePath(location.zarr_store())
    return zarr.Array(zarr.AsyncArray((location / "zarr.json").read_json(), path, config=config))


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
