"""Variogram models, in GSLIB's conventions (Deutsch and Journel, 1998).

Ranges are practical ranges. Angles are degrees: azimuth clockwise from north, then dip and plunge.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from geodask.errors import InputError
from geodask.numerics.arrays import Array, as_floats, in_three_dimensions

# Strips of this many covariances keep the temporaries in the cache.
_LAGS_AT_ONCE = 2**15


def principal_axes(angles: Sequence[float]) -> Array:
    """Unit vectors (east, north, up) of the major, minor and third axis, as rows."""
    azimuth, dip, plunge = np.radians([*angles, 0, 0, 0][:3])
    major = np.array([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])
    level = np.array([-np.cos(azimuth), np.sin(azimuth), 0.0])
    upright = np.cross(major, level)
    cosine, sine = np.cos(plunge), np.sin(plunge)
    axes = np.array([major, cosine * level + sine * upright, cosine * upright - sine * level])
    # cos(90°) must be exactly 0, or an infinite range would leak into the other axes.
    return np.where(np.abs(axes) < 1e-15, 0.0, axes)


@dataclass(frozen=True, init=False)
class Structure:
    """One nested structure. `sill` is its own contribution.

    `range` is one number or (major, minor[, vertical]); `math.inf` along an axis makes it zonal.
    """

    name: ClassVar[str]
    # The distance, in ranges, past which the correlation is negligible.
    support: ClassVar[float]
    # Likewise, where it is below 0.25 %: enough between the opposite edges of a periodic field.
    fade: ClassVar[float]
    # A field with a smooth covariance is differentiable, and its kriging systems are ill-conditioned.
    smooth: ClassVar[bool] = False
    is_bounded: ClassVar[bool] = True
    # If the structure is one wave of π radians for a range: in how many dimensions its direction is spread.
    single_wave: ClassVar[int | None] = None
    parameters: ClassVar[tuple[str, ...]] = ()  # its further keywords

    sill: float
    range: tuple[float, ...]
    angles: tuple[float, ...]

    def __init__(
        self, sill: float, range: float | Sequence[float], angles: float | Sequence[float] = (), **parameters: Any
    ) -> None:
        ranges, turns = np.atleast_1d(as_floats(range, "range")), np.atleast_1d(as_floats(angles, "angles"))
        if not (np.ndim(sill) == 0 and 0 < as_floats(sill, "sill") < math.inf):
            raise InputError(f"sill is this structure's share of the variance and must be above 0, not {sill}.")
        if ranges.shape not in ((1,), (2,), (3,)) or not np.all(ranges > 0) or np.isinf(ranges).all():
            raise InputError(
                f"range must be one number or [major, minor(, vertical)], each above 0 and not all inf; not {range}."
            )
        if turns.ndim > 1 or turns.size > 3 or not np.isfinite(turns).all():
            raise InputError(f"angles must be [azimuth(, dip, plunge)] in degrees, not {angles}.")
        self._set(sill=float(sill), range=tuple(ranges.tolist()), angles=tuple(turns.tolist()))
        needed = {name for name in self.parameters if not hasattr(self, name)}
        if not needed <= set(parameters) <= set(self.parameters):
            takes = ", ".join(("sill", "range", "angles", *self.parameters))
            raise InputError(
                f"a {self.name} structure takes {takes}; found {', '.join(parameters) or 'only the first'}."
            )
        self._set(**{name: as_floats(value, name).tolist() for name, value in parameters.items()})
        self._check_parameters()

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_parameters(self) -> None:
        """Refuse impossible parameters, and set what follows from the others."""

    def _why_invalid(self, rank: int) -> str | None:
        """Say why the structure is no covariance with this many finite ranges, and what to change; or give None."""
        return None

    def correlation(self, distance: Array) -> Array:
        """The correlation at a distance measured in ranges."""
        raise TypeError("Use a model such as Spherical, not Structure itself.")

    @property
    def ranges(self) -> Array:
        """The ranges along all three axes. In 2-D the third repeats the minor range, and is never used."""
        return np.array([*self.range, self.range[-1], self.range[-1]][:3])

    @cached_property
    def _axes(self) -> Array:
        return principal_axes(self.angles)

    @cached_property
    def reduction(self) -> Array:
        """The matrix that turns a lag (x, y, z) into ranges along the principal axes."""
        return self._axes / self.ranges[:, None]

    def reduced_distance(self, x: Array, y: Array, z: Array) -> Array:
        """The length in ranges of lags whose components broadcast against each other."""
        squared: Any = 0.0
        for row in self.reduction.tolist():
            squared = squared + sum(w * part for w, part in zip(row, (x, y, z), strict=True) if w) ** 2
        return np.sqrt(squared)

    def extent(self) -> Array:
        """Half the size, along x, y and z, of the box around the ellipsoid of one range."""
        lengths = np.where(self._axes == 0, 0.0, self.ranges[:, None]) * self._axes
        return np.sqrt((lengths**2).sum(axis=0))

    def check_dimensions(self, ndim: int) -> None:
        if ndim == 3 and len(self.range) == 2:
            raise InputError(f"range {list(self.range)} lacks the vertical range: give [major, minor, vertical].")
        if ndim < 3 and any(self.angles[1:]):
            raise InputError(f"angles {list(self.angles)} hold a dip or plunge, but in 2-D give [azimuth] alone.")
        rank = int(np.isfinite(self.ranges[:ndim]).sum())
        if not rank:
            raise InputError(f"range {list(self.range)} is infinite along every axis in {ndim}-D. Give a finite one.")
        if reason := self._why_invalid(rank):
            raise InputError(f"this {self.name} model is no covariance in {rank}-D: {reason}.")

    def with_sill(self, sill: float) -> "Structure":
        return replace(self, sill=sill)

    def describe(self) -> dict[str, Any]:
        """Give the structure's keys, as in a study file."""
        described = {"model": self.name, "sill": self.sill, "range": list(self.range), "angles": list(self.angles)}
        return described | {name: np.array(getattr(self, name)).tolist() for name in self.parameters}


class Spherical(Structure):
    """Correlation 1 − 1.5 h/a + 0.5 (h/a)³ up to the range a, and 0 beyond."""

    name = "spherical"
    support = fade = 1.0

    def correlation(self, distance: Array) -> Array:
        capped = np.minimum(distance, 1.0)
        return 1.0 - capped * (1.5 - 0.5 * capped * capped)


class Exponential(Structure):
    """Correlation exp(−3h/a)."""

    name = "exponential"
    support, fade = 4.0, 2.0

    def correlation(self, distance: Array) -> Array:
        return np.exp(-3.0 * distance)


class Gaussian(Structure):
    """Correlation exp(−3h²/a²)."""

    name = "gaussian"
    support, fade = 3.2, 2.0
    smooth = True

    def correlation(self, distance: Array) -> Array:
        return np.exp(-3.0 * distance * distance)


@dataclass(frozen=True, init=False)
class Variogram:
    """A nugget and any number of nested structures.

    >>> model = Variogram(nugget=0.25, structures=[Spherical(sill=1, range=10)])
    >>> model.semivariance([[0, 0], [5, 0], [0, 20]]).tolist()
    [0.0, 0.9375, 1.25]
    """

    nugget: float
    structures: tuple[Structure, ...]

    def __init__(self, nugget: float = 0.0, structures: Sequence[Structure] = ()) -> None:
        if not (np.ndim(nugget) == 0 and 0 <= as_floats(nugget, "nugget") < math.inf):
            raise InputError(f"nugget must be a number of 0 or more, not {nugget}.")
        if not isinstance(structures, Sequence) or not all(isinstance(s, Structure) for s in structures):
            raise InputError("structures must be a list such as [Spherical(sill=1, range=100)].")
        if not nugget and not structures:
            raise InputError("the variogram has no variance: give a nugget above 0, or a structure.")
        object.__setattr__(self, "nugget", float(nugget))
        object.__setattr__(self, "structures", tuple(structures))

    @property
    def sill(self) -> float:
        """The total: the nugget and every structure's contribution."""
        return self.nugget + sum(structure.sill for structure in self.structures)

    def covariance(self, lags: ArrayLike) -> Array:
        """The covariance at lag vectors, whose last axis is x, y(, z)."""
        return self.covariance_at(*np.moveaxis(in_three_dimensions(as_floats(lags, "lags")), -1, 0))

    def semivariance(self, lags: ArrayLike) -> Array:
        return self.sill - self.covariance(lags)

    def covariance_at(self, x: Array, y: Array, z: Array) -> Array:
        """The covariance at lags whose components broadcast against each other, in single precision if they all are."""
        total = np.multiply(self.nugget, (x == 0) & (y == 0) & (z == 0), dtype=np.result_type(x, y, z, np.float32))
        for structure in self.structures:
            total += structure.sill * structure.correlation(structure.reduced_distance(x, y, z))
        return total

    def covariance_matrix(self, first: Array, second: Array) -> Array:
        """Give the covariances between two sets of points."""
        first, second = in_three_dimensions(first), in_three_dimensions(second)
        matrix = np.empty((len(first), len(second)))
        rows = max(1, _LAGS_AT_ONCE // max(len(second), 1))
        for start in range(0, len(first), rows):
            strip = first[start : start + rows]
            matrix[start : start + rows] = self.covariance_at(*(strip[:, [k]] - second[:, k] for k in range(3)))
        return matrix

    def covariance_table(self, lags: Sequence[Array]) -> Array:
        """The covariance (z, y, x) at every combination of the lags along x, y and z."""
        x, y, z = lags
        heights, layers = np.unique(np.abs(z) if self.is_level else z, return_inverse=True)  # the rest are copies
        table = np.empty((len(z), len(y), len(x)), dtype=np.result_type(*lags, np.float32))
        rows = max(1, _LAGS_AT_ONCE // (len(x) * len(heights)))
        # It is the same at opposite lags too, so half the rows may be copies.
        is_even = all(np.array_equal(along, -along[::-1]) for along in lags[: 2 if self.is_level else 3])
        copies = len(y) // 2 if is_even else 0
        for row in range(copies, len(y), rows):
            strip = self.covariance_at(x, y[row : row + rows, None], heights[:, None, None])
            table[:, row : row + rows] = strip[layers]
        table[:, :copies] = table[:: 1 if self.is_level else -1, ::-1, ::-1][:, :copies]
        return table

    def reach(self) -> Array:
        """The distances along x, y and z past which the covariance is negligible."""
        return np.max([np.zeros(3)] + [s.support * s.extent() for s in self.structures], axis=0)

    def scaled(self, factor: float) -> "Variogram":
        return Variogram(self.nugget * factor, [s.with_sill(s.sill * factor) for s in self.structures])

    def with_proportional_effect(self, local_mean: float, mean: float, exponent: float = 2.0) -> "Variogram":
        """The model where the local mean differs from the `mean` at which it was fitted. 2 suits lognormal data."""
        if not (local_mean > 0 and mean > 0):
            raise InputError(f"a proportional effect needs means above 0, not {local_mean} and {mean}.")
        return self.scaled((local_mean / mean) ** exponent)

    @property
    def is_level(self) -> bool:
        """Without a dip, the covariance is the same above and below."""
        return not any(any(structure.angles[1:]) for structure in self.structures)

    @property
    def is_bounded(self) -> bool:
        return all(structure.is_bounded for structure in self.structures)

    def check_dimensions(self, ndim: int) -> None:
        for structure in self.structures:
            structure.check_dimensions(ndim)

    def describe(self) -> dict[str, Any]:
        """Give the model's keys, as in a study file."""
        return {"nugget": self.nugget, "structures": [structure.describe() for structure in self.structures]}


def precision_for(model: Variogram) -> type:
    """Single precision needs a nugget: an ill-conditioned system has huge weights that nearly cancel."""
    return np.float64 if model.nugget < 1e-3 * model.sill else np.float32
