"""A map in any format, which can be read at any place."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import QhullError

from geodask.errors import InputError, abbreviate
from geodask.geometry.maps import LatticeMap, Map, ScatteredMap
from geodask.io.grids.arrays import read_arrays
from geodask.io.grids.raster import Raster
from geodask.io.maps.columnar import read_cps3, read_zmap
from geodask.io.maps.esri import read_esri
from geodask.io.maps.geotiff import read_geotiff
from geodask.io.maps.irap import read_irap_binary, read_irap_text
from geodask.io.names import axis_columns
from geodask.io.recognition import ARRAYS, Format, InputFile
from geodask.io.tables.reading import parse_table
from geodask.io.tables.table import Table


def read_map(file: InputFile, column: str | None = None, missing: Sequence[float] = ()) -> Map:
    found = _read(file, column, missing)
    if not np.isfinite(found.values).any():
        raise InputError(f"{file.path} is undefined everywhere. Export it again.")
    return found


def _read(file: InputFile, column: str | None, missing: Sequence[float]) -> Map:
    text_readers = {Format.IRAP_TEXT: read_irap_text, Format.ZMAP: read_zmap, Format.CPS3: read_cps3}
    if file.format in text_readers:
        return text_readers[file.format](file.path, file.lines, missing)
    if file.format is Format.IRAP_BINARY:
        return read_irap_binary(file.path, missing)
    if file.format is Format.GEOTIFF:
        return read_geotiff(file.path, column, missing)
    if file.format is Format.ESRI:
        return lattice_of(file, read_esri(file.path, file.lines, missing))
    if file.format in ARRAYS:
        return lattice_of(file, read_arrays(file, column, missing))
    return scattered(parse_table(file, missing, needs_header=False), column)


def lattice_of(file: InputFile, raster: Raster) -> LatticeMap:
    x, y = raster.centres[:2]
    if len(raster.values) > 1 or x is None or y is None or min(len(x), len(y)) < 2:
        raise InputError(f"{file.path} is no map of one layer with x and y. Export it as one, such as an IRAP surface.")
    if not all(np.allclose(np.diff(along), along[1] - along[0], rtol=0.02) for along in (x, y)):
        raise InputError(f"{file.path} has uneven steps. Export it on an even lattice, or as a table of x, y and z.")
    return LatticeMap.turned(raster.values[0], (x[0], y[0]), (np.diff(x).mean(), np.diff(y).mean()))


def xyz_columns(table: Table, column: str | None) -> list[str]:
    """Find the columns of x, y and the value. With no header, they are the first three."""
    names, axes = list(table.frame.columns), axis_columns(table.frame.columns)
    if names[0] == "column 1" and len(names) >= 3:
        return [*names[:2], table.find(column) if column else names[2]]
    others = [name for name in names if name not in (axes.get("x"), axes.get("y"))]
    value = table.find(column) if column else others[0] if len(others) == 1 else axes.get("z")
    if "x" not in axes or "y" not in axes or value is None:
        raise InputError(f"{table.path} has the columns {abbreviate(names)}. A map needs x, y and z, or a column.")
    return [axes["x"], axes["y"], value]


def scattered(table: Table, column: str | None) -> Map:
    """Make a map of a table's points, as a lattice if they lie on one. Points at one place are averaged."""
    rows = np.column_stack([table.numbers(name) for name in xyz_columns(table, column)])
    rows = rows[np.isfinite(rows).all(axis=1)]
    points, groups = np.unique(rows[:, :2], axis=0, return_inverse=True)
    found = ScatteredMap(points, np.bincount(groups, rows[:, 2]) / np.bincount(groups))
    try:
        if len(points) > 8 and (lattice := found.as_lattice()):
            return lattice
        found.at(points[:1])  # triangulates now, while an error can still name the file
    except (QhullError, IndexError, ValueError):
        raise InputError(f"{table.path}: its points span no area. Give three or more that are not on a line.") from None
    return found
