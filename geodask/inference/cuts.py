"""Where a variable's relation to its parents breaks: at a second rock type, a spike, a bend or a change of scatter."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from geodask.numerics.arrays import Array, mean_ranks

_MOST_CUTS = 5
_FEWEST, _LEAST_SHARE = 8, 0.03
# Two humps are plain to see in few samples. A cut explains 0.64 of a normal variance, and 0.75 of a uniform one.
_FEWEST_IN_A_HUMP, _BETWEEN_HUMPS = 3, 0.85
# A cut must gain the first for each factor of e in the samples. Down a well they repeat each other, hence the second.
_GAIN_BY_CHANCE, _GAIN_OF_A_SAMPLE = 3.3, 0.02
_LEAST_VARIANCE = 0.01


class Break(NamedTuple):
    gain: float  # beyond what chance would give
    parent: int
    threshold: float


def likeliest_breaks(values: Array, parents: Array) -> list[tuple[int, Break]]:
    """Cut the samples again and again by the values (sample, parent). Give each cut with the class that it splits.

    All start in class 0, and those above the threshold of the k-th cut go to class k.
    """
    classes, cuts = np.zeros(len(values), dtype=int), list[tuple[int, Break]]()
    fewest = max(_FEWEST, round(_LEAST_SHARE * len(values)))
    while len(cuts) < _MOST_CUTS:
        # Once the relation is known to bend, less evidence will do.
        doubt = _GAIN_BY_CHANCE / (1 + any(np.isfinite(each.gain) for _, each in cuts))
        found = [
            (number, _best_break(values[classes == number], column[classes == number], parent, fewest, doubt))
            for number in range(len(cuts) + 1)
            for parent, column in enumerate(parents.T)
        ]
        number, best = max(found, key=lambda each: each[1].gain)
        if best.gain <= 0:
            break
        cuts.append((number, best))
        classes[(classes == number) & (parents[:, best.parent] > best.threshold)] = len(cuts)
    return cuts


def _best_break(values: Array, column: Array, parent: int, fewest: int, doubt: float) -> Break:
    order, count = np.argsort(column, kind="stable"), len(values)
    values, column = values[order], column[order]
    if count < _FEWEST or not (np.ptp(values) and np.ptp(column)):
        return Break(0.0, parent, 0.0)
    smaller = np.minimum(np.arange(1, count), np.arange(count - 1, 0, -1)) * (np.diff(column) > 0)
    thresholds = (column[:-1] + column[1:]) / 2
    humps = np.minimum(_between(values), _between(column)) * (smaller >= _FEWEST_IN_A_HUMP)
    if humps.max() > _BETWEEN_HUMPS:
        return Break(np.inf, parent, float(thresholds[humps.argmax()]))
    x, y = (ndtri((mean_ranks(each) - 0.5) / count) for each in (column, values))
    lower, upper = _misfits(x, y), _misfits(x[::-1], y[::-1])
    gains = lower[-1] - lower[:-1] - upper[-2::-1] - (doubt * np.log(count) + _GAIN_OF_A_SAMPLE * count)
    gains[smaller < fewest] = 0
    return Break(float(gains.max()), parent, float(thresholds[gains.argmax()]))


def _between(values: Array) -> Array:
    """Give the share of the variance that lies between the first k values and the rest, for each k."""
    sizes = np.arange(1, len(values))
    return np.asarray(np.cumsum(values - values.mean())[:-1] ** 2 / (sizes * sizes[::-1] * values.var()))


def _misfits(x: Array, y: Array) -> Array:
    """Give −2 × the log likelihood of a straight line with a scatter of its own through the first k, for each k."""
    sizes = np.arange(1, len(x) + 1)
    mean_x, mean_y, xx, xy, yy = (np.cumsum(each) / sizes for each in (x, y, x * x, x * y, y * y))
    left = yy - mean_y**2 - (xy - mean_x * mean_y) ** 2 / np.maximum(xx - mean_x**2, 1e-9)
    return np.asarray(sizes * np.log(np.maximum(left, 0) + _LEAST_VARIANCE * y.var()))
