"""Fitting a variogram model, to samples or to an experimental semivariogram."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geodask.api.arguments import as_samples, as_whole
from geodask.errors import InputError
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array, as_floats
from geodask.variography.automatic import fit_samples
from geodask.variography.fitting import Template
from geodask.variography.fitting_curves import fit_curves


def fit_variogram(
    coords: ArrayLike | xr.Dataset | Sequence[xr.Dataset],
    values: ArrayLike | None = None,
    *,
    structures: Sequence[str | Mapping[str, Any]] = (),
    nugget: float | None = None,
    sill: float | None = None,
    seed: int = 0,
    ndim: int | None = None,
    distance_power: float | None = None,
) -> Variogram:
    """Fit a nested, anisotropic model by weighted least squares, in the units of `values`.

    Each of `structures` is a model's name, or a dict of "model" and whatever else is known, which stays fixed.
    Without any, the kinds and the nesting are chosen. `sill` fixes the total, as 1 does for normal scores.

    In place of samples, give one or a list of Datasets of `distance`, `value` and `pairs`, with any `azimuth` and
    `dip` in degrees as attributes or variables. The model is then valid in `ndim` dimensions (2, or 3 with a dip),
    and a class weighs its pairs over its distance to `distance_power` (2).
    """
    if isinstance(structures, str | Mapping) or not isinstance(structures, Sequence):
        raise InputError('structures must be a list, such as ["spherical"] or [{"model": "spherical", "range": 100}].')
    if sill is not None and not (np.ndim(sill) == 0 and 0 < as_floats(sill, "sill") < math.inf):
        raise InputError(f"sill must be a number above 0, not {sill}.")
    template = Template(nugget, tuple(dict(s) if isinstance(s, Mapping) else {"model": s} for s in structures))
    given: Any = [coords] if isinstance(coords, xr.Dataset) else coords
    if isinstance(given, list | tuple) and given and all(isinstance(curve, xr.Dataset) for curve in given):
        if values is not None:
            raise InputError("give an experimental semivariogram alone, or coords and values.")
        lags, value, pairs = map(np.concatenate, zip(*map(_classes, given), strict=True))
        least = 3 if np.nan_to_num(lags[:, 2]).any() else 1
        ndim = as_whole(max(least, 2) if ndim is None else ndim, "ndim", least, 3)
        power = 2.0 if distance_power is None else distance_power
        if not (np.ndim(power) == 0 and 0 <= as_floats(power, "distance_power") <= 10):
            raise InputError(f"distance_power must be from 0 to 10, not {power}.")
        return fit_curves(lags, value, pairs, ndim=ndim, sill=sill, template=template, distance_power=power)
    if ndim is not None or distance_power is not None:
        raise InputError("ndim and distance_power are for an experimental semivariogram. Leave them out with samples.")
    if (samples := as_samples(given, values, None)) is None:
        raise InputError("there are no samples to fit a variogram to.")
    return fit_samples(samples.coords, samples.values, sill=sill, template=template, seed=as_whole(seed, "seed", 0))


def _classes(curves: xr.Dataset) -> tuple[Array, Array, Array]:
    if missing := [name for name in ("distance", "value", "pairs") if name not in curves.variables]:
        raise InputError(f"an experimental semivariogram has distance, value and pairs; this lacks {missing[0]}.")
    measure = curves.attrs.get("measure", "semivariogram")
    if measure != "semivariogram":
        raise InputError(f"a model is fitted to a semivariogram, not to the measure {measure}.")
    names = ("distance", "value", "pairs", "azimuth", "dip")
    columns = xr.broadcast(*(curves.get(name, xr.DataArray(curves.attrs.get(name, 0.0))) for name in names))
    distance, value, pairs, *degrees = (as_floats(c.values, n).ravel() for c, n in zip(columns, names, strict=True))
    # An omnidirectional curve has no azimuth, and any will do.
    azimuth, dip = np.radians(np.nan_to_num(degrees))
    axes = np.column_stack([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])
    return distance[:, None] * axes, value, pairs
