"""Rasters in ESRI's ASCII format."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.grids.raster import Raster
from geodask.io.limits import check_values
from geodask.io.tables.cells import Cells
from geodask.io.tables.numbers import read_columns

_ESRI_KEY = re.compile(r"\s*(n(cols|rows)|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)\s*", re.I)


def is_esri(lines: list[str]) -> bool:
    return bool(_ESRI_KEY.fullmatch(next((line for line in lines[:50] if line.strip()), "")))


def read_esri(path: Path, lines: list[str], missing: Sequence[float]) -> Raster:
    header, start = dict[str, str](), 0
    while start < len(lines) and ((found := _ESRI_KEY.fullmatch(lines[start])) or not lines[start].strip()):
        header |= {found[1].lower(): found[4].replace(",", ".")} if found else {}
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
    check_values(path, math.prod(counts))
    rows = [line.split() for line in lines[start:]]
    numbers = np.repeat(np.arange(start + 1, len(lines) + 1), np.array([len(row) for row in rows], dtype=int))
    if len(numbers) != math.prod(counts):
        raise InputError(
            f"{path} ends at line {numbers.max(initial=start)} with {len(numbers):,} values, and its header "
            f"announces {counts[0]} × {counts[1]}. If it is cut off, copy it again."
        )
    words = [word for row in rows for word in row]
    [(values, is_text)] = read_columns(path, Cells(None, [words], numbers, None), codes)
    if is_text.any():
        first = int(np.argmax(is_text))
        raise InputError(f"{path}, line {numbers[first]}: {words[first][:40]!r} is not a number. Correct it.")
    centres = [first + step * np.arange(count) for first, step, count in zip(origin, steps, counts, strict=True)]
    return Raster(values.reshape(1, *counts[::-1])[:, ::-1], [*centres, None])  # its first row is the northmost
