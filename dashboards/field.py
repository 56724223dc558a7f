"""A field's store in map coordinates and true depth."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.maps import interpolate
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.store.framework import StoredBetweenHorizons, StoredField

from .faults import Faults
from .run import Picture, Run

_MOST_ACROSS, _STEPS = 400, 500
_HALF_DIAGONAL = 0.71  # of a square cell, in sides
_HAIR = 0.01  # of a cell: how near to a fault a section is read
_LEAST_CHANCE = 0.1  # of lying in the closure, for a column to show a fill's contact
_QUANTILES = [0.1, 0.5, 0.9]
CONTACTS = ("contact", "gas_oil_contact")


class Traverse(NamedTuple):
    """A line on the map, read at many steps along it."""

    vertices: Array
    distances: Array
    points: Array  # in the grid's frame
    rows: Array  # of the nearest column on the same side of the faults
    columns: Array
    is_inside: Array
    faults: list[tuple[str, float]]  # that it crosses, each with its distance

    @property
    def stations(self) -> Array:
        return np.r_[0, np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T))]

    def along(self, array: xr.DataArray) -> Array:
        """Read an array in the crossed columns, as (..., step), with NaN outside the grid."""
        (rows, columns), steps = np.unique([self.rows, self.columns], axis=1, return_inverse=True)
        places = {"y": xr.DataArray(rows, dims="step"), "x": xr.DataArray(columns, dims="step")}
        return np.where(self.is_inside, array.isel(places).transpose(..., "step").values[..., steps.ravel()], np.nan)

    def projected(self, points: Array) -> tuple[Array, Array]:
        """Give how far along the line each point lies, and how far from it."""
        steps = np.linspace(0, self.stations[-1], 4 * _STEPS)
        line = np.column_stack([np.interp(steps, self.stations, axis) for axis in self.vertices.T])
        offsets, nearest = KDTree(line).query(points)
        return steps[nearest], offsets


class Field:
    """A field's horizons, contacts and wells, on maps that are thinned to what a picture can show.

    They are those of one realization, or else the means.
    """

    def __init__(self, run: Run, realization: int | None = None, *, is_whole: bool = False) -> None:
        if not isinstance(run.framework, StoredField):
            raise InputError(f"{run.location} is no field. This figure needs a study with [horizons] or grid.path.")
        self.run, self.framework = run, run.framework
        self.horizons = list(run.findings.get("horizons", ()))
        self.step = 1 if is_whole else -(-max(run.framework.grid.shape[:2]) // _MOST_ACROSS)
        self.realization = realization
        if realization is not None and realization not in self.realizations:
            raise InputError(f"{run.location} does not store the horizons of realization {realization}. Raise keep.")

    @property
    def realizations(self) -> list[int]:
        """Those whose horizons are stored."""
        is_between = isinstance(self.framework, StoredBetweenHorizons)
        return ensemble.numbers if is_between and (ensemble := self.run.ensemble(self.horizons[0])) else []

    @cached_property
    def faults(self) -> Faults | None:
        return Faults.of(self.run, self.realization)

    def thinned(self, array: xr.DataArray) -> xr.DataArray:
        return array.isel(x=slice(None, None, self.step), y=slice(None, None, self.step))

    def map(self, name: str, statistic: str = "mean") -> xr.DataArray:
        own = self.run.values(name, self.realization) if statistic == "mean" else self.run[f"maps/{name}"][statistic]
        return self.thinned(own)

    @cached_property
    def centres(self) -> Array:
        """The columns' eastings and northings, as (y, x, 2)."""
        maps = self.run[f"maps/{self.run.names('maps')[0]}"]
        return np.stack([self.thinned(maps[axis]).values for axis in ("easting", "northing")], axis=-1)

    @property
    def cell_size(self) -> float:
        return float(max(self.framework.grid.spacing[:2]) * self.step)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres.reshape(-1, 2))

    def _nearest(self, points: Array) -> tuple[Array, Array, Array]:
        gaps, cells = self._tree.query(points)
        rows, columns = np.divmod(cells, self.centres.shape[1])
        is_edge = np.isin(rows, (0, len(self.centres) - 1)) | np.isin(columns, (0, self.centres.shape[1] - 1))
        return rows, columns, ~is_edge | (gaps <= _HALF_DIAGONAL * self.cell_size)

    @cached_property
    def top(self) -> Array:
        return self.framework.top(lambda array: self.thinned(array).values)

    @cached_property
    def compartments(self) -> Array:
        """Give the number of each column's compartment, or −1."""
        if "terms/compartment" not in self.run:
            return np.zeros(self.top.shape, dtype=int)
        stored = self.run["terms"]["compartment"]
        numbers = (stored.max("z") if "z" in stored.dims else stored).values
        numbers = self.faults.compartments(numbers) if self.faults and self.realization is not None else numbers
        return numbers[:: self.step, :: self.step]

    def contact(self, key: str) -> Array:
        """Give a fluid contact's depths (3, y, x) at the quantiles 0.1, 0.5 and 0.9, or NaN."""
        depths = np.full((3, *self.top.shape), np.nan)
        for number, terms in enumerate(self.run["terms"].attrs["terms"] if "terms" in self.run else ()):
            if (term := terms.get(key)) is not None:
                levels = self._levels(term)
                if f"maps/{term.get('map')}" in self.run:  # a fill's contact is that of its closure alone
                    levels = np.where(self.map(term["map"]).values > _LEAST_CHANCE, levels, np.nan)
                depths = np.where((self.compartments == number) & np.isfinite(levels), levels, depths)
        return depths

    def _levels(self, term: dict[str, Any]) -> Array:
        if term["kind"] == "constant":
            return np.array(float(term["value"]))
        if term["kind"] == "simulated":
            return self.map(term["variable"]).values * float(term["scale"])
        if name := term.get("levels"):  # among faults, each closure has its own
            if self.realization is not None or f"maps/{name}/quantile" not in self.run:
                return self.map(name).values
            return self.map(name, "quantile").sel(q=_QUANTILES, method="nearest").values
        stored = self.run["terms"][term["array"]]
        if term["kind"] == "given":
            return self.thinned(stored).values
        drawn = stored.values if self.realization is None else stored.values[[self.realization]]
        return np.quantile(drawn, _QUANTILES)[:, None, None]

    @cached_property
    def wells(self) -> dict[str, Array]:
        """Give each path's easting, northing and depth, from the top down."""
        if "wells" not in self.run:
            return {}
        group = self.run["wells"]
        paths = np.stack([group[name].values for name in ("easting", "northing", "depth")], axis=-1)
        named = zip(group["well"].values.tolist(), paths, strict=True)
        return {name: path for name, path in named if np.isfinite(path).all()}

    @cached_property
    def places(self) -> dict[str, Array]:
        """Give the easting and northing at which each well comes nearest to the top of the reservoir."""
        return {name: self._place_of(path) for name, path in self.wells.items()}

    def _place_of(self, path: Array) -> Array:
        rows, columns, _ = self._nearest(path[:, :2])
        return path[np.nan_to_num(np.abs(path[:, 2] - self.top[rows, columns]), nan=np.inf).argmin(), :2]

    @cached_property
    def extent(self) -> tuple[tuple[float, float], tuple[float, float]]:
        known = self.centres[np.isfinite(self.top)]
        low, high = known.min(axis=0) - self.cell_size, known.max(axis=0) + self.cell_size
        return (low[0], high[0]), (low[1], high[1])

    def north_up(self, values: Array, pixels: tuple[int, int]) -> Picture:
        (left, right), (bottom, top) = self.extent
        axes = (np.linspace(*span, 2 * count + 1)[1::2] for span, count in zip(self.extent, pixels, strict=True))
        rows, columns, is_inside = self._nearest(np.stack(np.meshgrid(*axes), axis=-1))
        return Picture(np.where(is_inside, values[rows, columns], np.nan).astype("f4"), (left, bottom, right, top))

    def through_the_crest(self) -> Array:
        """Give a line across the field, along the longer side of the grid."""
        row, column = np.unravel_index(np.nanargmin(self.top), self.top.shape)
        ends = self.centres[row, [0, -1]], self.centres[[0, -1], column]
        return max(ends, key=lambda line: np.hypot(*(line[1] - line[0])))

    def traverse(self, vertices: Array) -> Traverse:
        stations = np.r_[0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T))]
        faults = self.faults.crossings(vertices) if self.faults else []
        sides = np.ravel([at + _HAIR * self.cell_size * np.array([-1, 1]) for _, at in faults])
        steps = np.unique(np.r_[np.linspace(0, stations[-1], _STEPS), stations, sides])
        points = np.column_stack([np.interp(steps, stations, x) for x in vertices.T])
        rows, columns, is_inside = self._nearest(points)
        if self.faults:
            columns[is_inside], rows[is_inside] = self.faults.columns_by(points[is_inside]).T // self.step
        return Traverse(vertices, steps, self.framework.true_frame.from_map(points), rows, columns, is_inside, faults)

    def surface(self, line: Traverse, array: xr.DataArray) -> Array:
        """Read a thinned map along a line, between its nodes as the picks are tied, and never across a fault."""
        grid, values = self.framework.grid, array.values
        lattice = Grid(values.shape[::-1], grid.origin[:2], np.multiply(grid.spacing[:2], self.step))
        if self.faults and self.step == 1:
            found = self.faults.stored.network.interpolate(values, lattice, line.points, self.faults.stored.positions)
        else:
            found = interpolate(values, (line.points - lattice.origin) / lattice.spacing)
        return np.where(line.is_inside & np.isfinite(values[line.rows, line.columns]), found, np.nan)

    def layer_depths(self, line: Traverse) -> Array:
        """Give each layer's top and base, as (layer, 2, step)."""
        if not isinstance(self.framework, StoredBetweenHorizons):
            return self._between_corners(line)
        depths = {name: self.surface(line, self.map(name)) for name in self.horizons}
        zones = [np.linspace(depths[x.top], depths[x.base], x.layer_count + 1) for x in self.framework.zones.values()]
        return np.concatenate([np.stack([faces[:-1], faces[1:]], axis=1) for faces in zones])

    def _between_corners(self, line: Traverse) -> Array:
        """A corner-point grid's faults are in its corners, so each cell is read between its own."""
        cells, grid = self.framework.cells(None), self.framework.grid
        assert isinstance(cells, CornerPoints)
        places = (line.points - grid.origin[:2]) / grid.spacing[:2] + 0.5
        i, j = (own := np.floor(places).clip(0, np.array(grid.shape[:2]) - 1).astype(int)).T
        across, up = (np.column_stack([1 - share, share]) for share in (places - own).clip(0, 1).T)
        depths = np.einsum("lnkji,nj,ni->lkn", cells.depths[:, j, i], up, across)
        return np.where(cells.active[:, j, i][:, None] & line.is_inside, depths, np.nan)


@lru_cache(4)
def field_of(run: Run) -> Field:
    """Give the mean field, which every new frame of a map needs for its wells."""
    return Field(run)
