"""The experimental variogram of gridded values."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geodask.api.arguments import as_whole, without_missing_codes
from geodask.api.variograms import as_distance, given_settings
from geodask.errors import InputError
from geodask.numerics.arrays import Array, as_floats
from geodask.variography.gridded import gridded_variogram
from geodask.variography.measures import choose_measure
from geodask.variography.transforms import transform_values


def grid_variogram(
    field: xr.DataArray | ArrayLike,
    *,
    lags: int | Sequence[int] | None = None,
    spacing: float | Sequence[float] | None = None,
    measure: str = "semivariogram",
    transform: str | None = None,
    exponent: float | None = None,
    threshold: float | None = None,
    other: xr.DataArray | ArrayLike | None = None,
) -> xr.Dataset:
    """`value` and `pairs` along `((z_lag,) (y_lag,) x_lag)` for every offset of a grid, by FFT. Missing cells are gaps.

    `field` is an array `((z,) (y,) x)`, or a DataArray with those dimensions; any others, such as `realization`,
    stay in the result. `lags` (in cells, by default half the grid) and `spacing` (by default from the coordinates,
    or 1) are one number, or one for each of x, y, z. The other keywords are those of `experimental_variogram`.
    """
    chosen, first = choose_measure(measure), _as_field(field, "field")
    axes = [axis for axis in "xyz" if axis in first.dims]
    fields = [first] if other is None else [first, _on_same_grid(other, first)]
    sizes = [first.sizes[axis] for axis in axes]
    wanted = [size // 2 for size in sizes] if lags is None else _for_each_axis(lags, "lags", axes)
    reaches = [min(as_whole(reach, "lags", 0), size - 1) for reach, size in zip(wanted, sizes, strict=True)]
    steps = [_spacing(first, axis) for axis in axes]
    if spacing is not None:
        steps = [as_distance(step, "spacing") for step in _for_each_axis(spacing, "spacing", axes)]
    offsets: dict[Hashable, Array] = {
        f"{axis}_lag": step * np.arange(-reach, reach + 1)
        for axis, step, reach in zip(axes, steps, reaches, strict=True)
    }

    def of_one_grid(*cells: Array) -> tuple[Array, Array]:
        grids = [
            transform_values(
                without_missing_codes(as_floats(grid, "field")), transform, exponent=exponent, threshold=threshold
            )
            for grid in cells
        ]
        return gridded_variogram(grids[0], reaches[::-1], measure=chosen, other=None if other is None else grids[1])

    value, pairs = xr.apply_ufunc(
        of_one_grid,
        *(grid.chunk(dict.fromkeys(axes, -1)) if grid.chunks else grid for grid in fields),
        input_core_dims=[axes[::-1]] * len(fields),
        output_core_dims=[list(offsets)[::-1]] * 2,
        vectorize=True,
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[np.float64, np.int64],
        dask_gufunc_kwargs={"output_sizes": {name: len(along) for name, along in offsets.items()}},
    )
    found = xr.Dataset({"value": value, "pairs": pairs}, offsets, given_settings(measure=measure, transform=transform))
    # Rasters often run from north to south.
    return found.compute().sortby(list(offsets))


def _as_field(field: xr.DataArray | ArrayLike, name: str) -> xr.DataArray:
    if not isinstance(field, xr.DataArray):
        cells = as_floats(field, name)
        if cells.ndim not in (1, 2, 3):
            raise InputError(f"{name} has shape {cells.shape}. Give ((z,) (y,) x), or a DataArray with those names.")
        field = xr.DataArray(cells, dims=["z", "y", "x"][-cells.ndim :])
    if not field.size or not {"x", "y", "z"} & set(field.dims):
        raise InputError(f"{name} has the sizes {dict(field.sizes)}. Give cells along dimensions named x, y or z.")
    return field


def _on_same_grid(other: xr.DataArray | ArrayLike, first: xr.DataArray) -> xr.DataArray:
    try:
        if not isinstance(other, xr.DataArray):
            return first.copy(data=as_floats(other, "other"))
        return xr.align(other.transpose(*first.dims), first, join="exact", copy=False)[0]
    except ValueError:
        raise InputError(
            f"other is not on the grid of field. Give numbers in its cells, {dict(first.sizes)}."
        ) from None


def _for_each_axis(setting: Any, name: str, axes: Sequence[str]) -> list[Any]:
    settings = list(setting) if np.ndim(setting) else [setting] * len(axes)
    if len(settings) != len(axes):
        raise InputError(f"{name} is {setting!r}. Give one number, or one for each of {', '.join(axes)}.")
    return settings


def _spacing(field: xr.DataArray, axis: str) -> float:
    steps = np.diff(as_floats(field[axis].values, f"the coordinate {axis}"))
    if not steps.size:
        return 1.0
    if not steps.mean() or not np.allclose(steps, steps.mean(), rtol=0.01, atol=0):
        raise InputError(f"the cells are not evenly spaced along {axis}. Pass them as samples to variogram_map.")
    return float(steps.mean())
