"""Transforms that tame outliers before a variogram is calculated (Derakhshan 2007, equations 2.10 to 2.15)."""

import math

import numpy as np
from scipy.special import ndtri

from geodask.errors import InputError
from geodask.numerics.arrays import Array
from geodask.variography.pairs import number_between

TRANSFORMS = ("log", "power", "rank", "indicator", "normal_score")
_USUAL_EXPONENT = 0.5


def transform_values(
    values: Array, transform: str | None, *, exponent: float | None = None, threshold: float | None = None
) -> Array:
    """The transformed values, in the same shape. What is not finite becomes NaN, and equal values stay equal."""
    if transform is not None and (not isinstance(transform, str) or transform not in TRANSFORMS):
        raise InputError(f"transform is {transform!r}. Choose from {', '.join(TRANSFORMS)}, or leave it out.")
    for name, setting, owner in (("exponent", exponent, "power"), ("threshold", threshold, "indicator")):
        if setting is not None and transform != owner:
            raise InputError(f'{name} is of no use without transform="{owner}". Add that, or leave {name} out.')
    known = np.isfinite(values)
    result = np.full(values.shape, np.nan)
    result[known] = _transformed(values[known], transform, exponent, threshold)
    return result


def _transformed(values: Array, transform: str | None, exponent: float | None, threshold: float | None) -> Array:
    if transform is None:
        return values
    if transform == "log":
        _require(values > 0, values, "log needs values above 0")
        return np.log(values)
    if transform == "power":
        _require(values >= 0, values, "power needs values of 0 or more")
        exponent = _USUAL_EXPONENT if exponent is None else exponent
        return values ** number_between(exponent, "exponent", math.ulp(0), 1, "a number above 0 and up to 1")
    if transform == "indicator":
        wanted = "the value up to which the indicator is 1"
        return (values <= number_between(threshold, "threshold", -math.inf, math.inf, wanted)).astype(float)
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    # Breaking ties at random would add a nugget that the data do not have.
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[places]
    return ranks / (len(values) + 1) if transform == "rank" else ndtri((ranks - 0.5) / max(1, len(values)))


def _require(is_allowed: Array, values: Array, need: str) -> None:
    if not is_allowed.all():
        raise InputError(
            f"the transform {need}, and they go down to {values.min():g}. Add a constant to them, or choose "
            "rank or normal_score."
        )
