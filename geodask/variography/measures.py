"""Measures of spatial variability, from sums over pairs (Derakhshan 2007, equations 2.4 to 2.9)."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.numerics.arrays import Array
from geodask.variography.pair_kernel import ABSOLUTE, MOMENTS, PAIRWISE, PRODUCT, RELATIVE

MEASURES = {
    "semivariogram": PRODUCT,
    "madogram": ABSOLUTE,
    "rodogram": ABSOLUTE,
    "general_relative": RELATIVE,
    "pairwise_relative": PAIRWISE,
    "covariance": MOMENTS,
    "correlogram": MOMENTS,
    "non_ergodic": MOMENTS,
}
_POWERS = {"madogram": 1.0, "rodogram": 0.5}
# A variance below this share of the mean square is rounding error.
_ROUNDING = 1e-10


class Measure(NamedTuple):
    name: str = "semivariogram"
    kind: int = PRODUCT
    power: float = 2.0

    def prepare(self, values: Array, other: Array | None) -> tuple[Array, Array]:
        """The two variables whose sums the measure needs. They hold no NaN."""
        if other is not None and self.kind not in (PRODUCT, MOMENTS):
            raise InputError(
                f"the measure {self.name} has no form for two variables. Leave other out, or choose semivariogram, "
                "covariance, correlogram or non_ergodic."
            )
        if self.kind in (RELATIVE, PAIRWISE) and (values < 0).any():
            raise InputError(
                f"the measure {self.name} divides by means, and the values go down to {values.min():g}. "
                "Give values of 0 or more, or choose another measure."
            )
        second = values if other is None else other
        if self.kind == MOMENTS and values.size:  # large means would swamp the covariance
            return values - values.mean(), second - second.mean()
        return values, second

    def from_sums(self, sums: Array, values: Array, other: Array) -> Array:
        """`sums` has the kernel's columns along its last axis. What is not defined is NaN."""
        means = np.moveaxis(_ratio(sums[..., 2:], sums[..., :1]), -1, 0)
        if self.kind == PAIRWISE:
            return 2 * means[0]
        if self.kind == RELATIVE:
            return _ratio(means[0] / 2, means[1] ** 2)
        if self.kind != MOMENTS:
            return means[0] / 2
        product, tail, head, tail_square, head_square = means
        covariance = product - tail * head
        if self.name == "covariance" or not values.size:
            return covariance
        if self.name == "non_ergodic":
            return np.mean(values * other) - covariance
        tail_variance, head_variance = tail_square - tail**2, head_square - head**2
        tail_varies = tail_variance > _ROUNDING * np.maximum(tail_square, values.var())
        head_varies = head_variance > _ROUNDING * np.maximum(head_square, other.var())
        return _ratio(covariance, np.sqrt(np.where(tail_varies & head_varies, tail_variance * head_variance, 0)))


SEMIVARIOGRAM = Measure()


def choose_measure(measure: str | float) -> Measure:
    """Choose a measure by name, or by the order w of half the mean of |difference| ** w."""
    if isinstance(measure, str):
        if measure in MEASURES:
            return Measure(measure, MEASURES[measure], _POWERS.get(measure, 2.0))
    elif isinstance(measure, Real) and not isinstance(measure, bool) and 0 < measure <= 2:
        return Measure(f"of order {measure:g}", ABSOLUTE, float(measure))
    raise InputError(
        f"measure is {measure!r}. Choose from {', '.join(MEASURES)}, or give an order above 0 and up to 2."
    )


def _ratio(numerator: Array, denominator: Array) -> Array:
    return numerator / np.where(denominator > 0, denominator, np.nan)
