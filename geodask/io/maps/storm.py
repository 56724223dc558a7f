"""Storm's binary surfaces: a header in text, then doubles from the south-west corner, x fastest."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.geometry.maps import LatticeMap
from geodask.io.limits import check_values
from geodask.io.tables.numbers import without_codes

_HEADER = re.compile(
    rb"STORMGRID_BINARY" + rb"\s+(\d{1,9})" * 2 + rb"\s+([-+]?\d+\.?\d*(?:[eE][-+]?\d\d?)?)" * 6 + rb" *\r?\n"
)


def read_storm(path: Path, missing: Sequence[float]) -> LatticeMap:
    content = path.read_bytes()
    header = _HEADER.match(content[:1000])
    columns, rows, _, _, west, east, south, north = map(float, header.groups()) if header else [0.0] * 8
    check_values(path, count := int(columns * rows))
    if (
        not header
        or min(columns, rows) < 2
        or west >= east
        or south >= north
        or len(content) - header.end() != 8 * count
    ):
        raise InputError(f"{path} is a Storm surface, cut off or damaged. Copy it again.")
    values = without_codes(np.frombuffer(content, ">f8", offset=header.end()), [*missing, -999], is_map=True)
    spacing = (east - west) / (columns - 1), (north - south) / (rows - 1)
    return LatticeMap.turned(values.reshape(int(rows), int(columns)), (west, south), spacing)
