"""Grids in NetCDF files and Zarr stores."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError, abbreviate, suggest
from geodask.io.extras import optional_library
from geodask.io.grids.raster import Raster
from geodask.io.limits import check_packed_values
from geodask.io.maps.statements import Stated
from geodask.io.names import axis_of
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.numbers import without_codes
from geodask.numerics.arrays import Array

_DOWN = {"down": 1, "depth": 1, "up": -1, "altitude": -1}
_INDICES = {"i": "x", "j": "y", "k": "z", "layer": "z"}


def read_arrays(file: InputFile, column: str | None, missing: Sequence[float]) -> Raster:
    """Read one variable of a NetCDF file or a Zarr group."""
    import xarray as xr

    path = file.path
    if file.format is Format.ZARR:
        options: dict[str, Any] = {"engine": "zarr", "consolidated": False}
    elif file.format is Format.CLASSIC_NETCDF:
        options = {"engine": "scipy", "mmap": False}  # netCDF4 would fill a cut-off file with zeros
    else:
        options = {"engine": optional_library("netCDF4", f"{path} is NetCDF-4, and reading it").__name__.lower()}
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of conventions that do not touch the numbers
            xr.open_dataset(path, decode_times=False, create_default_indexes=False, **options) as dataset,
        ):
            return _as_raster(path, _choose_variable(path, dataset, column), missing, dataset)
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
    exact = [name for name in names if column in (None, name)]
    matches = exact or [name for name in names if name.lower() == str(column).lower()]
    if not matches:
        raise InputError(f"{path} has no variable {column!r}. {suggest(str(column), names)}")
    check_packed_values(path, dataset[matches[0]].size)
    return dataset[matches[0]]


def _as_raster(path: Path, array: Any, missing: Sequence[float], dataset: Any) -> Raster:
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
    values = _valid(without_codes(array.transpose(*order[::-1]).to_numpy(), missing, is_map=True), array)
    x_unit, *_, z_unit = (str(array[dim].attrs.get("units", "")) for dim in order)
    stated = _stated(array, x_unit, dataset)
    return (
        Raster(values, centres, stated, z_unit) if len(order) == 3 else Raster(values[None], [*centres, None], stated)
    )


def _valid(values: Array, array: Any) -> Array:
    """By the CF conventions, what lies outside a valid range is missing. The range is that of the packed numbers."""
    keys, scale = array.attrs, array.encoding.get("scale_factor", 1)
    limits = keys.get("valid_range", [keys.get("valid_min", -np.inf), keys.get("valid_max", np.inf)])
    low, high = np.sort(np.array(limits, dtype=float) * scale + array.encoding.get("add_offset", 0))
    return np.where((values < low - 1e-6 * abs(low)) | (values > high + 1e-6 * abs(high)), np.nan, values)


def _stated(array: Any, x_unit: str, dataset: Any) -> Stated:
    keys, system = array.attrs, "EPSG:4326" if x_unit.lower().startswith("degree") else ""
    if (mapping := keys.get("grid_mapping")) in dataset.variables:
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        try:
            system = CRS.from_cf(dataset[mapping].attrs).to_wkt()
        except (CRSError, KeyError):
            system = mapping
    words = (str(keys.get(key)).lower() for key in ("positive", "standard_name"))
    return Stated(str(keys.get("units", "")), x_unit, system, next((_DOWN[word] for word in words if word in _DOWN), 0))
