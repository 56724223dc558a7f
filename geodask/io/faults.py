"""A fault's file: its sticks, polygons or triangles."""

from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.gocad import read_triangles
from geodask.io.maps.polygons import read_lines
from geodask.io.maps.statements import Request, Stated
from geodask.io.recognition import Format, InputFile
from geodask.io.understood import extent_of, understood
from geodask.numerics.arrays import Array


class FaultShape(NamedTuple):
    """Points are x, y and a level, which is NaN if the file has none. It has lines, or triangles."""

    lines: list[Array]  # each (n, 3)
    triangles: Array  # (n, 3, 3)
    down: int  # 1 if the file or the study says depths, −1 for elevations, and otherwise 0


def read_fault(file: InputFile, column: str | None, request: Request, atlas: Atlas) -> FaultShape:
    """Read it into the atlas's coordinates and the unit that is asked for."""
    understood(file.path, format=file.format.value)
    parts: list[Array]
    stated: Stated
    if file.format is Format.GOCAD:
        triangles, stated = read_triangles(file.path, file.lines, column, request.names)
        parts = list(triangles)
    else:
        parts, stated = read_lines(file, request)
    if not parts:
        raise InputError(f"{file.path} holds no fault. Export its sticks, its polygon or its triangles.")
    points = np.concatenate(parts)
    if move := atlas.move(file.path, points[:, :2], stated, request):
        points[:, :2] = move(points[:, :2])
    points[:, 2] = atlas.convert(file.path, points[:, 2], stated, request)
    understood(file.path, extent=extent_of(x=points[:, 0], y=points[:, 1], z=points[:, 2]))
    down = request.stated.down or stated.down
    if file.format is Format.GOCAD:
        return FaultShape([], points.reshape(-1, 3, 3), down)
    return FaultShape(np.split(points, np.cumsum([len(part) for part in parts])[:-1]), np.empty((0, 3, 3)), down)
