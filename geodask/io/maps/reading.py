"""A map in any format, which can be read at any place."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import QhullError

from geodask.errors import InputError, abbreviate
from geodask.geometry.maps import LatticeMap, Map, ScatteredMap
from geodask.io.grids.arrays import read_arrays
from geodask.io.grids.raster import Raster
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.columnar import read_cps3, read_zmap
from geodask.io.maps.esri import read_esri
from geodask.io.maps.gdal import read_raster
from geodask.io.maps.gocad import read_gocad
from geodask.io.maps.gxf import read_gxf
from geodask.io.maps.irap import read_irap_binary, read_irap_text
from geodask.io.maps.points import read_points, value_column
from geodask.io.maps.statements import Request, Stated, stated_in_comments
from geodask.io.maps.storm import read_storm
from geodask.io.recognition import ARRAYS, RASTERS, SURFACES, Format, InputFile
from geodask.io.understood import understood
from geodask.numerics.arrays import Array

_MOST_REPEATS = 0.1  # of a table's places, that may have two values, as where seismic lines cross


def read_map(
    file: InputFile,
    column: str | None = None,
    missing: Sequence[float] = (),
    request: Request | None = None,
    atlas: Atlas | None = None,
) -> Map:
    """Read a map into the atlas's coordinates, with the unit and the sign that are asked for."""
    request = request or Request()
    return (atlas or Atlas()).adopt(file.path, *read_as_stated(file, column, missing, request), request)


def read_as_stated(
    file: InputFile, column: str | None, missing: Sequence[float], request: Request
) -> tuple[Map, Stated]:
    check_request(file, request)
    found, stated = _read(file, column, missing, request)
    if not np.isfinite(found.values).any():
        raise InputError(f"{file.path} is undefined everywhere. Export it again.")
    return found, stated


def check_request(file: InputFile, request: Request) -> None:
    understood(file.path, format=file.format.value)
    keys = {"x": request.x, "y": request.y, "where": request.where, "sheet": request.sheet}
    if file.format in (*SURFACES, *ARRAYS, Format.ESRI) and (given := [key for key, value in keys.items() if value]):
        raise InputError(f"{file.path} is {file.format.value}, and {given[0]} is for tables. Remove it.")


def _read(file: InputFile, column: str | None, missing: Sequence[float], request: Request) -> tuple[Map, Stated]:
    text_readers = {Format.IRAP_TEXT: read_irap_text, Format.ZMAP: read_zmap, Format.CPS3: read_cps3}
    binary_readers = {Format.IRAP_BINARY: read_irap_binary, Format.STORM: read_storm}
    if file.format in text_readers:
        return text_readers[file.format](file.path, file.lines, missing), stated_in_comments(file.lines)
    if file.format in binary_readers:
        return binary_readers[file.format](file.path, missing), Stated()
    if file.format in RASTERS:
        return read_raster(file, column, missing)
    if file.format is Format.GXF:
        return read_gxf(file, missing)
    if file.format is Format.GOCAD:
        return read_gocad(file.path, file.lines, column, request.names)
    if file.format in (*ARRAYS, Format.ESRI):
        raster = (
            read_arrays(file, column, missing) if file.format in ARRAYS else read_esri(file.path, file.lines, missing)
        )
        return lattice_of(file, raster), raster.stated
    points = read_points(file, column, missing, request)
    if points.axes is None:
        raise InputError(
            f"{file.path} has the columns {abbreviate(points.table.frame)}. A map needs x, y and z. Say which they are "
            'beside its path, by name or by number: x = "1", y = "2", column = "3".'
        )
    column = value_column(points, column, request, is_horizon=True)
    check_one_surface(file.path, places := points.places(), values := points.values(column))
    return scattered(file.path, places, values), points.stated(column, request)


def check_one_surface(path: Path, places: Array, values: Array) -> None:
    by_place = pd.Series(values).groupby(list(places.T))
    spreads = by_place.max() - by_place.min()
    if len(repeated := spreads.index[spreads > 1e-4 * by_place.max().abs()]) > max(_MOST_REPEATS * len(spreads), 1):
        x, y = repeated[0]
        raise InputError(
            f"{path} has several values at {len(repeated):,} places, such as ({x:.10g}, {y:.10g}), so it holds more "
            "than one surface. Choose one's rows with where, or save each on its own."
        )


def lattice_of(file: InputFile, raster: Raster) -> LatticeMap:
    x, y = raster.centres[:2]
    if len(raster.values) > 1 or x is None or y is None or min(len(x), len(y)) < 2:
        raise InputError(f"{file.path} is no map of one layer with x and y. Export it as one, such as an IRAP surface.")
    if not all(np.allclose(np.diff(along), along[1] - along[0], rtol=0.02) for along in (x, y)):
        raise InputError(f"{file.path} has uneven steps. Export it on an even lattice, or as a table of x, y and z.")
    return LatticeMap.turned(raster.values[0], (x[0], y[0]), (np.diff(x).mean(), np.diff(y).mean()))


def scattered(path: Path, places: Array, values: Array) -> Map:
    """Make a map of points, as a lattice if they lie on one. Points at one place are averaged."""
    is_known = np.isfinite(places).all(axis=1) & np.isfinite(values)
    if not is_known.any():
        raise InputError(f"{path} has no row with x, y and a value. Export it again.")
    points, groups = np.unique(places[is_known], axis=0, return_inverse=True)
    found = ScatteredMap(points, np.bincount(groups, values[is_known]) / np.bincount(groups))
    try:
        if len(points) > 8 and (lattice := found.as_lattice()):
            return lattice
        found.at(points[:1])  # triangulates now, while an error can still name the file
    except (QhullError, IndexError, ValueError):
        raise InputError(f"{path}: its points span no area. Give three or more that are not on a line.") from None
    return found
