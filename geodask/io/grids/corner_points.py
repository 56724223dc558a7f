"""A corner-point grid and its properties, from GRDECL, EGRID or ROFF."""

import math
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from geodask.errors import InputError, note, suggest
from geodask.geometry.corner_points import CornerPoints
from geodask.io.grids.grdecl import Record, read_keywords
from geodask.io.grids.roff import read_roff_grid, read_roff_property
from geodask.io.recognition import CORNER_POINTS, Format, InputFile
from geodask.numerics.arrays import Array

_GEOMETRY = ("SPECGRID", "DIMENS", "GRIDHEAD", "COORD", "ZCORN", "ACTNUM", "MAPAXES", "MAPUNITS", "GRIDUNIT")
_UNITS = {"MET": "m", "FEE": "ft"}

OnInclude = Callable[[Path], None]


def read_corner_points(file: InputFile, unit: str, on_include: OnInclude) -> CornerPoints:
    if file.format not in CORNER_POINTS:
        raise InputError(f"{file.path} is no corner-point grid. Give a GRDECL, an EGRID or a ROFF file.")
    if file.format is Format.ROFF:
        return _checked(file.path, read_roff_grid(file.path))
    found, _ = _keywords(file, _GEOMETRY, on_include)
    return _checked(file.path, _from_keywords(file.path, found, unit))


def _keywords(file: InputFile, wanted: Collection[str], on_include: OnInclude) -> tuple[dict[str, Any], list[str]]:
    if file.format is Format.GRDECL:
        return read_keywords(file.path, wanted, on_include)
    found, names = {}, []
    try:
        for entry in resfo.lazy_read(file.path, resfo.Format.UNFORMATTED):
            names.append(entry.read_keyword().strip())
            if names[-1] == "ENDGRID":  # local refinements follow
                break
            if names[-1] in wanted:
                found[names[-1]] = entry.read_array()
    except (ValueError, OSError, resfo.errors.ResfoParsingError) as error:
        raise InputError(f"{file.path} is damaged ({str(error)[:80]}). Export it again.") from None
    if "GRIDHEAD" in names and "ENDGRID" not in names:
        raise InputError(f"{file.path} is cut short. Export it again.")
    return found, names


def _numbers(found: Any) -> Array:
    return found.numbers() if isinstance(found, Record) else np.asarray(found, dtype=float)


def _words(found: Any) -> list[str]:
    if found is None:
        return []
    words = found.words() if isinstance(found, Record) else np.asarray(found).astype(str).tolist()
    return [word.strip().upper() for word in words]


def _sized(path: Path, found: dict[str, Any], keyword: str, shape: tuple[int, ...]) -> Array:
    if keyword not in found:
        raise InputError(f"{path} has no {keyword}. Export the grid as corner points, with COORD and ZCORN.")
    if (values := _numbers(found[keyword])).size != math.prod(shape) or not np.isfinite(values).all():
        raise InputError(
            f"{getattr(found[keyword], 'place', path)}: {keyword} has {np.isfinite(values).sum():,} numbers, and the "
            f"grid needs {math.prod(shape):,}. Export it again."
        )
    return values.reshape(shape)


def _dimensions(path: Path, found: dict[str, Any]) -> list[int]:
    words = _words(found.get("SPECGRID") or found.get("DIMENS")) or _words(found.get("GRIDHEAD"))[1:4]
    if len(words) < 3 or not all(word.isascii() and word.isdigit() and 0 < int(word) < 10**7 for word in words[:3]):
        raise InputError(f"{path} does not give its size. Add SPECGRID, with the cells along I, J and K.")
    if words[4:5] == ["T"]:  # SPECGRID's fifth item
        raise InputError(f"{path} is a radial grid. Give a Cartesian one.")
    return [int(word) for word in words[:3]]


def _from_keywords(path: Path, found: dict[str, Any], unit: str) -> CornerPoints:
    nx, ny, nz = _dimensions(path, found)
    pillars = _sized(path, found, "COORD", (ny + 1, nx + 1, 2, 3))
    depths = _sized(path, found, "ZCORN", (nz, 2, ny, 2, nx, 2)).transpose(0, 2, 4, 1, 3, 5)
    active = (
        _sized(path, found, "ACTNUM", (nz, ny, nx)) != 0 if "ACTNUM" in found else np.ones((nz, ny, nx), dtype=bool)
    )
    units = _words(found.get("GRIDUNIT"))
    for keyword in ("GRIDUNIT", "MAPUNITS"):
        stated = "".join(_words(found.get(keyword))[:1])
        if stated and _UNITS.get(stated[:3]) != unit and (keyword == "GRIDUNIT" or "MAPAXES" in found):
            raise InputError(f'{path}: its {keyword} is {stated}, and grid.unit is "{unit}". Give them all one unit.')
    if "MAPAXES" in found and units[1:2] != ["MAP"]:  # with MAP, COORD is in map coordinates already
        along_y, origin, along_x = _sized(path, found, "MAPAXES", (3, 2))
        axes = np.array([along_x - origin, along_y - origin])
        if np.linalg.det(axes):
            pillars[..., :2] = origin + pillars[..., :2] @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
        elif np.any([along_y, origin, along_x]):
            raise InputError(f"{path}: the three points of MAPAXES lie on a line. Correct or remove it.")
    return CornerPoints(pillars, np.ascontiguousarray(depths, dtype=np.float32), active)


def _checked(path: Path, cells: CornerPoints) -> CornerPoints:
    if not (np.isfinite(cells.pillars).all() and np.isfinite(cells.depths).all()):
        raise InputError(f"{path} has corners that are no numbers. Export it again.")
    heights = (cells.depths[:, :, :, 1] - cells.depths[:, :, :, 0]).mean(axis=(3, 4))
    if heights[cells.active].sum() <= 0:
        raise InputError(
            f"{path} has no active cell whose base is deeper than its top. Export it with depths, and K from the top."
        )
    if empty := np.count_nonzero(cells.active & (heights <= 0)):
        note(f"{empty:,} active cells of {path.name} have no thickness, and are left out.")
    return CornerPoints(cells.pillars, cells.depths, cells.active & (heights > 0))


def read_property(file: InputFile, name: str | None, cells: CornerPoints | None, on_include: OnInclude) -> Array:
    """Read one property of the grid's cells as (K, J, I), with NaN where it is undefined."""
    if cells is None:
        raise InputError(f"{file.path} holds properties of a corner-point grid. Give that grid in grid.path.")
    shape = cells.active.shape
    if file.format is Format.ROFF:
        if (values := read_roff_property(file.path, name)).shape != shape:
            raise InputError(
                f"{file.path} has {values.shape[::-1]} cells, and the grid {cells.shape}. Give one of this grid."
            )
        return values
    found, names = _keywords(file, [name.upper()] if name else [], on_include)
    choices = [each for each in dict.fromkeys(names) if each not in (*_GEOMETRY, "ECHO", "NOECHO", "INCLUDE")]
    if name is None and len(choices) == 1:
        return read_property(file, choices[0], cells, on_include)
    if not found:
        problem = f"there is no property {name!r}" if name else "say which property with column"
        raise InputError(f"{file.path}: {problem}. {suggest(name or '', choices)}")
    values = _numbers(*found.values())
    if values.size == cells.active.sum() and file.format is Format.EGRID:  # an INIT file has the active cells alone
        values = np.where(cells.active, values[np.cumsum(cells.active).reshape(shape) - 1], np.nan)
    if values.size != cells.active.size:
        raise InputError(
            f"{file.path}: {name} has {values.size:,} values, and the grid {cells.active.size:,} cells. Give one for "
            f"each."
        )
    return values.reshape(shape)
