"""Polygons in ESRI's shapefiles. The .shp alone is read."""

import io
import struct
import warnings
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.model.polygons import Outline, encloses_area
from geodask.numerics.arrays import Array


def read_shapefile(path: Path) -> Outline:
    import shapefile

    content = path.read_bytes()
    try:
        (stated_words,) = struct.unpack_from(">i", content, 24)  # the file's length, in words of 16 bits
        if 2 * stated_words > len(content):
            raise ValueError("it is shorter than its header says")
        with warnings.catch_warnings(action="ignore"):
            shapes = [shape for shape in shapefile.Reader(shp=io.BytesIO(content)).iterShapes() if len(shape.points)]
            outline = [np.split(np.array(shape.points)[:, :2], list(shape.parts)[1:]) for shape in shapes]
    except Exception as error:  # pyshp lets out whatever a damaged record causes
        raise InputError(f"{path} is a shapefile, cut off or damaged ({str(error)[:80]}). Copy it again.") from None
    rings = [ring for rings in outline for ring in rings]
    if not rings or not all(map(_is_closed_ring, rings)):
        raise InputError(f"{path} holds points, open lines or nothing. Export the outline as polygons.")
    return [[ring[:-1] for ring in rings] for rings in outline]


def _is_closed_ring(ring: Array) -> bool:
    return bool(np.isfinite(ring).all() and np.allclose(ring[0], ring[-1], rtol=0, atol=1e-6) and encloses_area(ring))
