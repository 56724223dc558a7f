"""Checking and converting the arguments that several functions share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geodask.errors import InputError, warn
from geodask.inputs.files import warn_of_degrees
from geodask.inputs.validation import validate
from geodask.io.names import axis_columns
from geodask.model.grid import Grid
from geodask.model.samples import Samples, without_huge
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array, as_floats
from geodask.properties.keys.variable import VariableSection, with_default_uncertainty

# The usual nulls of GSLIB, LAS and mapping programs.
_MISSING_CODES = (-999.0, -999.25, -999.9999, -9999.0)


def as_samples(
    coords: ArrayLike | None, values: ArrayLike | None, ndim: int | None, weights: ArrayLike | None = None
) -> Samples | None:
    if coords is None and values is None:
        return None
    if coords is None or values is None:
        raise InputError("give both coords and values, or neither.")
    points, numbers = as_floats(coords, "coords"), as_floats(values, "values")
    if not points.size and not numbers.size:
        return None
    if points.ndim == 1 and ndim in (None, 1):
        points = points[:, None]
    if points.ndim != 2 or points.shape[1] not in ((ndim,) if ndim else (1, 2, 3)):
        raise InputError(f"coords must have the shape (n, {ndim or '1 to 3'}), one row a sample; not {points.shape}.")
    if numbers.shape not in ((len(points),), (len(points), 1)):
        raise InputError(f"values must hold one number for each of the {len(points)} coords, not {numbers.shape}.")
    shares = np.ones(len(points)) if weights is None else as_floats(weights, "weights")
    if shares.shape != (len(points),):
        raise InputError(f"weights must hold one number for each of the {len(points)} coords, not {shares.shape}.")
    if points.shape[1] > 1:
        warn_of_degrees(points[np.isfinite(points).all(axis=1)])
    return Samples(points, without_missing_codes(numbers).ravel(), shares, np.arange(len(points)))


def without_missing_codes(numbers: Array) -> Array:
    """Give NaN in their place."""
    numbers = without_huge(numbers)
    return np.where(np.isin(np.round(numbers, 4), _MISSING_CODES), np.nan, numbers)


def as_plain(value: Any) -> Any:
    """Turn an argument into the plain value that TOML would give."""
    if isinstance(value, Variogram):
        return value.describe()
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def as_section(model: Any, keys: dict[str, Any], *, may_draw: bool = False) -> VariableSection:
    if not isinstance(model, Variogram | dict | str):
        raise InputError("model must be a Variogram, such as Variogram(structures=[Spherical(sill=1, range=100)]).")
    keys = with_default_uncertainty(as_plain({"variogram": model, **keys}), may_draw=may_draw)
    return validate(VariableSection, keys, lambda _: "")


def as_whole(value: Any, name: str, least: int, most: int = 2**63) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def as_points(targets: ArrayLike, name: str = "grid") -> Array:
    points = as_floats(targets, name)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points) or not np.isfinite(points).all():
        or_a_grid = "a Grid(shape, origin, spacing), or " * (name == "grid")
        raise InputError(f"{name} must be {or_a_grid}finite points of the shape (n, 2) or (n, 3).")
    return points


def point_coordinates(points: Array) -> dict[str, tuple[str, Array]]:
    return {axis: ("point", positions) for axis, positions in zip("xyz", points.T, strict=False)}


def in_grid_order(values: Any, name: str, grid: Grid | None = None) -> Array:
    """Order a DataArray, or a list of them, as (z, y, x) with rising coordinates. A plain array stays as it is."""
    if isinstance(values, list | tuple) and any(hasattr(each, "dims") for each in values):
        return as_floats([in_grid_order(each, name, grid) for each in values], name)
    axes = axis_columns(map(str, values.dims)) if hasattr(values, "dims") else {}
    if not {"x", "y"} <= set(axes):
        return as_floats(values, name)
    placed = [dim for dim in axes.values() if dim in values.coords]
    values = values.sortby(placed).transpose(..., *reversed(axes.values()))
    for number, dim in enumerate(axes.values()):
        is_comparable = grid and dim in placed and number < grid.ndim and values.sizes[dim] == grid.shape[number]
        if (
            grid
            and is_comparable
            and not np.allclose(values[dim], grid.axis(number), rtol=0, atol=grid.spacing[number] / 2)
        ):
            warn(f"{name}: its {dim} is not the grid's, so it is taken cell by cell. Interpolate it onto the grid.")
    return as_floats(values, name)


def as_grid_values(values: ArrayLike, where: Grid | int, name: str) -> Array:
    """Shape the values as (z, y, x) on a grid, or as one for each of so many points."""
    array = in_grid_order(values, name, where if isinstance(where, Grid) else None)
    shape = where.shape[::-1] if isinstance(where, Grid) else (where,)
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite and have the shape {shape}, not {array.shape}.")
    return array.reshape(where.box.array_shape) if isinstance(where, Grid) else array
