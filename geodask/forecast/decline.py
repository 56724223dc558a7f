"""Arps's (1945) decline, and the departures from it that wells show.

With time in years, the logarithm x of the rate and the decline D follow

    dx = −D dt + level × dW₁        d ln D = −b D dt + drift × dW₂

which with no noise is Arps's hyperbola. An extended Kalman filter gives the likelihood of b, the first D and the sizes
of the noise, so a history tells how far it may itself be trusted.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, ndtri

from geodask.inference.tempering import sample_by_tempering
from geodask.numerics.arrays import Array

# The medians and the logarithmic deviations of the priors: the first decline, a year's walks, and a period's scatter.
_MEDIANS, _DOUBTS = np.array([0.25, 0.15, 0.25, 0.1]), np.array([0.9, 0.6, 0.5, 0.9])
_FREEDOM = 4.0  # of Student's t, for a period's surprise and for how eventful the future is
_MOST_MONTHS = 180
EXPONENT = "Arps's exponent"
_PLATEAU, _CLEAR_FALL, _FEWEST_MONTHS = 0.9, 0.8, 6  # the first two are shares of the best rate


class Filtered(NamedTuple):
    """Each has a value for each set of parameters."""

    levels: Array
    log_declines: Array
    covariance: tuple[Array, Array, Array]  # of the level, between the two, and of the decline
    log_likelihood: Array
    uptime: Array  # the oil that was produced, over that of the filtered rates


def _window(rates: Array) -> int:
    return int(np.clip(len(rates) // 4, 1, 12))


def _smoothed(rates: Array) -> Array:
    """A median, so that a shut-down is no decline."""
    return np.median(np.lib.stride_tricks.sliding_window_view(rates, _window(rates)), axis=1)


def best_rate(rates: Array) -> float:
    return float(_smoothed(rates[rates > 0]).max())


def start_of_decline(rates: Array) -> int | None:
    """Give the month in which monthly rates leave their plateau for good; or None if they have not."""
    months = np.flatnonzero(rates > 0)
    if len(months) < _FEWEST_MONTHS:
        return None
    smooth, logs = _smoothed(rates[months]), np.log(rates[months])
    start, peak = int(np.flatnonzero(smooth >= _PLATEAU * smooth.max())[-1]), int(smooth.argmax())
    if smooth[-1] < _CLEAR_FALL * smooth.max() and len(months) - start >= _FEWEST_MONTHS:
        return int(months[min(start, len(months) - _FEWEST_MONTHS)])
    years = np.convolve(rates, np.ones(12), "valid")
    if len(years) - years.argmax() > 24 and years[-1] < _CLEAR_FALL * years.max():  # by ever longer stops
        return int(years.argmax()) + 6
    if len(months) - peak < 3 * _FEWEST_MONTHS:
        return None
    (slope, _), covariance = np.polyfit(months[peak:], logs[peak:], 1, cov=True)  # a slow decline, but a steady one
    return int(months[peak]) if -slope > max(8 * np.sqrt(covariance[0, 0]), 0.02 / 12) else None


def _parameters(scores: Array) -> tuple[Array, ...]:
    """From (n, 5), give b, the first decline, the two walks and the scatter."""
    return ndtr(scores[:, 0]), *(_MEDIANS * np.exp(_DOUBTS * scores[:, 1:])).T


def _step(log_declines: Array, b: Array, years: float) -> tuple[Array, Array]:
    """Give the fall of the logarithm of the rate along the hyperbola, and that of the decline."""
    fall = np.exp(log_declines) * years
    return np.log1p(b * fall) / np.maximum(b, 1e-9), np.log1p(b * fall)


def _filter(rates: Array, years: float, scores: Array) -> Filtered:
    """`rates` are the means of periods that are `years` long. One with none is passed over."""
    b, first, level, drift, scatter = _parameters(scores)
    x, d, fit = np.full(len(b), np.log(rates[rates > 0][0])), np.log(first), np.zeros(len(b))
    xx, xd, dd, fitted = np.ones(len(b)), np.zeros(len(b)), np.full(len(b), 0.01), []
    constant = gammaln((_FREEDOM + 1) / 2) - gammaln(_FREEDOM / 2)
    for rate in rates:
        fall, slowing = _step(d, b, years)
        kept = np.exp(-slowing)
        slope = -np.exp(d) * years * kept
        x, d = x - fall, d - slowing
        xx, xd, dd = (
            xx + slope * (2 * xd + slope * dd) + level**2 * years,
            kept * (xd + slope * dd),
            kept**2 * dd + drift**2 * years,
        )
        if rate > 0:
            miss, variance = np.log(rate) - x, xx + scatter**2
            fit += constant - np.log(variance) / 2 - (_FREEDOM + 1) / 2 * np.log1p(miss**2 / variance / _FREEDOM)
            variance = variance * np.maximum((_FREEDOM + miss**2 / variance) / (_FREEDOM + 1), 1)
            x, d = x + xx / variance * miss, np.minimum(d + xd / variance * miss, 2.5)
            xx, xd, dd = xx - xx**2 / variance, xd - xx * xd / variance, dd - xd**2 / variance
        fitted.append(x)
    recent = slice(-round(5 / years), None)
    return Filtered(x, d, (xx, xd, dd), fit, np.minimum(rates[recent].sum() / np.exp(fitted[recent]).sum(axis=0), 1.0))


@dataclass(frozen=True, eq=False)
class Decline:
    """A sample of the posterior."""

    scores: Array
    state: Filtered  # in the middle of the last period
    lag: float  # the years from there to the middle of the last month
    best: float  # no rate is forecast above this

    @classmethod
    def fitted(cls, rates: Array, start: int, random: np.random.Generator, population: int = 256) -> "Decline":
        """`rates` are by month, and per calendar day. Quarters are fitted where there are eight."""
        own = rates[max(start, len(rates) - _MOST_MONTHS) :]
        size = 3 if len(own) >= 24 and own[len(own) % 3 :].any() else 1
        periods, years = own[len(own) % size :].reshape(-1, size).mean(axis=1), size / 12
        scores = sample_by_tempering(lambda x: _filter(periods, years, x).log_likelihood, 5, population, random)
        # In order, so that a draw takes much the same decline from a history that has grown.
        scores = scores[np.argsort(_filter(periods, years, scores).log_declines, kind="stable")]
        state, latest = _filter(periods, years, scores), max(float(rates[-3:].min()), 1e-300)
        # The filter takes a sudden rise for scatter. One that has lasted three months is a new well or a new pump.
        state = state._replace(levels=np.maximum(state.levels, np.log(latest)))
        return cls(scores, state, (size - 1) / 24, max(best_rate(rates), float(periods[-1]), latest))

    def describe(self) -> dict[str, object]:
        """Give the medians of Arps's exponent, and of the share by which the rate now falls in a year."""
        b, decline = _parameters(self.scores)[0], -np.expm1(-np.exp(self.state.log_declines))
        return {"exponent": float(np.median(b)), "yearly_decline": float(np.median(decline))}

    def draw(self, months: int, count: int, random: np.random.Generator) -> tuple[Array, dict[str, Array]]:
        """Give rates (count, month), and the numbers that they follow from."""
        rows = (random.random(count) * len(self.scores)).astype(int)
        b, _, level, drift, _ = _parameters(self.scores[rows])
        xx, xd, dd = (each[rows] for each in self.state.covariance)
        first, second = random.standard_normal((2, count))
        x = self.state.levels[rows] + np.sqrt(xx) * first
        d = self.state.log_declines[rows] + xd / np.sqrt(xx) * first + np.sqrt(np.maximum(dd - xd**2 / xx, 0)) * second
        causes = {"present rate": x, "present decline": d, EXPONENT: b}
        eventful, logs = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, count)).clip(max=4), np.empty((months, count))
        for month in range(months):
            years = 1 / 12 + self.lag * (month == 0)
            (fall, slowing), steps = _step(d, b, years), eventful * np.sqrt(years) * random.standard_normal((2, count))
            logs[month] = x = np.clip(x - fall + level * steps[0], -50, np.log(self.best))
            d = np.minimum(d - slowing + drift * steps[1], 2.5)
        return np.exp(logs.T) * self.state.uptime[rows, None], causes


# Where no limit is given, a field shuts at an unknown share of its best rate: its median and logarithmic deviation.
_SHUTS_AT, _DOUBT_OF_SHUTTING = 0.03, 0.9


def unknown_limits(rates: Array, count: int, random: np.random.Generator) -> Array:
    """Draw rates at which it shuts, given that it has gone on at those of its last year."""
    best, last = best_rate(rates), float(np.median(rates[rates > 0][-12:]))
    below = ndtr(np.log(last / best / _SHUTS_AT) / _DOUBT_OF_SHUTTING)
    return best * _SHUTS_AT * np.exp(_DOUBT_OF_SHUTTING * ndtri(below * random.uniform(1e-9, 1, count)))


def is_open(rates: Array, limits: Array | float) -> Array:
    """Flag the months (count, month) before the rate first falls below its limit."""
    return np.logical_and.accumulate(rates >= np.reshape(limits, (-1, 1)), axis=1)
