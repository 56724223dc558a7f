"""Sticks and polygons as seismic and mapping programs save them. Each gives a table, whose `part` numbers its lines."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.maps.measures import measure_of
from geodask.io.maps.statements import Stated, stated_in_comments
from geodask.io.tables.cells import Cells

_MARKER = r"\s*[A-Z]*LINE\s*-?\s*\d+\s+-?\d+\s"
STICK_ROW = re.compile(_MARKER, re.IGNORECASE)
_WHOLE_STICK_ROW = re.compile(rf"{_MARKER}\s*(\S+)\s+(\S+)\s+(\S+)\s+(\S.*)\s(\d+)", re.IGNORECASE)
PROFILE = re.compile(r"\s*PROFILE\s(.*)TYPE\s+(\d+)(.*)")
_OF_BOUNDARIES = "3"  # the type of a profile that has all the polygons of a horizon
Rows = dict[int, Sequence[str]]  # by the line of the file


def _filled(lines: list[str]) -> dict[int, str]:
    return {number: line for number, line in enumerate(lines, 1) if line.strip() and line.lstrip()[0] not in "!#"}


def _first(lines: list[str]) -> str:
    return next(iter(_filled(lines[:1000]).values()), "").strip()


def is_zmap_lines(lines: list[str]) -> bool:
    return bool(re.match(r"(?i)@[^,]*,\s*(DATA|FALT|VERT)\s*,", _first(lines)))


def is_cps3_lines(lines: list[str]) -> bool:
    return _first(lines).upper().startswith("FFASCI")


def cells_of(path: Path, names: list[str], rows: Rows) -> Cells:
    if not rows:
        raise InputError(f"{path} holds no lines. Export the fault's sticks, its polygon or its triangles.")
    for number, row in rows.items():
        if len(row) != len(names):
            raise InputError(f"{path}, line {number}: it needs {', '.join(names)}. If it is cut off, copy it again.")
    return Cells(names, [list(column) for column in zip(*rows.values(), strict=True)], np.array(list(rows)), None)


def read_charisma_sticks(path: Path, lines: list[str]) -> tuple[Cells, Stated]:
    """A row is `INLINE- inline crossline x y z fault stick`."""
    rows: Rows = {
        number: found.groups() if (found := _WHOLE_STICK_ROW.fullmatch(" ".join(line.split()))) else ()
        for number, line in _filled(lines).items()
    }
    return cells_of(path, ["x", "y", "z", "fault", "stick"], rows), stated_in_comments(lines)


def read_iesx(path: Path, lines: list[str]) -> tuple[Cells, Stated]:
    """Between PROFILE and EOD, a row is x, y, its segment, maybe a symbol, and z."""
    rows, name, units, is_open = Rows(), "", set[str](), False
    for number, line in _filled(lines).items():
        words = line.split()
        if found := PROFILE.match(line):
            name, is_open = found[1].strip() * (found[2] != _OF_BOUNDARIES), True
            units |= {word for word in found[3].split()[-1:] if measure_of(word) and word.isalpha()}
        elif words[0] == "EOD":
            is_open = False
        elif words[0] != "SNAPPING":
            rows[number] = [*words[:2], *words[3:5][-1:], name, *words[2:3]]
    if is_open or len(units) > 1:
        problem = "has no EOD at its end" if is_open else f"mixes {' and '.join(sorted(units))}"
        raise InputError(f"{path} {problem}. Export it again, in depth.")
    return cells_of(path, ["x", "y", "z", "fault", "part"], rows), Stated("".join(units))


def read_zmap_lines(path: Path, lines: list[str]) -> tuple[Cells, Stated]:
    """Between two lines of @, each field has its name, three codes, its first and last character, and a null."""
    filled = _filled(lines)
    marks = [number for number, line in filled.items() if line.lstrip().startswith("@")]
    try:
        fields = [line.split(",") for number, line in filled.items() if marks[0] < number < marks[1]]
        spans = [slice(int(field[4]) - 1, int(field[5])) for field in fields]
    except (IndexError, ValueError):
        raise InputError(f"{path}: a ZMAP header lists its fields, and ends with an @. Export it again.") from None
    rows: Rows = {
        number: words if len(words := line.split()) == len(fields) else [line[span].strip() for span in spans]
        for number, line in filled.items()
        if number > marks[1]
    }
    return cells_of(path, [field[0].strip() for field in fields], rows), stated_in_comments(lines)


def read_cps3_lines(path: Path, lines: list[str]) -> tuple[Cells, Stated]:
    """An arrow begins each line."""
    rows, part = Rows(), 0
    for number, line in _filled(lines).items():
        if line.lstrip().startswith("->"):
            part += 1
        elif not line.lstrip().upper().startswith("FF"):
            rows[number] = [*line.split()[:3], str(part)]
    has_z = any(len(row) > 3 for row in rows.values())
    return cells_of(path, ["x", "y", *["z"] * has_z, "part"], rows), stated_in_comments(lines)
