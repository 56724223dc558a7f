"""Bringing a study's maps and outlines into its coordinates and its units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geodask.errors import InputError, note, warn
from geodask.geometry.footprints import Footprint
from geodask.geometry.maps import Map, holds_codes
from geodask.io.maps.measures import factor_to, is_silent, measure_of, ratio
from geodask.io.maps.statements import Request, Stated
from geodask.io.maps.systems import Move, metres_in, parse_system, system_beside, title_of
from geodask.io.understood import extent_of, located, understood
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

_SAME_PLACE = 0.5  # metres, within which two systems are one
_NINES = re.compile(r"-?999\d*(\.\d+)?|-?10{5,}|-?3276[78]")
_LEAST_GAP = 500.0  # metres, between such a code and all the other values


@dataclass(frozen=True, eq=False)
class Atlas:
    """The study's side of the matter, and what its files have been found to hold."""

    unit: str = ""  # empty where nothing depends on it
    crs: str | None = None
    origin: Sequence[float] | None = None  # of the grid
    maps: dict[str, Map] = field(default_factory=dict)
    signs: dict[str, int] = field(default_factory=dict)  # that the files themselves state
    systems: dict[Path, str] = field(default_factory=dict)

    def adopt(self, path: Path, found: Map, stated: Stated, request: Request) -> Map:
        move = self.move(path, found.outermost(), stated, request)
        found = move.of_map(found) if move else found
        found = replace(found, values=self.convert(path, found.values, stated, request))
        self.keep(path, found, request)
        return found

    def keep(self, path: Path, found: Map, request: Request) -> None:
        if not np.isfinite(found.values).any():
            raise InputError(f"{path} is undefined everywhere. Export it again.")
        self.maps.setdefault(request.given, found)
        x, y = (edge := found.outermost()).T
        understood(path, extent=extent_of(x=x, y=y, values=found.values))
        located(lambda: [Footprint(path.name, "map", [shapely.get_coordinates(shapely.MultiPoint(edge).convex_hull)])])

    def convert(self, path: Path, values: Array, stated: Stated, request: Request) -> Array:
        """Give the values in the unit and with the sign that are wanted."""
        self.signs[request.given] = stated.down
        unit, _, _, down = request.stated.over(stated)
        factor = factor_to(request.unit, unit, path)
        if measure_of(unit) == ("ratio", 0.01) and factor != 1 and 0 < np.nanmax(values, initial=0) <= 1:
            raise InputError(f'{path} is in %, but never exceeds 1. If it holds fractions, state unit = "fraction".')
        if factor != 1 and not request.stated.unit:
            note(f"{path} is in {unit}, and is converted to {request.unit}.")
        if not is_silent(unit):
            understood(path, unit=f"{unit}, by the {'study' if request.stated.unit else 'file'}")
        elif request.unit in METRES:
            understood(path, unit=f"{request.unit}, as grid.unit")
        if request.unit in METRES:
            _refuse_unlisted_codes(path, values, request)
        if down and request.down:
            understood(path, sign=sign_in_words(down, "the study" if request.stated.down else "the file"))
            factor *= down * request.down
        return values if factor == 1 else values * factor

    def move(self, path: Path, points: Array, stated: Stated, request: Request) -> Move | None:
        """Tell how a file's x and y become the study's, if they are not already. `points` span what it holds."""
        stated = request.stated.over(stated)
        system = self._system(path, stated.crs or system_beside(path), points)
        if not (self.unit or self.crs):
            return None
        grid, native = METRES[self.unit or "m"], metres_in(system) if system else None
        if system and native is None:
            own = None
        elif is_silent(stated.map_unit) or "deg" in stated.map_unit.lower():
            own = native
        else:
            own = factor_to("m", stated.map_unit, path, "map_unit")
            understood(path, unit=f"x and y in {stated.map_unit}")
        move = Move(ratio(own, grid) if own and self.unit else 1.0)
        if system:
            move = self._to_one_system(path, system, points, move, ratio(own, native) if own and native else 1.0)
        if move == Move():
            return None
        if not move.transformer:
            self._check_scaling(path, points, move(points))
            note(f"the x and y of {path} are in another unit than the grid's, and are converted to {self.unit}.")
        return move

    def _system(self, path: Path, given: str, points: Array) -> Any:
        if not given:
            return None
        if (system := parse_system(given)) is None:
            warn(f"{path}: its coordinate system, {given[:40]!r}, is not known, so it is taken to be the grid's.")
        elif system.is_geographic and np.abs(points).max() > 360:
            warn(f"{path} says that it is in degrees, which it cannot be. It is taken to be in the grid's coordinates.")
        else:
            understood(path, datum=title_of(system))
            return system
        return None

    def _to_one_system(self, path: Path, system: Any, points: Array, plain: Move, to_native: float) -> Move:
        if not (system.is_projected or system.is_geographic):  # a local one, which tells only its unit
            return plain
        if system.is_geographic and not self.crs:
            raise InputError(
                f"{path} is in degrees ({title_of(system)}). Give the grid's coordinate system as grid.crs, such as "
                '"EPSG:32631", and it is converted.'
            )
        self.systems[path] = system.srs
        first, text = ("grid.crs", self.crs) if self.crs else next(iter(self.systems.items()))
        if (target := parse_system(text)) is None:
            raise InputError(f'grid.crs: {text[:80]!r} is not known. Give "EPSG:32631" or the like, WKT or PROJ.')
        if system == target:
            return plain
        grid, size = METRES[self.unit or "m"], metres_in(target)
        move = Move.between(path, system, target, to_native, ratio(size, grid) if size and self.unit else 1.0)
        if not np.isfinite(moved := move(points)).all():
            raise InputError(f"{path} is in {title_of(system)}, and lies outside {title_of(target)}. Correct either.")
        distance = np.hypot(*(moved - plain(points)).T).max() * (grid if size else 1e5)
        if distance < _SAME_PLACE:
            return plain
        if not self.crs:
            raise InputError(
                f"{path} is in {title_of(system)}, and {first} in {title_of(target)}, {distance:,.0f} m apart. Give "
                "that of the wells and the other files as grid.crs, and these are converted."
            )
        is_same_earth = abs(system.ellipsoid.semi_major_metre - target.ellipsoid.semi_major_metre) < 1
        if not is_same_earth and "ballpark" in move.transformer.get_last_used_operation().description.lower():
            raise InputError(
                f"{path} is in {title_of(system)}, and no shift is known from its datum to that of {title_of(target)}. "
                "Give its EPSG code as crs beside its path, or export it in grid.crs."
            )
        note(f"{path} is converted from {title_of(system)} to {title_of(target)}.")
        return move

    def _check_scaling(self, path: Path, points: Array, scaled: Array) -> None:
        """A grid that lies where the file's own numbers do was given in the file's unit."""
        if self.origin is None:
            return
        before, after = (np.abs(each - self.origin[:2]).sum(axis=1).min() for each in (points, scaled))
        if after > 10 * max(before, np.ptp(scaled, axis=0).max()):
            raise InputError(
                f"the x and y of {path} are not in {self.unit}, which is grid.unit, and grid.origin seems to be in "
                "the file's unit too. Correct grid.unit, or give the grid in it: the file is converted."
            )


def _refuse_unlisted_codes(path: Path, values: Array, request: Request) -> None:
    """Programs mark a gap by 0 or by nines. A map of contacts, which has few values, may mean its 0."""
    known = values[np.isfinite(values)]
    for code in (known.min(), known.max()) if known.size else ():
        is_zero = code == 0 and request.down is not None and (bool(request.names) or not holds_codes(known))
        others = known[known != code] if is_zero or _NINES.fullmatch(f"{code:.12g}") else known[:0]
        if others.size and np.abs(others - code).min() > max(np.ptp(others), _LEAST_GAP / METRES[request.unit]):
            raise InputError(
                f"{path} holds {code:.12g} among values from {others.min():.6g} to {others.max():.6g}, so that "
                f"seems to mark its gaps. Add missing = [{code:.12g}] beside its path."
            )


def sign_in_words(down: float, source: str) -> str:
    return f"{'depths' if down > 0 else 'elevations'}, by {source}"
