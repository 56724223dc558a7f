"""Arrays of one chunk, as Zarr's own files but without its machinery.

Zarr takes several milliseconds for each array, and a field's store has hundreds.
"""

import json
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8

from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.metadata import as_json
from geodask.store.reading import has_valid_checksum

_TEXT, _NUMBERS = {"name": "vlen-utf8", "configuration": {}}, {"name": "bytes", "configuration": {"endian": "little"}}
_CHECKSUM, _CHECKSUM_BYTES = {"name": "crc32c"}, 4
_FILL_VALUES = {"f": "NaN", "b": False, "i": 0, "u": 0}


def write_with_checksum(file: Location, *pieces: bytes | Array) -> None:
    """Arrays go in the order of their memory, and are not copied if that is contiguous."""
    flat: list[Any] = [each if isinstance(each, bytes) else each.ravel("A").view(np.uint8) for each in pieces]
    file.write(*flat, reduce(google_crc32c.extend, flat, 0).to_bytes(_CHECKSUM_BYTES, "little"))


def array_metadata(
    dims: Sequence[str], shape: Sequence[int], chunks: Sequence[int], dtype: Any, attributes: Mapping[str, Any]
) -> dict[str, Any]:
    """Nothing is compressed: simulated floats would shrink by 6–9 %, at twice to four times the time."""
    kind = np.dtype(dtype).kind
    return {
        "shape": as_json(shape),
        "data_type": np.dtype(dtype).name if kind in _FILL_VALUES else "string",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [max(1, int(size)) for size in chunks]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": _FILL_VALUES.get(kind, ""),
        "codecs": [_NUMBERS if kind in _FILL_VALUES else _TEXT, _CHECKSUM],
        "attributes": as_json(dict(attributes)),
        "dimension_names": list(dims),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def _chunk(array: Location, ndim: int) -> Location:
    return array / ("c" + "/0" * ndim)


def write_one_chunk(array: Location, values: Array) -> None:
    if values.dtype.kind in _FILL_VALUES:
        content = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
    else:
        content = bytes(VLenUTF8().encode(values.astype(str).astype(object).ravel()))
    write_with_checksum(_chunk(array, values.ndim), content)


def read_small(array: Location) -> tuple[list[str], Array, dict[str, Any]] | None:
    """Give an array's dimensions, values and attributes; None if it has several chunks, or anything is amiss."""
    try:
        metadata = json.loads((array / "zarr.json").read())
        shape, is_text = metadata["shape"], metadata["data_type"] == "string"
        is_plain = metadata["codecs"] == [_TEXT if is_text else _NUMBERS, _CHECKSUM]
        if not is_plain or shape != metadata["chunk_grid"]["configuration"]["chunk_shape"]:
            return None
        if not has_valid_checksum(content := _chunk(array, len(shape)).read()):
            return None
        content = content[:-_CHECKSUM_BYTES]
        if is_text:
            values = VLenUTF8().decode(content).astype(np.dtypes.StringDType())
        else:
            values = np.frombuffer(content, np.dtype(metadata["data_type"]).newbyteorder("<")).copy()
        return metadata["dimension_names"], values.reshape(shape), metadata["attributes"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
