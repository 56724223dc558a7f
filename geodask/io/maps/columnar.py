"""ZMAP+ and CPS-3 grids. Both give their outermost nodes, and then each column of nodes from north to south."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.geometry.maps import LatticeMap
from geodask.io.maps.words import read_nodes


def _first_line(lines: list[str]) -> str:
    return next((line.strip() for line in lines[:1000] if line.strip() and line.lstrip()[0] not in "!#"), "")


def is_zmap(lines: list[str]) -> bool:
    return bool(re.match(r"@.*,\s*GRID\s*,", _first_line(lines), re.IGNORECASE))


def is_cps3(lines: list[str]) -> bool:
    return _first_line(lines).upper().startswith("FSASCI")


def read_zmap(path: Path, lines: list[str], missing: Sequence[float]) -> LatticeMap:
    lines = ["" if line.lstrip().startswith(("!", "+")) else line for line in lines]
    marks = [number for number, line in enumerate(lines[:2000]) if line.lstrip().startswith("@")]
    try:
        first, second = [line.split(",") for line in lines[marks[0] + 1 : marks[1]] if line.strip()][:2]
        nulls = [float(word) for word in first[1:3] if word.strip()]
        rows, columns, *limits = [float(word) for word in second[:6]]
        return _lattice(path, lines, marks[1] + 1, (int(columns), int(rows)), limits, [*missing, *nulls])
    except InputError:
        raise
    except (IndexError, ValueError, OverflowError):
        raise InputError(
            f"{path}, line {marks[0] + 1}: a ZMAP header needs its null value, then rows, columns and the limits "
            "of x and y, and an @ to end it. Export the grid again."
        ) from None


def read_cps3(path: Path, lines: list[str], missing: Sequence[float]) -> LatticeMap:
    header: dict[str, list[str]] = {}
    start = 0
    while start < len(lines) and re.match(r"\s*(FS[A-Z]{4}|->|!|$)", lines[start], re.IGNORECASE):
        keyword, *words = lines[start].replace(",", ".").split() or [""]
        header[keyword.upper()], start = words, start + 1
    try:
        rows, columns = map(int, header["FSNROW"][:2])
        limits = [float(word) for word in header["FSLIMI"][:4]]
        null = float(header["FSASCI"][3:][-1])  # after a name of any number of words
        return _lattice(path, lines, start, (columns, rows), limits, [*missing, *([null] if null else [])])
    except InputError:
        raise
    except (KeyError, IndexError, ValueError):
        raise InputError(
            f"{path}, lines 1 to {start}: a CPS-3 grid needs FSASCI, FSLIMI and FSNROW, each with its numbers. "
            "Export the grid again."
        ) from None


def _lattice(
    path: Path, lines: list[str], start: int, counts: tuple[int, int], limits: list[float], nulls: Sequence[float]
) -> LatticeMap:
    west, east, south, north = limits
    if min(counts) < 2 or not (all(map(math.isfinite, limits)) and west < east and south < north):
        raise ValueError
    values = read_nodes(path, lines, start, counts, nulls)
    for null in nulls:  # which the header and the nodes may round differently
        values[np.isclose(values, null, rtol=1e-6, atol=0)] = np.nan
    spacing = (east - west) / (counts[0] - 1), (north - south) / (counts[1] - 1)
    return LatticeMap.turned(values.reshape(counts).T[::-1], (west, south), spacing)
