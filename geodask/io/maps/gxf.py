"""Geosoft's grid exchange format.

GDAL decodes its nodes and its projection. It would misplace a rotated grid, leave plain numbers unscaled, and take
any number that the dummy starts with for the dummy; so those lines of the header are heeded here.
"""

import math
import re
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from geodask.errors import InputError
from geodask.geometry.maps import LatticeMap
from geodask.io.maps.gdal import band_values, opened
from geodask.io.maps.statements import Stated
from geodask.io.maps.systems import by_its_name
from geodask.io.maps.words import check_plain_nodes
from geodask.io.recognition import InputFile

_FOR_GDAL = ("POIN", "ROWS", "GTYP", "UNIT", "MAP_")
_AS_THEY_COME = "#TITLE\nthe rows in the order of the file\n#SENSE\n-2\n"


def read_gxf(file: InputFile, missing: Sequence[float]) -> tuple[LatticeMap, Stated]:
    path, lines = file.path, file.lines
    start = next((number + 1 for number, line in enumerate(lines) if line.strip().upper() == "#GRID"), 0)
    entries = re.findall(r"(?ms)^[ \t]*#(\w+)(.*?)(?=^[ \t]*#)", "\n".join(lines[:start]))
    header = {name[:4].upper(): text.strip().partition("\n")[0] for name, text in entries}

    def number(name: str, default: str = "") -> float:
        if not math.isfinite(value := float(header.get(name, default).replace(",", "."))):
            raise ValueError
        return value

    try:
        counts, sense, is_packed = (int(number("POIN")), int(number("ROWS"))), number("SENS", "1"), number("GTYP", "0")
        spacing, origin = (number("PTSE", "1"), number("RWSE", "1")), (number("XORI", "0"), number("YORI", "0"))
        rotation, dummy = number("ROTA", "0"), [number("DUMM")] if "DUMM" in header else []
        scale, offset, *unit = re.split(r"[,\s]+", header.get("TRAN", "1 0"), maxsplit=2)
        if min(*counts, *spacing) <= 0 or is_packed not in range(21) or not math.isfinite(float(scale) + float(offset)):
            raise ValueError
    except ValueError:
        raise InputError(
            f"{path}: a GXF grid needs #POINTS and #ROWS, each with its number, and then #GRID. Export it again."
        ) from None
    if abs(sense) != 1:
        raise InputError(
            f"{path} has #SENSE {sense:g}, for which programs disagree on where its origin is. Export it with "
            "#SENSE 1, or as a GeoTIFF."
        )
    body = [line.strip() if is_packed else line.replace(",", ".") for line in lines]
    if not is_packed:
        check_plain_nodes(path, body, start, counts)
    elif (count := _count_packed("".join(body[start:]), int(is_packed))) != math.prod(counts):
        raise InputError(f"{path} has {count:,} values for {counts[0]} × {counts[1]}. If it is cut off, copy it again.")
    kept = "".join(f"#{name.upper()}\n{text.strip()}\n" for name, text in entries if name[:4].upper() in _FOR_GDAL)
    nodes = "\n".join(filter(str.strip, body[start:]))
    with opened(file, f"{kept}{_AS_THEY_COME}#GRID\n{nodes}\n") as dataset:
        values, system = band_values(dataset, 0, missing), dataset.crs.to_wkt() if dataset.crs else ""
    for null in [-1e12] if is_packed else dummy:  # the first is GDAL's
        values[np.isclose(values, null, rtol=1e-7, atol=0)] = np.nan
    values = values * float(scale) + float(offset)
    found = LatticeMap.turned(values if sense > 0 else values.T, origin, spacing[:: int(sense)], rotation)
    return found, Stated(
        "".join(unit).strip('" '), header.get("UNIT", "").partition(",")[0].strip('" '), by_its_name(system)
    )


def _count_packed(text: str, width: int) -> int:
    """GDAL does not mind too few. A value has `width` digits in base 90; one of quotes precedes a count and a value."""
    words = re.findall(f".{{{width}}}", text)
    runs = [count for mark, count in pairwise(words) if mark[0] == '"']
    return len(words) + sum(reduce(lambda total, digit: 90 * total + ord(digit) - 37, run, 0) - 3 for run in runs)
