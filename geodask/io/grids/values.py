"""A value for each cell of a grid, from a file."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from geodask.errors import InputError, note, warn
from geodask.geometry.maps import LatticeMap, Map, ScatteredMap, holds_codes
from geodask.io.grids.arrays import read_arrays
from geodask.io.grids.raster import Raster
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.esri import read_esri
from geodask.io.maps.measures import factor_to, measure_of
from geodask.io.maps.points import Points, read_points, value_column
from geodask.io.maps.reading import check_one_surface, check_request, lattice_of, read_map, scattered
from geodask.io.maps.statements import Request, Stated
from geodask.io.maps.systems import Move
from geodask.io.names import axis_columns
from geodask.io.recognition import ARRAYS, BINARY_TABLES, SURFACES, Format, InputFile
from geodask.io.tables.table import Table
from geodask.model.frame import Frame
from geodask.model.grid import AXES, Grid
from geodask.numerics.arrays import Array

_NORTH_UP = Frame()
_SPARSE = 0.05  # the share of cells without a point, from which a table is interpolated
_PETREL_INDEX = re.compile(r"[ijk]_index\b")


def read_grid_values(
    path: Path | InputFile,
    column: str | None,
    grid: Grid,
    missing: Sequence[float] = (),
    frame: Frame = _NORTH_UP,
    *,
    request: Request | None = None,
    atlas: Atlas | None = None,
    is_mask: bool = False,
    has_codes: bool = False,
) -> Array:
    """Give the values as (z, y, x), with NaN where missing. A file with one layer gives a surface (1, y, x)."""
    file, request, atlas = (
        path if isinstance(path, InputFile) else InputFile(path),
        request or Request(),
        atlas or Atlas(),
    )
    path = file.path
    if file.format in SURFACES:
        found = read_map(file, column, missing, request, atlas)
        values = on_grid(path, found, grid, frame, nearest=is_mask or has_codes or None)
        return 1.0 * (np.nan_to_num(values) != 0) if is_mask else values
    source = _load(file, column, missing, request)
    if isinstance(source, Raster):
        return _placed(file, source, grid, frame, request, atlas)
    table, column = source.table, value_column(source, column, request)
    stated = source.stated(column, request)
    if not source.axes and (raster := _stated_raster(table, table.numbers(column))):
        return _placed(file, raster._replace(stated=stated), grid, frame, request, atlas)
    values = atlas.convert(path, source.values(column), stated, request)
    if source.axes:
        places = _places(source, column, grid, stated, request, atlas)
        if has_codes and places.shape[1] == 2 and len(values) > 2:
            atlas.keep(path, found := scattered(path, places, values), request)
            return on_grid(path, found, grid, frame, nearest=True)
        means, rows = _by_position(places, values, grid if places.shape[1] == grid.ndim else grid.areal(), frame)
        atlas.keep(path, ScatteredMap(places[:, :2], values), request)
        if is_mask and np.isin(values[np.isfinite(values)], (0, 1)).all():
            return 1.0 * (means >= 0.5)  # the majority of a cell's rows
        return means if is_mask or places.shape[1] > 2 else _filled_in(path, places, values, means, rows, grid, frame)
    if any(map(_PETREL_INDEX.match, table.frame.columns.drop(column))):
        raise InputError(f"{path} has Petrel's cell indices, whose directions vary. Export it with the coordinates.")
    for target in (grid, grid.areal()):
        if len(values) == target.size:
            return values.reshape(target.box.array_shape)
    raise InputError(
        f"{path} has {len(values):,} values, and the grid {grid.size:,} cells. Give one for each cell, x fastest "
        "from the south-west corner, or add x and y columns."
    )


def _places(points: Points, column: str, grid: Grid, stated: Stated, request: Request, atlas: Atlas) -> Array:
    """Give each row's x and y in the study's coordinates, and on a 3-D grid any z."""
    table, places = points.table, points.places()
    z = axis_columns(table.frame.columns.drop(column)).get("z") if grid.ndim == 3 else None
    if z:
        unit = points.stated(z, Request(unit=atlas.unit)).unit
        places = np.c_[places, table.numbers(z) * factor_to(atlas.unit, unit, table.path)]
    elif grid.ndim == 3 and table.frame.duplicated(list(points.axes or ())).any():
        raise InputError(f"{table.path} has several rows at one x and y, and no column for their layers. Call it z.")
    if np.any(adrift := np.isnan(places).any(axis=1)):
        raise InputError(f"{table.path}, line {table.lines[adrift][0]}: a coordinate is missing. Fill it in.")
    if request.down is not None:
        check_one_surface(table.path, places[:, :2], table.numbers(column))
    if move := atlas.move(table.path, places[:, :2], stated, request):
        places[:, :2] = move(places[:, :2])
    return places


def read_sized_grid(path: Path, column: str | None, missing: Sequence[float] = ()) -> Array:
    """Give the values (z, y, x) of a file that states its grid's size, as a training image must."""
    if (file := InputFile(path)).format in SURFACES:
        source: Raster | Points = Raster(_from_the_south(path, read_map(file, column, missing))[None], [None] * 3)
    else:
        source = _load(file, column, missing, Request())
    values = (
        source.values
        if isinstance(source, Raster)
        else _as_stated(source.table, value_column(source, column, Request()))
    )
    if np.isnan(values).any():
        raise InputError(f"{path} has missing values. Fill them in.")
    return values


def _from_the_south(path: Path, lattice: Map) -> Array:
    """Give a map's rows from south to north. Steps with a negative determinant mean that they run the other way."""
    if not isinstance(lattice, LatticeMap):
        raise InputError(f"{path} has triangles, and a grid is needed here. Export it as one.")
    return lattice.values[:: int(np.sign(np.linalg.det(lattice.steps)))]


def on_grid(path: Path, source: Map, grid: Grid, frame: Frame, *, nearest: bool | None = None) -> Array:
    """Interpolate a map at the cells' centres, as (1, y, x). One that holds codes gives the nearest node's."""
    centres = frame.centres(grid).reshape(-1, 2)
    values = source.at(centres, nearest=holds_codes(source.values) if nearest is None else nearest)
    if np.isnan(values).all():
        own, wanted = (
            ", ".join(f"{value:.0f}" for value in each.mean(axis=0)) for each in (source.outermost(), centres)
        )
        raise InputError(
            f"{path} lies around ({own}), and the grid around ({wanted}). Give both in the same coordinates."
        )
    return values.reshape(grid.areal().box.array_shape)


def _placed(file: InputFile, raster: Raster, grid: Grid, frame: Frame, request: Request, atlas: Atlas) -> Array:
    path, (x, y, z) = file.path, raster.centres
    raster = raster._replace(values=atlas.convert(path, raster.values, raster.stated, request))
    if x is None or y is None:
        return _resampled(path, raster, grid)
    move = atlas.move(path, np.array([[x[0], y[0]], [x[-1], y[-1]]]), raster.stated, request) or Move()
    if move.transformer or frame.is_turned:
        atlas.keep(path, found := move.of_map(lattice_of(file, raster)), request)
        return on_grid(path, found, grid, frame)
    if z is not None and (measure := measure_of(raster.z_unit)) and measure.kind != "ratio":
        z = z * factor_to(atlas.unit, raster.z_unit, path)
    raster = raster._replace(centres=[x * move.before, y * move.before, z])
    with suppress(InputError):  # it need not be a lattice
        atlas.keep(path, lattice_of(file, raster), request)
    return _resampled(path, raster, grid)


def _filled_in(path: Path, places: Array, values: Array, means: Array, rows: Array, grid: Grid, frame: Frame) -> Array:
    """Points that leave many cells without a row are a scattered map. A few such cells are more likely an oversight."""
    if np.mean(rows == 0) < _SPARSE or len(values) < 3:
        return means
    with suppress(InputError):
        between = on_grid(path, scattered(path, places, values), grid, frame)
        note(f"{path} has no point in {np.mean(rows == 0):.0%} of the cells, so it is interpolated.")
        return np.where(rows.reshape(means.shape) > 0, means, between)
    return means


def _load(file: InputFile, column: str | None, missing: Sequence[float], request: Request) -> Raster | Points:
    check_request(file, request)
    if file.format in ARRAYS:
        return read_arrays(file, column, missing)
    if file.format is Format.ESRI:
        return read_esri(file.path, file.lines, missing)
    return read_points(file, column, missing, request)


def _stated_raster(table: Table, values: Array) -> Raster | None:
    if table.grid is None or math.prod(table.grid.shape) != len(values):
        return None
    shape, origin, spacing = table.grid
    centres = [origin[n] + spacing[n] * np.arange(shape[n]) if origin and spacing else None for n in range(3)]
    return Raster(values.reshape(shape[::-1]), centres)


def _as_stated(table: Table, column: str) -> Array:
    """Failing a header of a known kind, the sizes are any run of numbers in it that fits the count."""
    values = table.numbers(column)
    if raster := _stated_raster(table, values):
        return raster.values
    file = InputFile(table.path)
    header = [] if file.format in BINARY_TABLES else file.lines[: table.lines[0] - 1]
    for line in header:
        numbers = [int(word) for word in re.findall(r"(?<![\d.])\d{1,9}(?![\d.])", line)]
        for sizes in (numbers[:3], numbers[1:4], numbers[:2], numbers[1:3], numbers[-3:]):
            if len(sizes) > 1 and math.prod(sizes) == len(values) and sizes[0] > 1:
                return values.reshape([*sizes, 1][2::-1])
    raise InputError(
        f"{table.path} has {len(values):,} values, and no header line gives nx, ny and nz for them. Put those in "
        "its title."
    )


def _resampled(path: Path, raster: Raster, grid: Grid) -> Array:
    """Each cell takes the value at its centre. Where a file gives no coordinates, its cells must be the grid's."""
    values = raster.values
    if len(values) > 1 and grid.ndim == 2:
        raise InputError(f"{path} has {len(values)} layers, and the grid is 2-D. Give one layer.")
    for axis in range(2 if len(values) == 1 else 3):
        given, wanted, count = raster.centres[axis], grid.axis(axis), values.shape[2 - axis]
        if given is None and count != len(wanted):
            raise InputError(
                f"{path} has {count} cells along {AXES[axis]}, and the grid {len(wanted)}. Make grid.shape the same."
            )
        rounding = grid.spacing[axis] / 20  # files round their coordinates
        if given is None or (count == len(wanted) and np.allclose(given, wanted, rtol=0, atol=rounding)):
            continue
        halves = np.diff(given) / 2 if count > 1 else np.array([grid.spacing[axis] / 2])
        edges = np.concatenate([given[:1] - halves[0], given[:-1] + halves[: count - 1], given[-1:] + halves[-1]])
        if not np.any(covered := (wanted >= edges[0]) & (wanted <= edges[-1])):
            raise InputError(
                f"{path} covers {AXES[axis]} from {edges[0]:.10g} to {edges[-1]:.10g}, and the grid from "
                f"{wanted[0]:.10g} to {wanted[-1]:.10g}. Give both in the same coordinates."
            )
        warn(f"{path} has other cells than the grid. Each of the grid's takes the value at its centre.")
        values = values.take(np.searchsorted(edges[1:-1], wanted, side="right"), axis=2 - axis)
        np.moveaxis(values, 2 - axis, 0)[~covered] = np.nan
    return np.ascontiguousarray(values)


def _by_position(coords: Array, values: Array, grid: Grid, frame: Frame) -> tuple[Array, Array]:
    """Give each cell's mean, and its number of rows."""
    cells = grid.locate(frame.from_map(coords))
    used = grid.box.holds(cells) & ~np.isnan(values)
    places = grid.box.flat_index(cells[used])
    counts = np.bincount(places, minlength=grid.size)
    means = np.bincount(places, values[used], minlength=grid.size) / np.where(counts, counts, np.nan)
    rows = np.bincount(grid.box.flat_index(cells[grid.box.holds(cells)]), minlength=grid.size)
    return means.reshape(grid.box.array_shape), rows
