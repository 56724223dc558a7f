"""Polygons and lines in ESRI's shapefiles."""

import io
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError
from geodask.io.files import companion
from geodask.io.understood import understood
from geodask.model.polygons import Outline, encloses_area
from geodask.numerics.arrays import Array


def read_shapes(path: Path, *, with_records: bool) -> list[tuple[dict[str, Any], list[Array]]]:
    """Give each shape's record, and its parts as (n, 3)."""
    import shapefile

    content, index = path.read_bytes(), companion(path, ".shx")
    try:
        (stated_words,) = struct.unpack_from(">i", content, 24)  # the file's length, in words of 16 bits
        if 2 * stated_words > len(content):
            raise ValueError("it is shorter than its header says")
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(
                shp=io.BytesIO(content), **({"shx": io.BytesIO(index.read_bytes())} if index else {})
            )
            # An editor leaves old shapes in the file, and only the index tells which are in use.
            every = [reader.shape(number) for number in range(len(reader))] if index else list(reader.iterShapes())
            kept = [n for n, is_kept in enumerate(_are_kept(path, len(every))) if is_kept and len(every[n].points)]
            table = companion(path, ".dbf") if with_records else None
            records = shapefile.Reader(dbf=io.BytesIO(table.read_bytes()), encodingErrors="replace") if table else None
            shapes = [(records.record(n).as_dict() if records is not None else {}, _parts_of(every[n])) for n in kept]
    except Exception as error:  # pyshp lets out whatever a damaged record causes
        raise InputError(f"{path} is a shapefile, cut off or damaged ({str(error)[:80]}). Copy it again.") from None
    understood(path, rows=f"{len(shapes):,} of {len(every):,} shapes")
    return shapes


def _parts_of(shape: Any) -> list[Array]:
    points = np.array(shape.points)[:, :2]
    levels = np.array(getattr(shape, "z", ()), dtype=float)
    points = np.column_stack([points, levels if len(levels) else np.full(len(points), np.nan)])
    return np.split(points, list(shape.parts)[1:])


def read_shapefile(path: Path) -> Outline:
    outline = [[part[:, :2] for part in parts] for _, parts in read_shapes(path, with_records=False)]
    rings = [ring for rings in outline for ring in rings]
    if not rings or not all(map(_is_closed_ring, rings)):
        raise InputError(f"{path} holds points, open lines or nothing. Export the outline as polygons.")
    return [[ring[:-1] for ring in rings] for rings in outline]


def _are_kept(path: Path, count: int) -> list[bool]:
    """The .dbf marks a deleted shape with a star at the start of its record. Nothing else of it need be decoded."""
    if (table := companion(path, ".dbf")) is None:
        return [True] * count
    records, start, length = struct.unpack_from("<4xIHH", content := table.read_bytes())
    if records != count or len(marks := content[start::length][:count]) != count:
        raise ValueError(f"{table.name} does not have a record for each of its {count} shapes")
    return [mark != ord("*") for mark in marks]


def _is_closed_ring(ring: Array) -> bool:
    return bool(np.isfinite(ring).all() and np.allclose(ring[0], ring[-1], rtol=0, atol=1e-6) and encloses_area(ring))
