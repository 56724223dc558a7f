"""Normal scores whose tails go on past the samples, as they must if the mean and the variance are uncertain."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from geodask.model.distributions import midpoint_probabilities
from geodask.model.mixed_scores import mixed_scores, unexplained
from geodask.model.transforms import NormalScore, check_bounds, chord_table, interpolate_evenly
from geodask.numerics.arrays import Array

TABLE_LIMIT = 8.0
TABLE_SCORES = np.linspace(-TABLE_LIMIT, TABLE_LIMIT, 2**13 + 1)
# A tail goes on at the slope of the last so many standard deviations of the samples, and no less than that of all.
_TAIL_SPAN, _STEEPENING = 3.0, 1.1
_SPIKE_SAMPLES, _SPIKE_SHARE = 3, 0.1
_FEWEST_BEYOND_THE_TERMS = 4
# Up to so many samples, this share of a score comes from a smooth power of the value, and the rest from its rank.
_FEW_SAMPLES, _SMOOTH_SHARE = 40, 0.65
_POWERS = np.array([0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0])
_USUAL_POWER, _POWER_DEVIATION, _SAMPLES_FOR_A_POWER = 0.6, 0.8, 10


class Tail(NamedTuple):
    """One tail of the distribution, measured outward from the outermost sample, so that one form serves both ends."""

    slope: float
    room: float  # to the limit, which it approaches and never reaches
    curvature: float = 0.0  # where there is no limit

    def at(self, beyond: Array) -> Array:
        if math.isinf(self.room):
            return beyond * (self.slope + self.curvature * beyond)
        return -self.room * np.expm1(-self.slope * beyond / self.room) if self.room > 0 else np.zeros_like(beyond)


@dataclass(frozen=True, eq=False)
class OpenScore(NormalScore):
    """A normal-score transform that is linear in the score between the samples, and has a `Tail` beyond each end."""

    scores: Array  # of the samples, rising
    low: Tail
    high: Tail

    def backward(self, scores: Array) -> Array:
        below, above = np.maximum(self.scores[0] - scores, 0), np.maximum(scores - self.scores[-1], 0)
        return np.interp(scores, self.scores, self.values[1:-1]) - self.low.at(below) + self.high.at(above)

    def forward(self, values: Array) -> Array:
        is_among_samples = (values >= self.values[0]) & (values <= self.values[-1])
        in_tails = np.interp(values, self.backward(TABLE_SCORES), TABLE_SCORES)
        inner = self.values[1:-1]
        high, low = np.interp(values, inner, self.scores), np.interp(-values, -inner[::-1], self.scores[::-1])
        return np.where(is_among_samples, (low + high) / 2, in_tails)

    def stretched(self, factor: float) -> "OpenScore":
        """Give the transform whose scores are so many times as large."""
        low, high = (Tail(each.slope / factor, each.room, each.curvature / factor**2) for each in (self.low, self.high))
        return replace(self, scores=self.scores * factor, low=low, high=high)

    def backward_in_place(self, fields: Array) -> None:
        flat = fields.reshape(-1)
        has_strays = flat.size and max(-flat.min(), flat.max()) > TABLE_LIMIT
        strays = np.flatnonzero(np.abs(flat) > TABLE_LIMIT) if has_strays else np.empty(0, dtype=int)
        far = self.backward(flat[strays].astype(float))
        interpolate_evenly(flat, self._table, TABLE_LIMIT)
        flat[strays] = far

    @cached_property
    def _table(self) -> Array:
        return chord_table(self.backward(TABLE_SCORES))


def fit_open_scores(
    values: Array,
    tie_order: Array,
    limits: tuple[float, float],
    spread: float = 0.0,
    *,
    columns: Array | None = None,
    weights: Array | None = None,
) -> tuple[OpenScore, Array]:
    """Give the transform and each sample's score. `spread` is the slope of the tails if the samples are all equal.

    `columns` (sample, term) are what explains the variable. Those with a gap take no part.
    """
    check_bounds(values, *limits)
    weights = np.ones(len(values)) if weights is None else weights
    columns = np.empty((len(values), 0)) if columns is None else columns
    columns = columns[:, np.isfinite(columns).all(axis=0) & (np.ptp(columns, axis=0) > 0)]
    if columns.size and len(values) >= columns.shape[1] + _FEWEST_BEYOND_THE_TERMS and np.ptp(values):
        order, normal = mixed_scores(values, tie_order, columns, weights)
    else:
        order, columns = np.lexsort((tie_order, values)), columns[:, :0]
        normal = ndtri(midpoint_probabilities(weights[order]))
    ranked = values[order]
    rising = _smoothed(normal, ranked, limits[0], columns[order])
    scores = np.empty(len(values))
    scores[order] = rising
    low = Tail(_slope(-ranked[::-1], -rising[::-1], spread), ranked[0] - limits[0])
    high = Tail(_slope(ranked, rising, spread), limits[1] - ranked[-1])
    if math.isfinite(limits[0]) and ranked[-1] > limits[0]:
        # What is bounded below alone is mostly skewed to the right, so its root goes on in a straight line.
        high = high._replace(curvature=high.slope**2 / (4 * (ranked[-1] - limits[0])))
    table = np.r_[ranked[0], ranked, ranked[-1]], np.r_[0.0, midpoint_probabilities(weights[order]), 1.0]
    return OpenScore(*table, rising, low, high), scores


def _is_spike(count: int, ranked: Array) -> bool:
    return count >= max(_SPIKE_SAMPLES, _SPIKE_SHARE * len(ranked))


def has_spike(values: Array) -> bool:
    return _is_spike(np.unique(values, return_counts=True)[1].max(initial=0), values)


def _smoothed(normal: Array, ranked: Array, lowest: float, columns: Array) -> Array:
    """Blend the ranks' scores with a smooth power of the values.

    Ranks alone would roughen the few samples of a smooth field, and hide that it drifts on beyond them.
    A spike keeps its share only by ranks, and a histogram with two humps its gap.
    """
    if not np.ptp(ranked) or has_spike(ranked):
        return normal
    smooth = _straightened(ranked - lowest, columns) if math.isfinite(lowest) else ranked
    smooth = (smooth - smooth.mean()) / smooth.std() * normal.std() + normal.mean()
    misfit = 1 - np.corrcoef(smooth, normal)[0, 1] ** 2
    share = _SMOOTH_SHARE * min(1, _FEW_SAMPLES / len(ranked)) * np.interp(misfit, [0.15, 0.3], [1, 0])
    return np.asarray(share * smooth + (1 - share) * normal)


def _straightened(positive: Array, columns: Array) -> Array:
    """Raise the values to the power that makes the residual most nearly normal (Box and Cox, 1964), near a root."""
    relative = positive / positive.mean() + 0.05
    powered = relative ** _POWERS[:, None] / _POWERS[:, None]
    variances = unexplained(columns, powered).var(axis=1) + 1e-6 * powered.var(axis=1)
    # Samples that lie close together count for fewer than they are.
    fit = min(len(positive), _SAMPLES_FOR_A_POWER) * ((_POWERS - 1) * np.log(relative).mean() - np.log(variances) / 2)
    weights = softmax(fit - (np.log(_POWERS / _USUAL_POWER) / _POWER_DEVIATION) ** 2 / 2)
    return np.asarray(relative ** np.exp(weights @ np.log(_POWERS)))


def _slope(ranked: Array, scores: Array, spread: float) -> float:
    """Give the slope of the upper tail. Nothing lies beyond a spike, such as the porosity of shale."""
    if ranked[0] == ranked[-1]:
        return spread
    if _is_spike(int(np.count_nonzero(ranked == ranked[-1])), ranked):
        return 0.0
    span = min(_TAIL_SPAN, np.ptp(scores))
    outer = (ranked[-1] - np.interp(scores[-1] - span, scores, ranked)) / span
    return _STEEPENING * float(max(outer, ranked.std() / scores.std()))
