"""Transforms between a variable's own values and the Gaussian scores, of mean 0, that are simulated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from geodask.errors import InputError
from geodask.model.distributions import midpoint_probabilities
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import bare_kernel, on_stack

_LARGEST_SCORE = 6.5
_TABLE_STEPS, _AT_ONCE = 2**13, 1024


@dataclass(frozen=True)
class Shift:
    """The values themselves are Gaussian about `mean`."""

    mean: float = 0.0

    def forward(self, values: Array) -> Array:
        return values - self.mean

    def backward(self, scores: Array) -> Array:
        return scores + self.mean

    def backward_in_place(self, fields: Array) -> None:
        if self.mean:
            fields += np.float32(self.mean)


@dataclass(frozen=True)
class Logarithm:
    """The natural logarithm is Gaussian about `mean`."""

    mean: float = 0.0

    def forward(self, values: Array) -> Array:
        return np.log(values) - self.mean

    def backward(self, scores: Array) -> Array:
        return np.exp(scores + self.mean)

    def backward_in_place(self, fields: Array) -> None:
        fields += np.float32(self.mean)
        np.exp(fields, out=fields)


@dataclass(frozen=True, eq=False)
class NormalScore:
    """A distribution that is linear between the samples, and from the outermost ones to the bounds."""

    values: Array  # rising, with a bound at each end
    probabilities: Array  # from 0 to 1

    def forward(self, values: Array) -> Array:
        """A value that several samples share gets the middle of their scores."""
        low, high = self.score_limits(values)
        return ndtri((ndtr(low) + ndtr(high)) / 2)

    def score_limits(self, values: Array) -> tuple[Array, Array]:
        """The lowest and highest score among samples that transform back to each value."""
        inner, probabilities = self.values[1:-1], self.probabilities[1:-1]
        high = np.interp(values, inner, probabilities)
        low = np.interp(-values, -inner[::-1], probabilities[::-1])
        return ndtri(np.minimum(low, high)), ndtri(np.maximum(low, high))

    def backward(self, scores: Array) -> Array:
        return np.interp(ndtr(scores), self.probabilities, self.values)

    def backward_in_place(self, fields: Array) -> None:
        interpolate_evenly(fields.reshape(-1), self._table, _LARGEST_SCORE)

    @cached_property
    def _table(self) -> Array:
        scores = np.linspace(-_LARGEST_SCORE, _LARGEST_SCORE, _TABLE_STEPS + 1)
        return chord_table(self.backward(scores))


@dataclass(frozen=True)
class Stretched:
    """A transform whose scores are those of another, divided by a factor."""

    inner: Shift | Logarithm | NormalScore
    factor: float

    def forward(self, values: Array) -> Array:
        return self.inner.forward(values) / (self.factor or 1.0)

    def backward(self, scores: Array) -> Array:
        return self.inner.backward(scores * self.factor)

    def backward_in_place(self, fields: Array) -> None:
        fields *= np.float32(self.factor)
        self.inner.backward_in_place(fields)


Transform = Shift | Logarithm | NormalScore | Stretched


def chord_table(knots: Array) -> Array:
    """Each knot's value and the rise to the next, for `interpolate_evenly`."""
    heights = knots.astype(np.float32)
    return np.column_stack([heights, np.diff(heights, append=heights[-1])])


@bare_kernel
def interpolate_evenly(values: Array, table: Array, limit: float) -> None:
    """Interpolate in place, in a table with even steps from −`limit` to `limit`, which needs no search."""
    last = np.float32(len(table) - 1)
    scale, middle = np.float32(last / (2 * limit)), np.float32(last / 2)
    places = on_stack(np.uint32, 1, _AT_ONCE)[0]
    for start in range(0, len(values), _AT_ONCE):
        part = values[start : start + _AT_ONCE]
        for i in range(len(part)):
            position = part[i] * scale + middle
            position = position if position > 0 else np.float32(0)
            position = position if position < last else last
            whole = np.int32(position)
            places[i], part[i] = whole, position - np.float32(whole)
        for i in range(len(part)):
            part[i] = table[places[i], 0] + table[places[i], 1] * part[i]


def check_bounds(values: Array, low: float, high: float) -> None:
    if low > values.min() or high < values.max():
        raise InputError(
            f"bounds [{low:g}, {high:g}] cut into the data, which run from {values.min():g} to "
            f"{values.max():g}. Widen them, or leave them out."
        )


def fit_normal_scores(
    values: Array, weights: Array, tie_order: Array, bounds: tuple[float, float] | None = None
) -> tuple[NormalScore, Array]:
    """The transform and each sample's score, as in GSLIB's nscore. Equal values rank by `tie_order`."""
    low, high = bounds or (values.min(), values.max())
    check_bounds(values, low, high)
    order = np.lexsort((tie_order, values))
    probabilities = midpoint_probabilities(weights[order])
    scores = np.empty(len(values))
    scores[order] = ndtri(probabilities)
    return NormalScore(np.r_[low, values[order], high], np.r_[0.0, probabilities, 1.0]), scores
