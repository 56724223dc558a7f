"""The geometry in Eclipse's keywords: its size, its units, and its place on the map."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError, note
from geodask.geometry.corner_points import CornerPoints
from geodask.io.grids import vocabulary
from geodask.io.grids.blocks import block_corners
from geodask.io.grids.edits import box_in, number_in
from geodask.io.grids.grdecl import Keyword, Record
from geodask.io.limits import check_cells
from geodask.io.understood import understood
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

_METRES = {"METRES": 1.0, "FEET": METRES["ft"], "CM": 0.01}
# By how their names start. A survey foot is taken as a foot, from which it differs by two parts in a million.
_SPELLINGS = {"MET": "METRES", "FEE": "FEET", "FOO": "FEET", "FT": "FEET", "US": "FEET", "CM": "CM", "CEN": "CM"}


def _last(keywords: Sequence[Keyword], name: str) -> Record | None:
    return next((each.records[0] for each in reversed(keywords) if each.name == name and each.records), None)


def _unit_in(record: Record | None) -> str | None:
    if record is None or not (word := record.items(1)[0].upper()):
        return None
    found = (unit for start, unit in _SPELLINGS.items() if word.startswith(start))
    if unit := vocabulary.UNIT_SYSTEMS.get(word) or ("METRES" if word == "M" else next(found, None)):
        return unit
    raise InputError(f"{record.place}: {record.keyword} is {word}, which is no known unit. Write METRES or FEET.")


def unit_system(keywords: Sequence[Keyword]) -> str | None:
    """Give the unit of length of the deck's system. A whole deck that names none is metric."""
    named = [vocabulary.UNIT_SYSTEMS[each.name] for each in keywords if each.name in vocabulary.UNIT_SYSTEMS]
    is_whole = any(each.name == "RUNSPEC" for each in keywords)
    return named[-1] if named else _unit_in(_last(keywords, "FILEUNIT")) or ("METRES" if is_whole else None)


def length_unit(keywords: Sequence[Keyword]) -> str | None:
    return _unit_in(_last(keywords, "GRIDUNIT")) or unit_system(keywords)


def _shape(path: Path, keywords: Sequence[Keyword]) -> tuple[int, ...]:
    record = _last(keywords, "SPECGRID") or _last(keywords, "DIMENS") or _last(keywords, "GRIDHEAD")
    words = record.items(6)[record.keyword == "GRIDHEAD" :] if record else [""] * 5
    if not all(word.isascii() and word.isdigit() and len(word) < 10 and int(word) > 0 for word in words[:3]):
        raise InputError(f"{path} does not give its size. Add SPECGRID, with the cells along I, J and K.")
    if words[4].upper() == "T":  # SPECGRID's fifth item
        raise InputError(f"{path} is a radial grid. Give a Cartesian one.")
    check_cells(path, math.prod(map(int, words[:3])))
    return tuple(int(word) for word in words[2::-1])


def _sized(path: Path, keywords: Sequence[Keyword], name: str, shape: tuple[int, ...]) -> Array:
    if (record := _last(keywords, name)) is None:
        raise InputError(f"{path} has no {name}. Export the grid as corner points, with COORD and ZCORN.")
    if not np.all(np.abs(values := record.numbers(math.prod(shape))) < 1e30):
        raise InputError(f"{record.place}: {name} has values that are left out, or no numbers. Export it again.")
    return values.reshape(shape)


def geometry_of(path: Path, keywords: Sequence[Keyword], unit: str, may_convert: bool) -> CornerPoints:
    """Give the grid with all its cells active, in `unit`."""
    nz, ny, nx = shape = _shape(path, keywords)
    if _last(keywords, "COORD") or _last(keywords, "ZCORN"):
        pillars = _sized(path, keywords, "COORD", (ny + 1, nx + 1, 2, 3))
        depths = _sized(path, keywords, "ZCORN", (nz, 2, ny, 2, nx, 2)).transpose(0, 2, 4, 1, 3, 5)
    else:
        pillars, depths = block_corners(path, keywords, shape)
    depths += sum(_shift(record, shape) for each in keywords if each.name == "ADDZCORN" for record in each.records)
    if (order := _last(keywords, "GDORIENT")) and {"DEC", "UP"} & {word.upper() for word in order.items(4)}:
        raise InputError(f"{order.place}: GDORIENT turns the order of the cells. Export it as INC INC INC DOWN.")
    own = length_unit(keywords)
    scale = _METRES[own] / METRES[unit] if own else 1.0
    understood(path, unit=f"{own.lower()}, by its keywords" if own else f"{unit}, as grid.unit")
    if scale != 1:
        stated = "GRIDUNIT" if _unit_in(_last(keywords, "GRIDUNIT")) else "deck's unit of length"
        if not may_convert:
            raise InputError(
                f'{path}: its {stated} is {own}, and grid.unit is "{unit}" by default. Give grid.unit, "m" or "ft": '
                "the unit of the study's contacts, wells and maps, to which the grid is then converted."
            )
        note(f"{path.name} is in {own}, and is converted to {unit}.")
    pillars, depths = pillars * scale, (depths * scale).astype(np.float32, order="C")
    units = _last(keywords, "GRIDUNIT")
    if _last(keywords, "MAPAXES") and not (units and units.items(2)[1].upper() == "MAP"):  # else it is on the map
        of_map = _unit_in(_last(keywords, "MAPUNITS"))
        along_y, origin, along_x = _sized(path, keywords, "MAPAXES", (3, 2))
        axes, map_scale = (
            np.array([along_x - origin, along_y - origin]),
            _METRES[of_map] / METRES[unit] if of_map else scale,
        )
        if map_scale != 1 and origin.any():
            note(f"{path.name} has its map in {of_map or own}, and its coordinates are converted to {unit}.")
        if np.linalg.det(axes):
            axes /= np.linalg.norm(axes, axis=1, keepdims=True)
            pillars[..., :2] = map_scale * origin + pillars[..., :2] @ axes
        elif np.any([along_y, origin, along_x]):
            raise InputError(f"{path}: the three points of MAPAXES lie on a line. Correct or remove it.")
    return CornerPoints(pillars, depths, np.ones(shape, dtype=bool))


def _shift(record: Record, shape: tuple[int, ...]) -> float:
    items, whole = record.items(12), tuple(slice(0, count) for count in shape)
    if "0" in items[1:7] or box_in(record, items[1:7], whole, shape) != whole or items[11].upper() not in ("", "ALL"):
        raise InputError(
            f"{record.place}: ADDZCORN moves a part of the grid, and only a move of the whole is followed. Export the "
            "grid with its final corners."
        )
    return number_in(record, items[0])
