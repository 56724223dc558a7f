"""The files that a study names, each read once and fingerprinted."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, counted, warn
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.maps import Map
from geodask.inputs.keys import DataSection, GridFileSection, MapKeys, Section
from geodask.io.faults import FaultShape, read_fault
from geodask.io.files import companions, file_digest, files_in, listing_digest, log_files, named_from
from geodask.io.grids.corner_points import has_property, read_corner_points, read_property
from geodask.io.grids.values import read_grid_values, read_sized_grid
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.measures import measure_of
from geodask.io.maps.polygons import read_outline
from geodask.io.maps.reading import read_map
from geodask.io.maps.samples import on_the_grid
from geodask.io.maps.statements import DOWN, Request, Stated
from geodask.io.maps.systems import parse_system
from geodask.io.pvt import Pvt, read_pvt
from geodask.io.recognition import CORNER_POINTS, InputFile
from geodask.io.tables.reading import parse_table
from geodask.io.tables.table import Table
from geodask.io.understood import extent_of, understood
from geodask.io.wells.placing import place_logs
from geodask.model.domain import Domain
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.model.polygons import Outline
from geodask.model.samples import Samples, look_like_degrees
from geodask.numerics.arrays import Array

_DEGREES = re.compile(r"(lon|lng|lat)(g|gitude|itude)?\b", re.IGNORECASE)
_MOST_CODES = 250
_RESTART = re.compile(r"\.(UNRST|X\d{4})", re.IGNORECASE)


def files_in_keys(keys: object) -> Iterator[GridFileSection]:
    """Give every `{ path, column }` of a study."""
    if isinstance(keys, GridFileSection):
        yield keys
    elif isinstance(keys, Section | dict | list):
        for each in keys if isinstance(keys, list) else dict(keys).values():
            yield from files_in_keys(each)


def resolve(folder: Path, given: str) -> Path:
    """Find a path of a study, which is relative to its folder and may have been written on Windows."""
    as_written = named_from(folder, given)
    if "\\" in given and not as_written.exists():
        return named_from(folder, re.sub(r"\\+", "/", given))
    return as_written


@dataclass(frozen=True, eq=False)
class Inputs:
    """A copy that `replace` makes shares the fingerprints, and what has been read."""

    folder: Path
    unit: str = "m"
    origin: Sequence[float] | None = None  # of the grid, on the map
    needs_lengths: bool = False  # so that degrees are refused
    named: Sequence[GridFileSection] = ()
    frame: Frame = field(default_factory=Frame)  # in which positions are given out
    cells: CornerPoints | None = None  # of the grid, for which some files have a value each
    is_hidden: Callable[[Table, DataSection], Array] | None = None  # the rows that tables of samples seem to lack
    hashes: dict[str, str] = field(default_factory=dict)
    atlas: Atlas = field(default_factory=Atlas)
    _tables: dict[str, Table] = field(default_factory=dict)
    _maps: dict[str, Map] = field(default_factory=dict)

    def path(self, given: str) -> Path:
        path = resolve(self.folder, given)
        if given not in self.hashes:
            self.hashes[given] = file_digest(path)
        return path

    def files(self, given: str) -> list[Path]:
        pattern = resolve(self.folder, given)
        self.hashes[given] = listing_digest(pattern)
        return files_in(pattern)

    @property
    def maps(self) -> dict[str, Map]:
        """Give the maps that have been read, in map coordinates."""
        return self.atlas.maps

    def _map_path(self, given: str) -> Path:
        """Give a map's or an outline's path. The files beside it that tell how to read it count as inputs too."""
        path = self.path(given)
        for beside in companions(path):
            self.fingerprint_included(given, beside)
        return path

    def surface(self, path: str, keys: MapKeys, *names: str | None) -> Map:
        """Give a horizon in the grid's unit, with its own sign. `names` find it in a file of several."""
        request = _request(path, keys, self.unit, 0, tuple(filter(None, names)))
        if (known_as := repr((request, keys.column, keys.missing))) not in self._maps:
            file = InputFile(self._map_path(path))
            self._maps[known_as] = read_map(file, keys.column, keys.missing, request, self.atlas)
        return self._maps[known_as]

    def plain_map(self, path: str, keys: MapKeys, *names: str | None) -> Map:
        """Give a map whose values are no lengths, as its file has them."""
        request = _request(path, keys, "", None, tuple(filter(None, names)))
        return read_map(InputFile(self._map_path(path)), keys.column, keys.missing, request, self.atlas)

    def fault(self, path: str, keys: MapKeys, name: str) -> FaultShape:
        request = _request(path, keys, self.unit, 0, (name,))
        return read_fault(InputFile(self._map_path(path)), keys.column, keys.missing, request, self.atlas)

    def pvt(self, given: str, units: str | None) -> list[Pvt]:
        return read_pvt(self.path(given), units, partial(self.fingerprint_included, given))

    def sign_of(self, path: str, keys: MapKeys) -> int:
        """Give 1 if the study, or a file that has been read, says depths, −1 for elevations, and otherwise 0."""
        return DOWN[keys.holds] if keys.holds else self.atlas.signs.get(path, 0)

    def corner_points(self, given: str, *, may_convert: bool) -> CornerPoints:
        named = dict.fromkeys(each.path for each in self.named)
        of_the_grid = [path for path in named if InputFile(resolve(self.folder, path)).is_of(CORNER_POINTS)]
        others = [InputFile(self.path(path)) for path in of_the_grid]
        # A restart file holds values for the cells that its run's INIT file has.
        beside = [file.path.with_suffix(".INIT") for file in others if _RESTART.fullmatch(file.path.suffix)]
        for path in filter(Path.is_file, beside):
            self.fingerprint_included(given, path)
            others.append(InputFile(path))
        return read_corner_points(
            InputFile(self.path(given)),
            self.unit,
            partial(self.fingerprint_included, given),
            may_convert=may_convert,
            others=others,
            as_terms={each.column.upper() for each in self.named if each.column},
        )

    def has_property(self, given: str, name: str) -> bool:
        return has_property(InputFile(self.path(given)), name, partial(self.fingerprint_included, given))

    def fingerprint_included(self, given: str, path: Path) -> None:
        relative = os.path.relpath(path, self.path(given).parent)
        as_from_the_study = (Path(given.replace("\\", "/")).parent / relative).as_posix()
        if os.path.realpath(resolve(self.folder, as_from_the_study)) != os.path.realpath(path):  # a link is in the way
            as_from_the_study = os.path.abspath(path)  # noqa: PTH100
        self.hashes[as_from_the_study] = file_digest(path)

    def table(self, data: DataSection) -> Table:
        known_as = data.model_dump_json(exclude=None if data.wells else {"x", "y", "z"})
        if known_as not in self._tables:
            table = self._logs(data, data.wells) if data.wells else self._load(data.path, data)
            count = len(table.lines)
            for name, value in data.where.items():
                table = table.where(name, value)
            understood(table.path, rows=f"{len(table.lines):,} of {count:,}")
            self._tables[known_as] = table
        table = self._tables[known_as]
        return table.take(np.flatnonzero(~self.is_hidden(table, data))) if self.is_hidden else table

    def _load(self, given: str, data: DataSection) -> Table:
        file = InputFile(self.path(given))
        understood(file.path, format=file.format.value)
        return parse_table(file, data.missing, data.sheet, needs_header=True)

    def _logs(self, data: DataSection, positions: str) -> Table:
        files = log_files(self.path(data.path))
        if not files:
            raise InputError(f"{self.path(data.path)} holds no LAS file. Check the path.")
        return place_logs(files, self._load(positions, data), (data.x, data.y), self.unit, data.missing)

    def polygon(self, given: str | list[list[float]], *, is_on_the_grid: bool = True) -> Outline:
        if not isinstance(given, str):
            return [[self.frame.line_from_map(np.array(given))]]
        outline = read_outline(self._map_path(given), self.atlas if is_on_the_grid else None)
        vertices = np.concatenate([ring for rings in outline for ring in rings])
        if self.origin and np.abs(vertices).max() <= 180 and np.abs(self.origin[:2]).max() > 10_000:
            warn(f"{given} seems to be in degrees. Export it in the grid's coordinate system.")
        return [[self.frame.line_from_map(ring) for ring in rings] for rings in outline]

    def domain(self, grid: Grid, mask: str | list[list[float]] | GridFileSection | None) -> Domain:
        if not isinstance(mask, GridFileSection):
            return Domain(grid, self.polygon(mask) if mask else None)
        path = self.path(mask.path)
        flags = np.nan_to_num(self.cell_values(mask, grid, is_mask=True))
        if np.any(strange := (flags != 0) & (flags != 1)):
            raise InputError(f"{path} holds {flags[strange][0]:g}. Flags are 1 for an active cell, and 0 or missing.")
        return Domain(grid, flags=flags.astype(bool))

    def cell_values(
        self,
        given: GridFileSection,
        grid: Grid,
        unit: str = "",
        down: int | None = None,
        *,
        is_mask: bool = False,
        has_codes: bool = False,
    ) -> Array:
        """Give (z, y, x), or (1, y, x) for a surface, with NaN where the file has no value.

        The values are converted to any `unit`. A level has `down`: 1 for depths, −1 for elevations, 0 for either.
        """
        file, request = InputFile(self._map_path(given.path)), _request(given.path, given, unit, down)
        if file.format not in CORNER_POINTS:
            read = partial(
                read_grid_values, file, given.column, grid, given.missing, self.frame, request=request, atlas=self.atlas
            )
            values = read(is_mask=is_mask, has_codes=has_codes)
            # A map that is also a term holds no flags, and masks by where it is defined.
            is_a_term = sum(each.path == given.path for each in self.named) > 1
            if is_mask and is_a_term and not np.isin(values[np.isfinite(values)], (0, 1)).all():
                return 1.0 * (np.nan_to_num(read()) != 0)
            return values
        values = read_property(file, given.column, self.cells, partial(self.fingerprint_included, given.path))
        if grid.ndim == 2:
            raise InputError(f"{file.path} has a value in each layer, but this is a surface. Give a map.")
        understood(file.path, format=file.format.value, columns=given.column or "")
        return self.atlas.convert(
            file.path, np.where(np.isin(values, given.missing), np.nan, values), Stated(), request
        )

    def grid_values(self, given: GridFileSection, domain: Domain, unit: str = "", down: int | None = None) -> Array:
        """Give (z, y, x), or (1, y, x) for a surface. Every active cell must have a value."""
        values = self.cell_values(given, domain.grid, unit, down)
        self.check_coverage(values, given, domain)
        return np.nan_to_num(values, nan=float(np.nanmean(values)))

    def codes(self, given: GridFileSection, domain: Domain) -> tuple[Array, list[int]]:
        """Give a file of whole numbers as `cell_values` does, and those that the active cells have."""
        codes = self.cell_values(given, domain.grid, has_codes=True)
        present = np.unique(domain.active_values(codes))
        present = present[np.isfinite(present)]
        if not 0 < len(present) <= _MOST_CODES or np.any(present != np.round(present)):
            found = abbreviate((f"{code:g}" for code in present), 4) or "nothing on the active cells"
            raise InputError(f"{given.path} holds {found}. Give a map of at most {_MOST_CODES} whole numbers.")
        return codes, present.astype(int).tolist()

    def check_coverage(self, values: Array, given: GridFileSection, domain: Domain) -> None:
        path, grid, active = self.path(given.path), domain.grid, domain.active(domain.grid.box)
        if np.any(gaps := np.isnan(values) & (True if active is None else active)):
            x, y = self.frame.centres(grid)[tuple(np.argwhere(gaps)[0, 1:])]
            raise InputError(
                f"{path} has no value for {counted(gaps.sum(), 'active cell')}, the first at ({x:.10g}, {y:.10g}). "
                "Fill them in, or leave them out with grid.mask."
            )

    def training_image(self, given: GridFileSection) -> Array:
        return read_sized_grid(self.path(given.path), given.column, given.missing)

    def column_at(self, data: DataSection, name: str, samples: Samples, *, as_labels: bool = False) -> Array:
        """Give another column, for the samples that were kept. Labels become numbers from 0."""
        table = self.table(data)
        rows = np.searchsorted(table.lines, samples.rows)
        if as_labels:
            return np.unique(table.frame[table.find(name)].to_numpy()[rows].astype(str), return_inverse=True)[1]
        values = table.numbers(name)[rows]
        if np.isnan(values).any():
            raise InputError(f"{table.path}: {name} has no value on {samples.name_rows(np.isnan(values))}. Fill it in.")
        return values

    def coordinates(self, data: DataSection, key: str) -> Array:
        with concerning(f"{key}.path"):
            table = self.table(data)
        columns = {}
        for axis, name in {"x": data.x, "y": data.y, "z": data.z}.items():
            if name is not None:
                with concerning(f"{key}.{axis}"):
                    if table.find(name) in columns:
                        raise InputError(f"the column {name!r} is already another axis. Give each its own.")
                    columns[table.find(name)] = table.numbers(name)
        with concerning(f"{key}.path"):
            coords = on_the_grid(table, list(columns), self.atlas)
        understood(table.path, columns=", ".join(columns), extent=extent_of(**dict(zip("xyz", coords.T, strict=False))))
        placed = coords[np.isfinite(coords).all(axis=1)]
        named_so = any(_DEGREES.match(name) for name in columns) and bool(np.all(np.abs(placed[:, :2]) <= 360))
        if named_so and self.needs_lengths:
            raise InputError(f"{key}: x and y are degrees, which give no volume. Give projected ones, such as UTM.")
        warn_of_degrees(placed, named_so)
        return self.frame.from_map(coords)


def _request(path: str, keys: MapKeys, unit: str, down: int | None, names: tuple[str, ...] = ()) -> Request:
    if keys.unit and unit and not measure_of(keys.unit):
        raise InputError(f'unit: {keys.unit!r} is not known. Give "m", "ft", "%", "fraction", "scf/stb" or the like.')
    if keys.crs and not parse_system(keys.crs):
        raise InputError(f'crs: {keys.crs[:80]!r} is not known. Give "EPSG:32631" or the like, WKT or a PROJ string.')
    stated = Stated(keys.unit or "", keys.map_unit or "", keys.crs or "", DOWN.get(keys.holds or "", 0))
    return Request(path, keys.x, keys.y, keys.where, keys.sheet, stated, names, unit, down)


def warn_of_degrees(coords: Array, named_so: bool = False) -> None:
    if len(coords) and (named_so or look_like_degrees(coords)):
        warn(
            "x and y look like degrees of longitude and latitude. Distances and volumes need "
            "projected coordinates, such as UTM."
        )
