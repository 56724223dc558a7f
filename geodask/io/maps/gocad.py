"""GOCAD's triangulated surfaces, TSurf, and its lines, PLine."""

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
_KINDS = {"tsurf": "TSurf", "pline": "PLine"}


@dataclass
class GocadObject:
    kind: str
    name: str = ""
    vertices: dict[int, list[float]] = field(default_factory=dict)
    corners: list[list[float]] = field(default_factory=list)
    parts: list[list[int]] = field(default_factory=lambda: [[]])  # the vertices of each ILINE
    segments: list[tuple[int, int]] = field(default_factory=list)
    stated: Stated = field(default_factory=Stated)
    is_whole: bool = False

    def take(self, keyword: str, rest: str) -> None:
        if keyword in ("VRTX", "PVRTX"):
            number, x, y, z, *_ = rest.split()
            self.vertices[int(number)] = vertex = [float(word.replace(",", ".")) for word in (x, y, z)]
            if not all(abs(each) < 1e15 for each in vertex):
                raise ValueError
            self.parts[-1].append(int(number))
        elif keyword == "ILINE":
            self.parts.append([])
        elif keyword == "SEG":
            first, second = map(int, rest.split()[:2])
            if not (first in self.vertices and second in self.vertices):
                raise KeyError
            self.segments.append((first, second))
        elif keyword in ("NAME", "PROJECTION") and (code := re.search(r"(?i)EPSG[\W_]*(\d{4,5})\b", rest)):
            self.stated = self.stated._replace(crs=f"EPSG:{code[1]}")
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

    def lines(self) -> list[Array]:
        """Follow the segments, or else take each part's vertices in turn."""
        following, found = dict(self.segments), []
        reached = set(following.values())
        for start in sorted(following, key=lambda number: number in reached):  # rings come last
            found.append([start])
            while found[-1][-1] in following:
                found[-1].append(following.pop(found[-1][-1]))
        return [np.array([self.vertices[n] for n in part]) for part in found or self.parts if len(part) > 1]


def read_gocad(path: Path, lines: list[str], column: str | None, names: tuple[str, ...]) -> tuple[TriangleMap, Stated]:
    """Of several surfaces, read the one that `column` names, or else the one with one of the `names`."""
    if not (surfaces := [each for each in read_objects(path, lines) if each.corners]):
        raise InputError(f"{path} is a GOCAD file with no triangles. Export the horizon as a TSurf, or as x, y and z.")
    own = named_as([column] if column else names, known := [surface.name for surface in surfaces])
    if len(own) != 1 and (column or len(surfaces) > 1):
        raise InputError(f"{path} holds the surfaces {abbreviate(known)}. Say which with column.")
    surface = surfaces[known.index(own[0]) if own else 0]
    corners, stated = np.array(surface.corners), surface.stated
    points, triangles = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    found = TriangleMap(points[:, :2], points[:, 2], triangles.reshape(-1, 3))
    if found.overlap() > _MOST_OVERLAP:
        raise InputError(f"{path} is upright, or has several depths at one place, so it is no map. Export one horizon.")
    return found, stated


def read_objects(path: Path, lines: list[str]) -> list[GocadObject]:
    found: list[GocadObject] = []
    for number, line in enumerate(lines, 1):
        keyword, *rest = line.strip().split(maxsplit=1) or [""]
        if keyword.upper() == "GOCAD" and (kind := _KINDS.get("".join(rest).lower()[:5])):
            found.append(GocadObject(kind))
        elif found and not found[-1].is_whole:
            try:
                found[-1].take(keyword if ":" in keyword else keyword.upper(), "".join(rest))
            except (ValueError, KeyError):
                raise InputError(
                    f"{path}, line {number}: {line.strip()[:60]!r} is not valid in a {found[-1].kind}, or names a "
                    "vertex that is not there. Export it again."
                ) from None
    if cut := [each.kind for each in found if not each.is_whole]:
        raise InputError(f"{path}: a {cut[0]} in it has no END. If it is cut off, copy it again.")
    return found
