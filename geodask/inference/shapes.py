"""The prior on the shape of the variogram: a family of nested models, indexed by standard normal numbers.

A model has a nugget and these parts, which share one anisotropy in plan:

- rough: exponential. In 3-D it has a vertical range of its own.
- smooth, in 2-D: Gaussian and long, so that it can stand for a drift. Mostly it is negligible, and else it dominates.
- areal, in 3-D: exponential, and constant down a well. It keeps twenty cells of one well from counting as twenty wells.
- layering, in 3-D: exponential, and constant in plan.

The latent fields of facies have a Matérn part for their bodies, whose outlines an exponential would fray, and the
smooth part in 3-D too. Horizons have a Matérn part as well.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri, softmax

from geodask.model.structures import MATERN_THREE_HALVES, Matern
from geodask.model.variogram import Exponential, Gaussian, Structure, Variogram
from geodask.numerics.arrays import Array

# Without a trace of nugget, a smooth model could not be factored.
_LEAST_NUGGET = 0.002
# A part with less of the sill than this is not worth its waves, and joins the nugget.
_NEGLIGIBLE = 1e-4


class Normal(NamedTuple):
    mean: float
    std: float

    @classmethod
    def between(cls, low: float, high: float) -> "Normal":
        """Give the normal distribution that has these two as its 0.1 and 0.9 quantiles."""
        return cls((low + high) / 2, (high - low) / (2 * float(ndtri(0.9))))

    def at(self, deviates: Array) -> Array:
        return self.mean + self.std * deviates

    def shifted(self, by: float) -> "Normal":
        return Normal(self.mean + by, self.std)


class Part(NamedTuple):
    """A part's share of the sill is the softmax of the weights. Ranges are logarithms, and None is infinite."""

    kind: Callable[..., Structure]
    weight: Normal
    across: Normal | None
    vertical: Normal | None


def _about(median: float, log_deviation: float) -> Normal:
    return Normal(math.log(median), log_deviation)


# Ranges are shares of the field's width and thickness here. The validation page tells how these were chosen.
_IN_PLAN = (
    Part(Exponential, Normal(1.0, 1.0), _about(0.25, 0.9), None),
    Part(Gaussian, Normal(-2.0, 4.5), _about(1.0, 0.4), None),
)
_IN_SPACE = (
    Part(Exponential, Normal(1.5, 0.5), _about(0.2, 1.0), _about(0.3, 1.0)),
    Part(Exponential, Normal(0.0, 1.3), _about(0.4, 1.0), None),
    Part(Exponential, Normal(0.0, 1.3), None, _about(0.3, 1.0)),
)
_BODY = partial(Matern, smoothness=1.5)
_DRIFT = Part(Gaussian, Normal(-1.5, 3.0), _about(1.0, 0.4), None)
# Wells are mostly too far apart to show that bodies are short, and long ones would flatter what they tell of the field.
_FACIES_IN_PLAN = (
    Part(_BODY, Normal(1.5, 0.5), _about(0.1, 1.0), None),
    Part(Exponential, Normal(0.0, 1.3), _about(0.2, 1.0), None),
    _DRIFT,
)
_FACIES_IN_SPACE = (
    Part(_BODY, Normal(1.5, 0.5), _about(0.1, 0.9), _about(0.3, 1.0)),
    Part(Exponential, Normal(0.6, 1.0), _about(0.15, 0.9), None),
    _IN_SPACE[2],
    _DRIFT,
)
_HORIZON = (
    Part(_BODY, Normal(1.5, 0.5), _about(0.3, 0.8), None),
    Part(Exponential, Normal(0.0, 1.3), _about(0.3, 1.0), None),
    _DRIFT,
)


class Family(NamedTuple):
    in_plan: tuple[Part, ...]
    in_space: tuple[Part, ...]
    nugget_weight: Normal
    anisotropy: float  # the deviation of each of the two components of half the log ratio of the ranges


PROPERTIES = Family(_IN_PLAN, _IN_SPACE, Normal(0.0, 1.2), 0.3)
FACIES = Family(_FACIES_IN_PLAN, _FACIES_IN_SPACE, Normal(-1.5, 1.3), 0.45)
HORIZONS = Family(_HORIZON, (), Normal(-3.0, 1.5), 0.3)


class Lags(NamedTuple):
    """The terms of the squared lengths of lags, as float32."""

    sum_of_squares: Array  # x² + y²
    stretch: Array  # y² − x²
    shear: Array  # 2xy
    vertical: Array  # z²
    vectors: Array

    @classmethod
    def of(cls, lags: Array) -> "Lags":
        x, y, z = lags.T
        terms = np.array([x * x + y * y, y * y - x * x, 2 * x * y, z * z], dtype=np.float32)
        return cls(terms[0], terms[1], terms[2], terms[3], lags)


@dataclass(frozen=True)
class ShapePrior:
    parts: tuple[Part, ...]
    ndim: int
    family: Family

    @classmethod
    def for_field(
        cls,
        width: float,
        thickness: float | None,
        across: Normal | None = None,
        vertical: Normal | None = None,
        *,
        family: Family = PROPERTIES,
    ) -> "ShapePrior":
        """Scale a family to a field. `across` and `vertical` are the log ranges in an analogue, if there is one."""

        def scaled(default: Normal | None, given: Normal | None, length: float | None) -> Normal | None:
            return None if default is None or length is None else given or default.shifted(math.log(length))

        parts = [
            part._replace(
                across=scaled(part.across, across, width), vertical=scaled(part.vertical, vertical, thickness)
            )
            for part in (family.in_plan if thickness is None else family.in_space)
        ]
        return cls(tuple(parts), 2 if thickness is None else 3, family)

    @property
    def size(self) -> int:
        """The count of numbers that make a model: the anisotropy, the weights, and then the finite ranges."""
        return 3 + sum(1 + bool(part.across) + bool(part.vertical) for part in self.parts)

    def _unpack(self, deviates: Array) -> tuple[Array, Array, Array]:
        """Give each model's anisotropy (2), its shares with the nugget last, and its ranges (part, 2)."""
        columns = iter(deviates.T[2:])
        weights = [
            weight.at(next(columns)) for weight in (*(part.weight for part in self.parts), self.family.nugget_weight)
        ]
        shares = softmax(np.column_stack(weights), axis=1) * (1 - _LEAST_NUGGET)
        shares[:, -1] += _LEAST_NUGGET
        ranges = np.full((len(deviates), len(self.parts), 2), np.inf)
        for number, part in enumerate(self.parts):
            for axis, prior in enumerate((part.across, part.vertical)):
                if prior:
                    ranges[:, number, axis] = np.exp(prior.at(next(columns)))
        return self.family.anisotropy * deviates[:, :2], shares, ranges

    def covariances(self, deviates: Array, lags: Lags) -> Array:
        """Give the covariances (model, lag), without the nugget."""
        anisotropy, shares, ranges = (array.astype(np.float32) for array in self._unpack(deviates))
        strength = np.maximum(np.hypot(*anisotropy.T), np.float32(1e-9))[:, None]
        along = anisotropy * np.sinh(2 * strength) / strength
        in_plan = np.cosh(2 * strength) * lags.sum_of_squares - along[:, :1] * lags.stretch - along[:, 1:] * lags.shear
        total = np.zeros_like(in_plan)
        for number, part in enumerate(self.parts):
            across, vertical = ranges[:, number].T[:, :, None]
            squared = in_plan / across**2 if part.across else 0.0
            if part.vertical:
                squared = squared + lags.vertical / vertical**2
            total += shares[:, number, None] * _correlation(part.kind, squared)
        return total

    def model(self, deviates: Array) -> Variogram:
        """Give one model, with a sill of 1."""
        [(stretch, shear)], [shares], [ranges] = self._unpack(deviates[None])
        ratio, azimuth = math.exp(math.hypot(stretch, shear)), math.degrees(math.atan2(shear, stretch) / 2) % 180
        structures: list[Structure] = []
        for part, share, (across, vertical) in zip(self.parts, shares, ranges, strict=False):
            lengths = (across * ratio, across / ratio, vertical)[: self.ndim]
            if share > _NEGLIGIBLE or not structures:
                structures.append(part.kind(share, lengths, (azimuth,) if part.across else ()))
        return Variogram(1 - sum(structure.sill for structure in structures), structures)


def _correlation(kind: Callable[..., Structure], squared: Array | float) -> Array:
    exponent = squared if kind is Gaussian else np.sqrt(np.abs(squared))
    is_matern = kind not in (Gaussian, Exponential)
    # Far beyond this, float32 turns subnormal and slow.
    exponent = np.minimum(np.float32(MATERN_THREE_HALVES if is_matern else 3) * exponent, 30)
    return (1 + exponent) * np.exp(-exponent) if is_matern else np.exp(-exponent)


@dataclass(frozen=True)
class GivenShape:
    """A given model with a sill of 1. With a `thickness`, a layering part of unknown share and range joins it."""

    given: Variogram
    thickness: float | None = None

    @property
    def size(self) -> int:
        return 2 * bool(self.thickness)

    def _layering(self, deviates: Array) -> tuple[Array, Array]:
        """Give each model's share and range. The share is mostly negligible, unless the wells ask for more."""
        return expit(-2.5 + 2 * deviates[:, :1]), 0.3 * (self.thickness or 0) * np.exp(deviates[:, 1:])

    def covariances(self, deviates: Array, lags: Lags) -> Array:
        given = self.given.covariance_at(*lags.vectors.T) - self.given.nugget * ~lags.vectors.any(axis=1)
        if not self.thickness:
            return np.tile(given.astype(np.float32), (len(deviates), 1))
        shares, ranges = self._layering(deviates)
        return ((1 - shares) * given + shares * _correlation(Exponential, lags.vertical / ranges**2)).astype(np.float32)

    def model(self, deviates: Array) -> Variogram:
        if not self.thickness:
            return self.given
        share, length = (float(each[0, 0]) for each in self._layering(deviates[None]))
        rest = self.given.scaled(1 - share)
        return Variogram(rest.nugget, [*rest.structures, Exponential(share, (math.inf, math.inf, length))])


Shapes = ShapePrior | GivenShape
