"""Grids that state their own geometry: ESRI ASCII, NetCDF and Zarr."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, abbreviate, suggest
from geodask.io.cells import Cells
from geodask.io.extras import optional_library
from geodask.io.files import is_zarr
from geodask.io.limits import check_values
from geodask.io.names import axis_of
from geodask.io.numbers import read_columns, without_codes
from geodask.io.text import read_start
from geodask.numerics.arrays import Array

_ESRI_KEY = re.compile(r"\s*(n(cols|rows)|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)\s*", re.I)
_INDICES = {"i": "x", "j": "y", "k": "z", "layer": "z"}


class Raster(NamedTuple):
    values: Array  # (z, y, x), NaN where missing
    centres: list[Array | None]  # along x, y and z, rising; None where the file does not say


def is_esri(lines: list[str]) -> bool:
    return bool(_ESRI_KEY.fullmatch(next((line for line in lines[:50] if line.strip()), "")))


def read_esri(path: Path, lines: list[str], missing: Sequence[float]) -> Raster:
    header, start = dict[str, str](), 0
    while start < len(lines) and ((found := _ESRI_KEY.fullmatch(lines[start])) or not lines[start].strip()):
        header |= {found[1].lower(): found[4].replace(",", ".")} if found else {}
        start += 1
    try:
        counts = [int(header[key]) for key in ("ncols", "nrows")]
        steps = [float(header.get(f"d{axis}") or header["cellsize"]) for axis in "xy"]
        origin = [
            float(header.get(f"{axis}llcenter") or float(header[f"{axis}llcorner"]) + step / 2)
            for axis, step in zip("xy", steps, strict=True)
        ]
        codes = [*missing, float(header.get("nodata_value", "nan"))]
        if min(*counts, *steps) <= 0 or not all(map(math.isfinite, steps + origin)):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            f"{path}, lines 1 to {start}: an ESRI grid starts with ncols, nrows, xllcorner, yllcorner and cellsize, "
            "each with its number. Correct them."
        ) from None
    check_values(path, math.prod(counts))
    rows = [line.split() for line in lines[start:]]
    numbers = np.repeat(np.arange(start + 1, len(lines) + 1), np.array([len(row) for row in rows], dtype=int))
    if len(numbers) != math.prod(counts):
        raise InputError(
            f"{path} ends at line {numbers.max(initial=start)} with {len(numbers):,} values, and its header "
            f"announces {counts[0]} × {counts[1]}. If it is cut off, copy it again."
        )
    words = [word for row in rows for word in row]
    [(values, is_text)] = read_columns(path, Cells(None, [words], numbers, None), codes)
    if is_text.any():
        first = int(np.argmax(is_text))
        raise InputError(f"{path}, line {numbers[first]}: {words[first][:40]!r} is not a number. Correct it.")
    centres = [first + step * np.arange(count) for first, step, count in zip(origin, steps, counts, strict=True)]
    return Raster(values.reshape(1, *counts[::-1])[:, ::-1], [*centres, None])  # its first row is the northmost


def holds_arrays(path: Path) -> bool:
    return is_zarr(path) or read_start(path).startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read_arrays(path: Path, column: str | None, missing: Sequence[float]) -> Raster:
    """One variable of a NetCDF file or a Zarr group."""
    import xarray as xr

    if is_zarr(path):
        options: dict[str, Any] = {"engine": "zarr", "consolidated": False}
    elif read_start(path).startswith((b"CDF\x01", b"CDF\x02")):
        options = {"engine": "scipy", "mmap": False}  # netCDF4 would fill a cut-off file with zeros
    else:
        options = {"engine": optional_library("netCDF4", f"{path} is NetCDF-4, and reading it").__name__.lower()}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of conventions that do not touch the numbers
            with xr.open_dataset(path, decode_times=False, create_default_indexes=False, **options) as dataset:
                return _as_raster(path, _choose_variable(path, dataset, column), missing)
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(f"{path} is cut off or damaged ({str(error)[:100]}). Write it again.") from None


def _choose_variable(path: Path, dataset: Any, column: str | None) -> Any:
    names = [str(name) for name, array in dataset.data_vars.items() if array.ndim > 1]
    if not names:
        raise InputError(f"{path} holds no grid. In a Zarr store, name the group too: run.zarr/maps/porosity.")
    if column is None and len(names) > 1:
        raise InputError(f"{path} has the variables {abbreviate(names)}. Say which with column.")
    matches = [name for name in names if column in (None, name)] or [
        n for n in names if n.lower() == f"{column}".lower()
    ]
    if not matches:
        raise InputError(f"{path} has no variable {column!r}. {suggest(str(column), names)}")
    check_values(path, dataset[matches[0]].size)
    return dataset[matches[0]]


def _as_raster(path: Path, array: Any, missing: Sequence[float]) -> Raster:
    def axis(name: Any) -> str | None:
        stated = str(array[name].attrs.get("axis")).lower()
        return stated if stated in ("x", "y", "z") else axis_of(name) or _INDICES.get(str(name).lower())

    curved = [name for name, along in array.coords.items() if along.ndim > 1 and axis(name) in ("x", "y")]
    if curved and not any(axis_of(dim) and dim in array.coords for dim in array.dims):
        raise InputError(f"{path}: {curved[0]} varies along two axes. Resample the grid to x and y, or to a table.")
    # Coordinates such as x(i) stand in for their dimensions.
    named = [name for name, along in array.coords.items() if along.ndim == 1 and axis_of(name)]
    array = array.swap_dims({array[name].dims[0]: name for name in named if not axis_of(array[name].dims[0])})
    axes = {dim: found for dim in array.dims if (found := axis(dim))}
    array = array.squeeze([dim for dim in array.dims if dim not in axes and array.sizes[dim] == 1], drop=True)
    if len(axes) < array.ndim or sorted(axes.values()) not in (["x", "y"], ["x", "y", "z"]):
        raise InputError(
            f"{path}: {array.name} has the dimensions {abbreviate(array.dims)}. Save one grid, with x, y and maybe z."
        )
    order = sorted(axes, key=axes.__getitem__)
    array = array.sortby([dim for dim in order if dim in array.coords])
    centres = [array[dim].to_numpy().astype(float) if dim in array.coords else None for dim in order]
    values = without_codes(array.transpose(*order[::-1]).to_numpy(), missing)
    return Raster(values, centres) if len(order) == 3 else Raster(values[None], [*centres, None])
