"""A field's store in map coordinates and true depth."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.numerics.arrays import Array
from geodask.store.framework import StoredField

from .run import Picture, Run

_MOST_ACROSS, _STEPS = 400, 500
_HALF_DIAGONAL = 0.71  # of a square cell, in sides


class Traverse(NamedTuple):
    """A line on the map, and the columns that it crosses."""

    vertices: Array
    distances: Array  # along it, to the middle of each crossing
    rows: Array
    columns: Array
    is_inside: Array

    @property
    def stations(self) -> Array:
        return np.r_[0, np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T))]

    def along(self, array: xr.DataArray) -> Array:
        """Read an array in the crossed columns, as (..., crossing), with NaN outside the grid."""
        places = {"y": xr.DataArray(self.rows, dims="step"), "x": xr.DataArray(self.columns, dims="step")}
        return np.where(self.is_inside, array.isel(places).transpose(..., "step").values, np.nan)

    def projected(self, points: Array) -> tuple[Array, Array]:
        """Give how far along the line each point lies, and how far from it."""
        steps = np.linspace(0, self.stations[-1], 4 * _STEPS)
        line = np.column_stack([np.interp(steps, self.stations, axis) for axis in self.vertices.T])
        offsets, nearest = KDTree(line).query(points)
        return steps[nearest], offsets


class Field:
    """A field's horizons, contacts and wells, on maps that are thinned to what a picture can show."""

    def __init__(self, run: Run) -> None:
        if not isinstance(run.framework, StoredField):
            raise InputError(f"{run.location} is no field. This figure needs a study with [horizons] or grid.path.")
        self.run, self.framework = run, run.framework
        self.horizons = list(run.findings.get("horizons", ()))
        self.step = -(-max(run.framework.grid.shape[:2]) // _MOST_ACROSS)

    def thinned(self, array: xr.DataArray) -> xr.DataArray:
        return array.isel(x=slice(None, None, self.step), y=slice(None, None, self.step))

    def map(self, name: str, statistic: str = "mean") -> xr.DataArray:
        return self.thinned(self.run[f"maps/{name}"][statistic])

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
        numbers = self.thinned(self.run["terms"]["compartment"])
        return (numbers.max("z") if "z" in numbers.dims else numbers).values

    def contact(self, key: str) -> Array:
        """Give a fluid contact's depths (3, y, x) at the quantiles 0.1, 0.5 and 0.9, or NaN."""
        depths = np.full((3, *self.top.shape), np.nan)
        for number, terms in enumerate(self.run["terms"].attrs["terms"] if "terms" in self.run else ()):
            if (term := terms.get(key)) is None:
                continue
            if term["kind"] == "constant":
                levels = np.array(float(term["value"]))
            elif term["kind"] == "simulated":
                levels = self.map(term["variable"]).values * float(term["scale"])
            elif term["kind"] == "given":
                levels = self.thinned(self.run["terms"][term["array"]]).values
            else:
                levels = np.quantile(self.run["terms"][term["array"]].values, [0.1, 0.5, 0.9])[:, None, None]
            depths = np.where((self.compartments == number) & np.isfinite(levels), levels, depths)
        return depths

    @cached_property
    def wells(self) -> dict[str, Array]:
        """Give each path's easting, northing and depth, from the top down."""
        if "wells" not in self.run:
            return {}
        group = self.run["wells"]
        paths = np.stack([group[name].values for name in ("easting", "northing", "depth")], axis=-1)
        named = zip(group["well"].values.tolist(), paths, strict=True)
        return {name: path for name, path in named if np.isfinite(path).all()}

    def place_of(self, well: str) -> Array:
        """Give the easting and northing at which the well comes nearest to the top of the reservoir."""
        path = self.wells[well]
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
        steps = np.linspace(0, stations[-1], _STEPS)
        rows, columns, is_inside = self._nearest(np.column_stack([np.interp(steps, stations, x) for x in vertices.T]))
        is_new = np.r_[True, (np.diff(rows) != 0) | (np.diff(columns) != 0) | np.diff(is_inside)]
        crossings = np.cumsum(is_new) - 1
        middles = np.bincount(crossings, steps) / np.bincount(crossings)
        return Traverse(vertices, middles, rows[is_new], columns[is_new], is_inside[is_new])

    def layer_depths(self, line: Traverse) -> Array:
        """Give each layer's top and base, as (layer, 2, crossing), between the mean horizons."""
        return self.framework.faces(lambda array: line.along(self.thinned(array)))
