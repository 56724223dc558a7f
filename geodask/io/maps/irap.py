"""Surfaces in IRAP's classic format, as RMS and Petrel write them: binary or text, and maybe rotated."""

import math
import re
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.geometry.maps import LatticeMap
from geodask.io.limits import check_values
from geodask.io.maps.words import read_nodes
from geodask.io.tables.numbers import without_codes
from geodask.numerics.arrays import Array

BINARY_SIGNATURE = struct.pack(">ii", 32, -996)  # the length of the first Fortran record, and IRAP's mark
_ROWS_AT, _COLUMNS_AT = 8, 44  # bytes into the binary header
_HEADER_WORDS, UNDEFINED = 19, 9_999_900.0


def is_irap_text(lines: list[str]) -> bool:
    first = next((line for line in lines[:50] if line.strip()), "")
    return bool(re.fullmatch(r"\s*-996\s+\d+\s+\S+\s+\S+\s*", first))


def _lattice(
    path: Path, values: Array, origin: Sequence[float], spacing: Sequence[float], rotation: float
) -> LatticeMap:
    if not (all(map(math.isfinite, [*origin, *spacing, rotation])) and all(spacing)):
        raise InputError(f"{path}: its header has no usable origin and increments. Export the surface again.")
    return LatticeMap.turned(np.where(np.abs(values) >= UNDEFINED, np.nan, values), origin, spacing, rotation)


def read_irap_binary(path: Path, missing: Sequence[float]) -> LatticeMap:
    from surfio import IrapSurface

    content = path.read_bytes()
    try:
        (rows,), (columns,) = (struct.unpack_from(">i", content, at) for at in (_ROWS_AT, _COLUMNS_AT))
        if min(rows, columns) < 1 or 4 * rows * columns > len(content):
            raise ValueError(f"its header announces {columns} × {rows} nodes")
        check_values(path, rows * columns)
        surface = IrapSurface.from_binary_buffer(content)
    except (ValueError, RuntimeError, struct.error) as error:
        raise InputError(f"{path} is an IRAP surface, cut off or damaged ({str(error)[:80]}). Copy it again.") from None
    head, values = surface.header, without_codes(surface.values.T, missing, is_map=True)
    return _lattice(path, values, (head.xori, head.yori), (head.xinc, head.yinc), head.rot)


def read_irap_text(path: Path, lines: list[str], missing: Sequence[float]) -> LatticeMap:
    """Read the text form without surfio, so that an error can name its line."""
    words: list[str] = []
    start = 0
    while len(words) < _HEADER_WORDS and start < len(lines):
        words, start = words + lines[start].replace(",", ".").split(), start + 1
    try:
        _, rows, dx, dy, x, _, y, _, columns, rotation, *rest = map(float, words)
        if len(rest) != 9 or min(rows, columns) < 1 or (rows, columns) != (int(rows), int(columns)):
            raise ValueError
    except (ValueError, OverflowError):
        raise InputError(
            f"{path}, lines 1 to {start}: an IRAP surface starts with 4, 4, 4 and 7 numbers. Export it again."
        ) from None
    values = read_nodes(path, lines, start, (int(columns), int(rows)), missing)
    return _lattice(path, values.reshape(int(rows), int(columns)), (x, y), (dx, dy), rotation)


def write_irap(
    path: Path,
    values: Array,
    origin: Sequence[float],
    spacing: Sequence[float],
    rotation: float,
    *,
    as_text: bool = False,
) -> None:
    """`values` are (row, column). The binary header holds its origin in single precision, to within half a metre."""
    from surfio import IrapHeader, IrapSurface

    (rows, columns), (x, y), (dx, dy) = values.shape, origin, spacing
    corners = {"xori": x, "yori": y, "xrot": x, "yrot": y, "xmax": x + (columns - 1) * dx, "ymax": y + (rows - 1) * dy}
    header = IrapHeader(ncol=columns, nrow=rows, xinc=dx, yinc=dy, rot=rotation % 360, **corners)
    surface = IrapSurface(header, np.ascontiguousarray(values.T, dtype=np.float32))
    path.write_bytes(surface.to_ascii_string().encode() if as_text else surface.to_binary_buffer())
