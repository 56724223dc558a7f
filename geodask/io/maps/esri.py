"""Rasters in ESRI's ASCII format."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.grids.raster import Raster
from geodask.io.maps.words import read_nodes

_ESRI_KEY = re.compile(r"\s*(n(cols|rows)|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)\s*", re.I)


def is_esri(lines: list[str]) -> bool:
    return bool(_ESRI_KEY.fullmatch(next((line for line in lines[:50] if line.strip()), "")))


def read_esri(path: Path, lines: list[str], missing: Sequence[float]) -> Raster:
    header, start = dict[str, str](), 0
    while start < len(lines) and ((found := _ESRI_KEY.fullmatch(lines[start])) or not lines[start].strip()):
        if found:
            header[found[1].lower()] = found[4].replace(",", ".")
        start += 1
    try:
        counts = [int(header[key]) for key in ("ncols", "nrows")]
        steps = [float(header.get(f"d{axis}") or header["cellsize"]) for axis in "xy"]
        origin = [
            float(header.get(f"{axis}llcenter") or float(header[f"{axis}llcorner"]) + step / 2)
            for axis, step in zip("xy", steps, strict=True)
        ]
        codes = [*missing, float(header.get("nodata_value", "nan"))]
        if min(*counts, *steps) <= 0 or not all(map(math.isfinite, steps + origin)):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            f"{path}, lines 1 to {start}: an ESRI grid starts with ncols, nrows, xllcorner, yllcorner and cellsize, "
            "each with its number. Correct them."
        ) from None
    values = read_nodes(path, lines, start, counts, codes)
    centres = [first + step * np.arange(count) for first, step, count in zip(origin, steps, counts, strict=True)]
    return Raster(values.reshape(1, *counts[::-1])[:, ::-1], [*centres, None])  # its first row is the northmost
