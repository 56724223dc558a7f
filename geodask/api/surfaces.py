"""Smooth surfaces through scattered values, from arrays."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from geodask.api.arguments import as_plain, as_samples
from geodask.contouring.keys import SurfaceModel
from geodask.errors import InputError, concerning
from geodask.inputs.validation import validate
from geodask.io.files import new_file
from geodask.numerics.arrays import Array, as_floats
from geodask.numerics.threads import one_blas_thread
from geodask.surfaces.contours import MOST_LEVELS, contour_tolerance, round_levels, trace_contours
from geodask.surfaces.documents import as_document, from_document, parameters
from geodask.surfaces.features import contour_feature, section_feature
from geodask.surfaces.fitting import Recipe, fit, sample_box, usable_samples
from geodask.surfaces.interpolator import Interpolator
from geodask.surfaces.sections import cross_section


def fit_surface(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    estimator: Literal["likelihood", "pairs"] = "likelihood",
    anisotropy: Literal["none", "axes", "rotated"] = "none",
    two_stage: bool = False,
    mean: float | None = None,
    correlation_distance: ArrayLike | None = None,
    azimuth: float | None = None,
) -> "Surface":
    """The surface through `values` at `coords`, `(n, dimensions)`, whose correlation is exp(-r²/2ρ²) (Schagen, 1981).

    The keywords are those of a study's `[surfaces.NAME]` table. What is not given is estimated.

    >>> surface = fit_surface([0, 1, 2], [5, 7, 6], correlation_distance=1)
    >>> surface([0, 1]).round(6)
    array([5., 7.])
    """
    keys = {"estimator": estimator, "anisotropy": anisotropy, "two_stage": two_stage, "mean": mean}
    keys |= {"correlation_distance": correlation_distance, "azimuth": azimuth}  # type: ignore[dict-item]
    recipe = Recipe(**validate(SurfaceModel, as_plain(keys), lambda _: "").model_keys())
    points = as_floats(coords, "coords")
    if not (samples := as_samples(points, values, points.shape[1] if points.ndim == 2 else 1)):
        raise InputError("there are no samples. Give coords and values.")
    with one_blas_thread():
        return Surface(fit(usable_samples(samples), recipe))


class Surface:
    """Made by `fit_surface` or `Surface.load`. Call it with points `(..., dimensions)` for its values `(...)`.

    In one dimension the last axis may be left out. A point with a missing coordinate gives NaN.
    """

    def __init__(self, _model: Interpolator, /) -> None:
        if not isinstance(_model, Interpolator):
            raise InputError("make a Surface with fit_surface(coords, values) or Surface.load(path).")
        self._model = _model

    def __repr__(self) -> str:
        count, ndim = self._model.coords.shape
        distances = ", ".join(f"{distance:.4g}" for distance in self._model.correlation.distances)
        return f"<Surface: {count} samples in {ndim}-D, mean {self._model.mean:.4g}, correlation distance {distances}>"

    @property
    def parameters(self) -> dict[str, Any]:
        """mean, sill, correlation_distance (for each axis), azimuth, trend_share, trend_ratio and nugget_share."""
        return parameters(self._model)

    def __call__(self, points: ArrayLike) -> Array:
        return self._at(self._model, points)

    def variance(self, points: ArrayLike) -> Array:
        """Give the variance of the surface's error, taking its parameters as known."""
        return self._at(self._model.variance, points)

    def gradient(self, points: ArrayLike) -> Array:
        """Give the gradient at the points, with the shape `(..., dimensions)`."""
        return self._at(self._model.gradient, points)

    def trend(self, points: ArrayLike) -> Array:
        """The long-range stage of a two-stage surface. Of any other, the mean."""
        return self._at(self._model.trend, points)

    def integral(self, bounds: ArrayLike) -> float:
        """Integrate the surface over the box with a `(low, high)` for each axis."""
        return self._model.integral(self._as_bounds(bounds))

    def contours(
        self, levels: ArrayLike | None = None, *, bounds: ArrayLike | None = None, tolerance: float | None = None
    ) -> dict[str, Any]:
        """A GeoJSON FeatureCollection of lines, each with its `level`, and with higher ground on its left.

        Along each line the surface is within `tolerance` of the level: by default 0.1 % of the samples' range.
        """
        model = self._map("contours")
        heights = round_levels(model.values) if levels is None else as_floats(levels, "levels").ravel()
        if len(heights) > MOST_LEVELS or not np.isfinite(heights).all():
            raise InputError(f"levels must be at most {MOST_LEVELS} finite numbers.")
        if tolerance is not None and as_floats(tolerance, "tolerance").ndim:
            raise InputError("tolerance must be one number, in the unit of the values.")
        box = sample_box(model) if bounds is None else self._as_bounds(bounds)
        allowed = contour_tolerance(model, None if tolerance is None else float(tolerance))
        with one_blas_thread():
            lines = trace_contours(model, heights, box, allowed)
        return {"type": "FeatureCollection", "features": [contour_feature(*line) for line in lines]}

    def section(self, line: ArrayLike) -> dict[str, Any]:
        """A GeoJSON Feature along a line of two or more `(x, y)`, with `distance`, `value` and `std` at each vertex."""
        model, corners = self._map("sections"), as_floats(line, "line")
        if corners.ndim != 2 or corners.shape[1] != 2 or not np.all(np.abs(corners) < 1e20):
            raise InputError("line must be finite points, such as [(0, 0), (50, 80)].")
        return section_feature(*cross_section(model, corners)[:4])

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the surface as JSON, with its samples."""
        if (file := Path(path)).is_dir():
            raise InputError(f"{file} is a folder. Give a file's name.")
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Choose another path, or replace it with overwrite=True.")
        with new_file(file, overwrite=overwrite) as unfinished:
            unfinished.write_text(json.dumps(as_document(self._model), allow_nan=False) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, source: str | PathLike[str] | dict[str, Any]) -> "Surface":
        """Read a file that `save` wrote, or the `model` attribute of a store's `surfaces/NAME`."""
        with concerning(None if isinstance(source, dict) else str(source)), one_blas_thread():
            try:
                document = source if isinstance(source, dict) else json.loads(Path(source).read_bytes())
            except OSError as error:
                raise InputError(f"it cannot be read: {error.strerror}. Check the path.") from None
            except (ValueError, RecursionError):
                raise InputError("it is not JSON. Give what Surface.save wrote.") from None
            return cls(from_document(document))

    def _map(self, what: str) -> Interpolator:
        if self._model.ndim != 2:
            raise InputError(f"{what} need a 2-D surface, and this one is {self._model.ndim}-D. Call it on points.")
        return self._model

    def _at(self, function: Callable[[Array], Array], points: ArrayLike) -> Array:
        places, ndim = as_floats(points, "points"), self._model.ndim
        if ndim == 1 and (places.ndim < 2 or places.shape[-1] != 1):
            places = places[..., None]
        if places.shape[-1:] != (ndim,):
            raise InputError(f"points must have the shape (n, {ndim}), one row a point; not {places.shape}.")
        rows = places.reshape(-1, ndim)
        known = np.all(np.abs(rows) < 1e20, axis=1)
        with one_blas_thread():
            found = function(rows[known])
        result = np.full((len(rows), *found.shape[1:]), np.nan)
        result[known] = found
        return result.reshape(places.shape[:-1] + found.shape[1:])[()]

    def _as_bounds(self, bounds: ArrayLike) -> Array:
        box = np.atleast_2d(as_floats(bounds, "bounds"))
        if box.shape != (self._model.ndim, 2) or not np.all(np.abs(box) < 1e20) or np.any(box[:, 0] >= box[:, 1]):
            raise InputError(f"bounds must hold a finite, rising (low, high) for each of the {self._model.ndim} axes.")
        return box
