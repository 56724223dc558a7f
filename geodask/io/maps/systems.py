"""Coordinate systems, and moving points and maps from one to another."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError
from geodask.geometry.maps import LatticeMap, Map, holds_codes
from geodask.io.files import companion
from geodask.io.text import read_text
from geodask.numerics.arrays import Array

_STILL_A_LATTICE = 0.01  # of a step, by which a moved node may miss its place


def parse_system(given: str) -> Any:
    """Parse an EPSG code, a PROJ string or WKT, or give None. PROJ's own guessing would take any near name."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        if code := re.fullmatch(r"(?i)(?:(?:urn:ogc:def:crs:)?EPSG:(?:[\d.]*:)?)?(\d{1,9})", given := given.strip()):
            return CRS.from_epsg(int(code[1]))
        return (
            CRS.from_epsg(4326) if given.endswith("CRS84") else CRS(given) if given[:1] == "+" else CRS.from_wkt(given)
        )
    except (CRSError, ValueError):
        return None


def by_its_name(given: str) -> str:
    """Give the EPSG code of a system that has its name. Some formats keep too little of a datum."""
    from pyproj import CRS

    system = parse_system(given)
    codes = [f"EPSG:{match.code}" for match in system.list_authority("EPSG", 25)] if system else []
    return next((code for code in codes if CRS(code).name == system.name), given)


def metres_in(system: Any) -> float | None:
    """Give the size of a system's unit in plan, or None for degrees."""
    return None if system.is_geographic or not system.axis_info else system.axis_info[0].unit_conversion_factor


def title_of(system: Any) -> str:
    return system.name if system.name != "unknown" else system.srs[:80]


def system_beside(path: Path) -> str:
    """Give what a .prj says. One beside a shapefile is that file's alone."""
    found = companion(path, ".prj")
    return read_text(found).strip() if found and companion(path, ".shp") in (None, path) else ""


@dataclass(frozen=True)
class Move:
    """A scaling of x and y, then maybe a change of system and another scaling."""

    before: float = 1.0
    transformer: Any = None
    after: float = 1.0
    direction: str = "FORWARD"

    @classmethod
    def between(cls, path: Path, source: Any, target: Any, before: float, after: float) -> "Move":
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            return cls(before, Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True), after)
        except ProjError:
            raise InputError(
                f"{path} is in {title_of(source)}, from which no way is known to {title_of(target)}. Export it in that."
            ) from None

    def __call__(self, points: Array) -> Array:
        points = points * self.before
        if self.transformer:
            points = np.column_stack(self.transformer.transform(*points.T, direction=self.direction))
        return points * self.after

    def of_map(self, found: Map) -> Map:
        if not isinstance(found, LatticeMap):
            return replace(found, points=self(found.points))
        if not self.transformer:
            return LatticeMap(found.values, self(found.origin), self(found.steps))
        counts = np.array(found.values.shape[::-1])
        nodes = np.mgrid[0:1:5j, 0:1:5j].reshape(2, -1).T * np.maximum(counts - 1, 1)
        moved = self(found.origin + nodes @ found.steps)
        fit = np.linalg.lstsq(np.c_[nodes, np.ones(len(nodes))], moved)[0]
        steps, origin = fit[:2], fit[2]
        if (miss := np.abs((moved - origin) @ np.linalg.inv(steps) - nodes).max()) < _STILL_A_LATTICE:
            return LatticeMap(found.values, origin, steps)
        # Its rows are now curves, so it is read anew on straight ones.
        margin = int(min(np.ceil(miss), counts.max()))
        places = np.indices(shape := counts[::-1] + 2 * margin).reshape(2, -1).T[:, ::-1] - margin
        back = Move(1 / self.after, self.transformer, 1 / self.before, "INVERSE")
        values = found.at(back(origin + places @ steps), nearest=holds_codes(found.values))
        return LatticeMap(values.reshape(shape), origin - margin * steps.sum(axis=0), steps)
