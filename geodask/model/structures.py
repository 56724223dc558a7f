"""The further shapes of a structure. Some are covariances in few dimensions only, and refuse more.

An infinite range takes an axis away, so a model for one dimension can run along one axis of a 3-D grid.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import gammaln, kve

from geodask.errors import InputError
from geodask.model.variogram import Exponential, Gaussian, Spherical, Structure
from geodask.numerics.arrays import Array

# The correlations below which a structure's `support` and its `fade` end.
_NEGLIGIBLE, _FADED = math.exp(-12), math.exp(-6)
# The x at which (1 + x) exp(−x), the Matérn correlation of that smoothness, is e⁻³.
MATERN_THREE_HALVES = 4.749031386012701
_ONE_AXIS = "Give every other axis the range inf, as in range = [inf, inf, 10]"


def _require(name: str, value: float, low: float, high: float) -> None:
    if not (isinstance(value, float) and low < value <= high):
        raise InputError(f"{name} must be above {low:g} and at most {high:g}, not {value}.")


@dataclass(frozen=True, init=False)
class PoweredExponential(Structure):
    """Correlation exp(−3 (h/a)^exponent): exponential at 1, Gaussian at 2."""

    name, parameters = "powered_exponential", ("exponent",)
    exponent: float

    def _check_parameters(self) -> None:
        _require("exponent", self.exponent, 0.1, 2)
        self._set(support=4 ** (1 / self.exponent), fade=2 ** (1 / self.exponent), smooth=self.exponent > 1.7)

    def correlation(self, distance: Array) -> Array:
        return np.exp(-3.0 * distance**self.exponent)


@dataclass(frozen=True, init=False)
class GeneralizedSpherical(Structure):
    """Semivariance (φ h/a − (h/a)^φ) / (φ − 1) up to the range, with φ the exponent (Honore, 1998): spherical at 3."""

    name, parameters = "generalized_spherical", ("exponent",)
    support = fade = 1.0
    exponent: float

    def _check_parameters(self) -> None:
        _require("exponent", self.exponent, 1, 100)

    def correlation(self, distance: Array) -> Array:
        capped = np.minimum(distance, 1.0)
        return 1.0 - (self.exponent * capped - capped**self.exponent) / (self.exponent - 1)

    def _why_invalid(self, rank: int) -> str | None:
        most = (math.inf, 4.3, 3.0)[rank - 1]
        return f"its spectrum turns negative. Give an exponent of at most {most:g}" if self.exponent > most else None


@dataclass(frozen=True, init=False)
class Matern(Structure):
    """Exponential at a smoothness of ½, and toward Gaussian as it grows. The correlation is e⁻³ at the range."""

    name, parameters = "matern", ("smoothness",)
    smoothness: float

    def _check_parameters(self) -> None:
        _require("smoothness", self.smoothness, 0.05, 20)
        scale, fade, support = (
            _matern_distance(self.smoothness, level) for level in (math.exp(-3), _FADED, _NEGLIGIBLE)
        )
        self._set(support=support / scale, fade=fade / scale, smooth=self.smoothness >= 1)

    def correlation(self, distance: Array) -> Array:
        return _matern(self.smoothness, distance * _matern_distance(self.smoothness, math.exp(-3)))


def _matern(order: float, scaled: Array) -> Array:
    x = np.clip(scaled, 1e-12, 700)
    if order == 1.5:  # the closed form is twenty times as fast
        return (1 + x) * np.exp(-x)
    value = np.exp((1 - order) * math.log(2) - gammaln(order) + order * np.log(x) - x + np.log(kve(order, x)))
    return np.where(scaled == 0, 1.0, np.minimum(value, 1.0))


@cache
def _matern_distance(order: float, level: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda x: _matern(order, np.array(x)) - level, 1e-9, 200, xtol=1e-14))


class CardinalSine(Structure):
    """The hole effect sin(πh/a) / (πh/a), the strongest that is valid in 3-D. The range is its first zero."""

    name, support, fade, smooth, single_wave = "cardinal_sine", math.inf, math.inf, True, 3

    def correlation(self, distance: Array) -> Array:
        return np.sinc(distance)


class Cosine(Structure):
    """GSLIB's hole effect cos(πh/a), along one direction. The range is half its period."""

    name, support, fade, smooth, single_wave = "cosine", math.inf, math.inf, True, 1

    def correlation(self, distance: Array) -> Array:
        return np.cos(np.pi * distance)

    def _why_invalid(self, rank: int) -> str | None:
        return f"a cosine holds in one direction only. {_ONE_AXIS}, or use cardinal_sine" if rank > 1 else None


@dataclass(frozen=True, init=False)
class DampedCosine(Structure):
    """The hole effect exp(−3h/a) cos(2πh/period). The period is along the first axis with a finite range."""

    name, parameters, support, fade = "damped_cosine", ("period",), 4.0, 2.0
    period: float

    def _check_parameters(self) -> None:
        _require("period", self.period, 0, 1e300)

    @property
    def _radians_in_a_range(self) -> float:
        return 2 * math.pi * next(length for length in self.range if length < math.inf) / self.period

    def correlation(self, distance: Array) -> Array:
        return np.exp(-3.0 * distance) * np.cos(self._radians_in_a_range * distance)

    def _why_invalid(self, rank: int) -> str | None:
        most = (math.inf, 3.0, math.sqrt(3))[rank - 1]  # Yaglom (1987)
        shortest = self.period * self._radians_in_a_range / most
        if self.period < shortest:
            return f"it oscillates too fast. Give a period of at least {shortest:.6g}. Or: {_ONE_AXIS}"
        return None


@dataclass(frozen=True, init=False)
class Arma(Structure):
    """The series z(t) = Σ ar z(t − k) + e(t) − Σ ma e(t − k), along one direction. The range is its step.

    Between steps the correlation is linear, which keeps it valid.
    """

    name, parameters = "arma", ("ar", "ma")
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()

    def _check_parameters(self) -> None:
        self._set(ar=tuple(np.atleast_1d(self.ar).tolist()), ma=tuple(np.atleast_1d(self.ma).tolist()))
        if not np.isfinite([*self.ar, *self.ma]).all() or np.any(np.abs(np.roots([1, *np.negative(self.ar)])) > 0.995):
            raise InputError(f"ar = {list(self.ar)} is not stationary, or only barely. Give smaller coefficients.")
        support, fade = (1.0 + np.flatnonzero(np.abs(self._steps) > level)[-1] for level in (_NEGLIGIBLE, _FADED))
        self._set(support=float(support), fade=float(fade))

    @cached_property
    def _steps(self) -> Array:
        waves = [np.fft.rfft([1, *np.negative(coefficients)], 2**14) for coefficients in (self.ma, self.ar)]
        covariance = np.fft.irfft(np.abs(waves[0] / waves[1]) ** 2)[: 2**13]
        return covariance / covariance[0]

    def correlation(self, distance: Array) -> Array:
        return np.interp(distance, np.arange(len(self._steps)), self._steps, right=0.0)

    def _why_invalid(self, rank: int) -> str | None:
        return f"a series runs in one direction only. {_ONE_AXIS}" if rank > 1 else None


@dataclass(frozen=True, init=False)
class Power(Structure):
    """Semivariance sill × (h/a)^exponent, without bound. It has no covariance, so it serves ordinary kriging only."""

    name, parameters, support, fade, is_bounded = "power", ("exponent",), math.inf, math.inf, False
    exponent: float

    def _check_parameters(self) -> None:
        _require("exponent", self.exponent, 0, 1.999)
        self._set(smooth=self.exponent > 1.8)

    def correlation(self, distance: Array) -> Array:
        """A stand-in, whose constant drops out where the weights sum to 1."""
        return 1.0 - distance**self.exponent


_KINDS = (Spherical, Exponential, Gaussian, PoweredExponential, GeneralizedSpherical, Matern)
STRUCTURES: dict[str, type[Structure]] = {
    kind.name: kind for kind in (*_KINDS, CardinalSine, Cosine, DampedCosine, Arma, Power)
}
