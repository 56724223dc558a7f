"""A fault's file: its sticks, polygons or triangles. It may hold other faults too."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError, abbreviate, counted
from geodask.geometry.footprints import Footprint
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.gocad import GocadObject, read_objects
from geodask.io.maps.lines import OF_A_LINE, PART, read_lines
from geodask.io.maps.points import find_column
from geodask.io.maps.statements import Request, Stated, named_as
from geodask.io.names import words_of
from geodask.io.recognition import ARRAYS, CORNER_POINTS, SURFACES, Format, InputFile
from geodask.io.tables.table import Table
from geodask.io.understood import extent_of, located, understood
from geodask.numerics.arrays import Array

_OF_A_FAULT = (re.compile(r"(fault|flt) ?name"), re.compile(r"(fault|flt) ?(id|no|nr|num(ber)?)?"), re.compile("name"))
_MOST_LISTED = 20


class FaultShape(NamedTuple):
    """Points are x, y and a level, which is NaN if the file has none. It has lines, or triangles."""

    lines: list[Array]  # each (n, 3)
    triangles: Array  # (n, 3, 3)
    down: int  # 1 if the file or the study says depths, −1 for elevations, and otherwise 0
    is_named: bool  # so that all its lines are known to be of one fault


def read_fault(
    file: InputFile, column: str | None, missing: Sequence[float], request: Request, atlas: Atlas
) -> FaultShape:
    """Read it into the atlas's coordinates and the unit that is asked for."""
    path, are_triangles, is_named = file.path, False, True
    understood(path, format=file.format.value)
    if file.format is Format.GOCAD:
        own = _gocad_object(file, column, request)
        are_triangles, stated = bool(own.corners), own.stated
        parts = [np.array(own.corners)] if are_triangles else own.lines()
    elif file.format in (*SURFACES, *ARRAYS, *CORNER_POINTS, Format.ESRI):
        raise InputError(f"{path} is {file.format.value}. Export the fault's sticks, its polygon or its triangles.")
    else:
        parts, stated, is_named = _lines_of(file, column, missing, request, atlas)
    points = np.concatenate(parts)
    if not points[:, 2].any():  # programs write 0 for a line that has no depth
        points[:, 2] = np.nan
    if move := atlas.move(path, points[:, :2], stated, request):
        points[:, :2] = move(points[:, :2])
    if np.isfinite(points[:, 2]).any():
        points[:, 2] = atlas.convert(path, points[:, 2], stated, request)
    parts = np.split(points, np.cumsum([len(part) for part in parts])[:-1])
    name, down = "".join(request.names[:1]), request.stated.down or stated.down
    count = counted(len(points) // 3, "triangle") if are_triangles else counted(len(parts), "line")
    understood(path, extent=extent_of(x=points[:, 0], y=points[:, 1], z=points[:, 2]), rows=f"{count} of {name}")
    triangles = points.reshape(-1, 3, 3) if are_triangles else np.empty((0, 3, 3))
    drawn = triangles[:: len(triangles) // 500 + 1, [0, 1, 2, 0]] if are_triangles else parts
    located(lambda: [Footprint(name, "fault", [line[:, :2] for line in drawn])])
    return FaultShape([] if are_triangles else parts, triangles, down, is_named)


def faults_in(file: InputFile) -> list[str]:
    """Give the names that a file has for its faults, if any."""
    if file.format is Format.GOCAD:
        return [each.name for each in _gocad_objects(file) if each.name]
    points, z = read_lines(file, None, (), Request(), Atlas())
    column = _column_of_faults(points.table, [*(points.axes or ()), z])
    return _labels(points.table, column) if column else []


def _several(path: Path, names: Sequence[str], column: str) -> InputError:
    return InputError(
        f"{path} holds the faults {abbreviate(names, _MOST_LISTED)}. Give this one of those names, or say which it is, "
        f'as in where = {{ "{column}" = "{names[0]}" }}.'
    )


def _gocad_objects(file: InputFile) -> list[GocadObject]:
    found = [
        each for each in read_objects(file.path, file.lines) if (each.lines() if each.kind == "PLine" else each.corners)
    ]
    if not found:
        raise InputError(f"{file.path} has no triangles and no lines. Export the fault as a TSurf or a PLine.")
    return found


def _gocad_object(file: InputFile, column: str | None, request: Request) -> GocadObject:
    if request.x or request.y or request.sheet or set(request.where) - {"fault", "name"}:
        raise InputError(f'{file.path} is no table. It takes only where = {{ fault = "NAME" }}: remove the other keys.')
    objects, asked = _gocad_objects(file), [str(name) for name in (column, *request.where.values()) if name]
    own = named_as(asked or request.names, known := [each.name for each in objects])
    if len(own) > 1:
        raise InputError(f"{file.path} has {len(own)} objects called {own[0]}. Merge them, or export one.")
    if not own and (asked or len(objects) > 1):
        raise _several(file.path, known, "fault")
    return objects[known.index(own[0]) if own else 0]


def _labels(table: Table, column: str) -> list[str]:
    entries = table.frame[column].dropna().unique()
    return [f"{each:.15g}" if isinstance(each, float) else str(each) for each in entries]


def _column_of_faults(table: Table, axes: list[str | None]) -> str | None:
    """It is known by its name. Or else any text that varies, and is not known as a line's, may be the faults' names."""
    others = [name for name in table.frame if name not in axes and table.frame[name].notna().any()]
    named = [name for pattern in _OF_A_FAULT for name in others if pattern.fullmatch(words_of(name))]
    texts = [name for name in others if name in table.text_rows and not OF_A_LINE.fullmatch(words_of(name))]
    return next(
        iter(named or [name for name in texts if 1 < table.frame[name].nunique() <= len(table.lines) / 2]), None
    )


def _lines_of(
    file: InputFile, column: str | None, missing: Sequence[float], request: Request, atlas: Atlas
) -> tuple[list[Array], Stated, bool]:
    points, z = read_lines(file, column, missing, request, atlas)
    table, axes = points.table, [*(points.axes or ()), z]
    names = _column_of_faults(table, axes)
    for name, value in request.where.items():
        table = table.where(names if names and name == "fault" else find_column(table, name), value)
    if names and table.frame[names].nunique(dropna=False) > 1:
        labels = _labels(table, names)
        if len(own := [x for x in labels if x in request.names] or named_as(request.names, labels)) != 1:
            raise _several(file.path, labels, names)
        table = table.take(
            np.flatnonzero(table.frame[names].map(lambda x: x if isinstance(x, str) else f"{x:.15g}") == own[0])
        )
    found = np.column_stack([table.numbers(name) if name else np.full(len(table.lines), np.nan) for name in axes])
    parts = np.split(found, np.flatnonzero(np.diff(table.frame[PART]) != 0) + 1)
    return parts, points.stated(z, request), bool(names)
