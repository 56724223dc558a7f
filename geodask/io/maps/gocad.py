"""GOCAD's triangulated surfaces, TSurf."""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodask.errors import InputError, abbreviate
from geodask.geometry.maps import TriangleMap
from geodask.io.maps.statements import DOWN, Stated, named_as
from geodask.numerics.arrays import Array

_MOST_OVERLAP = 0.05  # of the triangles, as at a reverse fault


@dataclass
class _Surface:
    name: str = ""
    vertices: dict[int, list[float]] = field(default_factory=dict)
    corners: list[list[float]] = field(default_factory=list)
    stated: Stated = field(default_factory=Stated)
    is_whole: bool = False

    def take(self, keyword: str, rest: str) -> None:
        if keyword in ("VRTX", "PVRTX"):
            number, x, y, z, *_ = rest.split()
            self.vertices[int(number)] = vertex = [float(word.replace(",", ".")) for word in (x, y, z)]
            if not all(abs(each) < 1e15 for each in vertex):
                raise ValueError
        elif keyword in ("ATOM", "PATOM"):  # another number for a vertex
            number, other, *_ = rest.split()
            self.vertices[int(number)] = self.vertices[int(other)]
        elif keyword == "TRGL":
            a, b, c, *_ = rest.split()
            self.corners += [self.vertices[int(number)] for number in (a, b, c)]
        elif keyword == "AXIS_UNIT":
            map_unit, _, unit = shlex.split(rest)
            self.stated = self.stated._replace(unit=unit, map_unit=map_unit)
        elif keyword == "ZPOSITIVE":
            self.stated = self.stated._replace(down=DOWN[rest.lower()])
        elif keyword == "END":
            self.is_whole = True
        elif not self.name and (
            found := re.match(r"(?i)(?:(?:HEADER|HDR)[\s{]*)?name\s*:([^}]*)", f"{keyword} {rest}")
        ):
            self.name = found[1].strip()


def read_triangles(path: Path, lines: list[str], column: str | None, names: tuple[str, ...]) -> tuple[Array, Stated]:
    """Of several surfaces, read the one that `column` names, or else the one with one of the `names`."""
    surfaces = _surfaces(path, lines)
    own = named_as([column] if column else names, known := [surface.name for surface in surfaces])
    if len(own) != 1 and (column or len(surfaces) > 1):
        raise InputError(f"{path} holds the surfaces {abbreviate(known)}. Say which with column.")
    surface = surfaces[known.index(own[0]) if own else 0]
    return np.reshape(surface.corners, (-1, 3, 3)), surface.stated


def read_gocad(path: Path, lines: list[str], column: str | None, names: tuple[str, ...]) -> tuple[TriangleMap, Stated]:
    corners, stated = read_triangles(path, lines, column, names)
    points, triangles = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    found = TriangleMap(points[:, :2], points[:, 2], triangles.reshape(-1, 3))
    if found.overlap() > _MOST_OVERLAP:
        raise InputError(f"{path} is upright, or has several depths at one place, so it is no map. Export one horizon.")
    return found, stated


def _surfaces(path: Path, lines: list[str]) -> list[_Surface]:
    surfaces: list[_Surface] = []
    for number, line in enumerate(lines, 1):
        keyword, *rest = line.strip().split(maxsplit=1) or [""]
        if keyword.upper() == "GOCAD" and "".join(rest).lower().startswith("tsurf"):
            surfaces.append(_Surface())
        elif surfaces and not surfaces[-1].is_whole:
            try:
                surfaces[-1].take(keyword if ":" in keyword else keyword.upper(), "".join(rest))
            except (ValueError, KeyError):
                raise InputError(
                    f"{path}, line {number}: {line.strip()[:60]!r} is not valid in a TSurf, or names a vertex that is "
                    "not there. Export the surface again."
                ) from None
    if not all(surface.is_whole for surface in surfaces):
        raise InputError(f"{path}: a TSurf in it has no END. If it is cut off, copy it again.")
    if not (surfaces := [surface for surface in surfaces if surface.corners]):
        raise InputError(f"{path} is a GOCAD file with no triangles. Export the horizon as a TSurf, or as x, y and z.")
    return surfaces
