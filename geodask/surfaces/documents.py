"""A fitted surface as plain JSON values."""

from typing import Any

import numpy as np
from scipy.linalg import LinAlgError

from geodask.errors import InputError
from geodask.numerics.arrays import as_floats
from geodask.surfaces.interpolator import MOST_SAMPLES, Correlation, Interpolator

FORMAT = 1


def parameters(surface: Interpolator) -> dict[str, Any]:
    correlation = surface.correlation
    return {
        "mean": surface.mean,
        "sill": float(surface.sill),
        "correlation_distance": correlation.distances.tolist(),
        "azimuth": None if correlation.azimuth is None else float(correlation.azimuth),
        "trend_share": float(correlation.trend_share),
        "trend_ratio": float(correlation.trend_ratio),
        "nugget_share": surface.nugget,
    }


def as_document(surface: Interpolator) -> dict[str, Any]:
    samples = {"coords": surface.coords.tolist(), "values": surface.values.tolist()}
    return {"geodask_surface": FORMAT} | parameters(surface) | samples


def from_document(document: Any) -> Interpolator:
    if not isinstance(document, dict) or "geodask_surface" not in document:
        raise InputError("this is not a saved surface. Give what Surface.save wrote.")
    if (version := document["geodask_surface"]) != FORMAT:
        raise InputError(f"the surface has format {version!r}, and this geodask reads format {FORMAT}. Upgrade it.")

    def damaged(key: str) -> InputError:
        return InputError(f"the surface's {key} is missing or damaged. Fit and save it again.")

    def read(key: str, shape: tuple[int, ...], low: float = -1e100, high: float = 1e100) -> Any:
        try:
            array = as_floats(document[key], key)
        except (KeyError, InputError, OverflowError):
            raise damaged(key) from None
        fits = array.ndim == len(shape) and all(want in (0, got) for want, got in zip(shape, array.shape, strict=True))
        if not (fits and array.size and np.all((array >= low) & (array <= high))):
            raise damaged(key)
        return array if shape else float(array)

    coords = read("coords", (0, 0))
    count, ndim = coords.shape
    azimuth = None if document.get("azimuth") is None else read("azimuth", ())
    if count > MOST_SAMPLES or (azimuth is not None and ndim != 2):
        raise damaged("coords")
    correlation = Correlation(
        read("correlation_distance", (ndim,), 1e-50), azimuth, read("trend_share", (), 0, 1), read("trend_ratio", (), 1)
    )
    numbers = read("mean", ()), read("sill", (), 0), read("nugget_share", (), 0)
    try:
        return Interpolator(coords, read("values", (count,)), correlation, *numbers)
    except LinAlgError:
        raise damaged("correlation_distance") from None
