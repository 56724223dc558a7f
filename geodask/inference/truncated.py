"""Kernels for a Gaussian vector of mean 0 of which each entry is known only to lie in an interval.

Arrays of the shape (entry, LANES) hold one independent chain in each lane.
"""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, empty_rows, inlined, kernel, load, maximum, minimum, splat, store

_ROOT_HALF, _PEAK = math.sqrt(0.5), 1 / math.sqrt(2 * math.pi)
_TINY = 1e-300
_TABLE_END, _PIECES_IN_A_UNIT = 8.5, 32
# Chances are multiplied until they fall to this, which times _TINY is still a float. That spares most logarithms.
_LEAST_PRODUCT = 1e-7
# Acklam's rational approximation of the normal quantile, which is good to nine digits.
_CENTRE_TOP = (
    -39.69683028665376,
    220.9460984245205,
    -275.9285104469687,
    138.357751867269,
    -30.66479806614716,
    2.506628277459239,
)
_CENTRE_BOTTOM = (-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0)
_TAIL_TOP = (
    -0.007784894002430293,
    -0.3223964580411365,
    -2.400758277161838,
    -2.549732539343734,
    4.374664141464968,
    2.938163982698783,
)
_TAIL_BOTTOM = (0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0)
_TAIL = 0.02425


@inlined
def _polynomial(c: Any, x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@kernel
def _quantile(level: float) -> float:
    nearer = min(level, 1 - level)
    if nearer >= _TAIL:
        square = (level - 0.5) ** 2
        return (level - 0.5) * _polynomial(_CENTRE_TOP, square) / _polynomial(_CENTRE_BOTTOM, square)
    root = math.sqrt(-2 * math.log(max(nearer, _TINY)))
    return math.copysign(_polynomial(_TAIL_TOP, root) / _polynomial(_TAIL_BOTTOM, root), level - 0.5)


def _cubic_pieces() -> Array:
    """Give Hermite's cubics for the normal distribution. Their relative error is 2e-7 at −3, and 1e-5 at the end."""
    knots = np.arange(-_TABLE_END, _TABLE_END + 2 / _PIECES_IN_A_UNIT, 1 / _PIECES_IN_A_UNIT)
    heights, slopes = ndtr(knots), _PEAK * np.exp(-(knots**2) / 2) / _PIECES_IN_A_UNIT
    rises, first, last = np.diff(heights), slopes[:-1], slopes[1:]
    return np.column_stack([heights[:-1], first, 3 * rises - 2 * first - last, first + last - 2 * rises])


_PIECES = _cubic_pieces()


@inlined
def _below(score: float) -> float:
    """The table is several times as fast as `erfc`, which the chains would spend most of their time in."""
    if score < -_TABLE_END:
        return 0.0 if score < -37 else 0.5 * math.erfc(-score * _ROOT_HALF)
    position = (min(score, _TABLE_END) + _TABLE_END) * _PIECES_IN_A_UNIT
    piece = np.uint32(position)
    share = position - piece
    return ((_PIECES[piece, 3] * share + _PIECES[piece, 2]) * share + _PIECES[piece, 1]) * share + _PIECES[piece, 0]


@kernel
def _interval(low: float, high: float) -> tuple[float, float, float]:
    """Give a sign that turns the interval to the low tail, which keeps its digits; and the chances below and in it."""
    sign = -1.0 if low + high > 0 else 1.0
    low, high = min(sign * low, sign * high), max(sign * low, sign * high)
    below = 0.0 if low < -_TABLE_END and high > -3 else _below(low)  # the first is a part in 10¹⁴ at most
    return sign, below, max(_below(high) - below, _TINY)


@inlined
def _mirrored(level: float, mirror: float) -> float:
    return mirror - level - np.floor(mirror - level)


@inlined
def _level_of(score: float, sign: float, below: float, within: float) -> float:
    """Give the share of the interval's chance that lies below a score."""
    level = min(max((_below(sign * score) - below) / within, 0.0), 1.0)
    return level if sign > 0 else 1 - level


@inlined
def _score_at(level: float, sign: float, below: float, within: float) -> float:
    level = min(max(level if sign > 0 else 1 - level, 1e-9), 1 - 1e-9)
    return sign * _quantile(below + level * within)


@inlined
def _combine(weights: Array, rows: Array, count: int) -> Any:
    """Give Σ weight × row over the first so many. Four sums run side by side, so that none waits for the last."""
    a = b = c = d = splat(np.float32(0))
    for k in range(0, count - 3, 4):
        a, b = a + load(rows, k) * weights[k], b + load(rows, k + 1) * weights[k + 1]
        c, d = c + load(rows, k + 2) * weights[k + 2], d + load(rows, k + 3) * weights[k + 3]
    for k in range(count - count % 4, count):
        a = a + load(rows, k) * weights[k]
    return (a + b) + (c + d)


@kernel
def gibbs_sweep(precision: Array, low: Array, high: Array, scores: Array, mirrors: Array) -> None:
    """Draw each score anew given the others, in place.

    A score's level in its distribution is mirrored about half of `mirrors`, modulo 1. Uniform mirrors give the plain
    Gibbs sampler. Mirrors near 1 over-relax it, so that it crosses a smooth field in far fewer sweeps.
    """
    pulls = np.empty((1, LANES), dtype=np.float32)
    for i in range(len(scores)):
        store(pulls, 0, _combine(precision[i], scores, len(scores)))
        deviation = 1 / math.sqrt(precision[i, i])
        for lane in range(LANES):
            now = pulls[0, lane] * deviation
            mean = scores[i, lane] - now * deviation
            sign, below, within = _interval((low[i, lane] - mean) / deviation, (high[i, lane] - mean) / deviation)
            level = _mirrored(_level_of(now, sign, below, within), mirrors[i, lane])
            drawn = mean + deviation * _score_at(level, sign, below, within)
            scores[i, lane] = min(max(drawn, low[i, lane]), high[i, lane])


@kernel
def line_sweep(directions: Array, pulls: Array, low: Array, high: Array, scores: Array, mirrors: Array) -> None:
    """As `gibbs_sweep`, but along each direction in turn. These have a length of 1 in the precision, and no entry of 0.

    `pulls` are the directions times the precision.
    """
    line = np.empty((3, LANES), dtype=np.float32)
    for i in range(len(directions)):
        back, forth = splat(np.float32(-40)), splat(np.float32(40))
        for j in range(len(scores)):
            inverse = np.float32(1) / directions[i, j]
            to_low, to_high = (load(low, j) - load(scores, j)) * inverse, (load(high, j) - load(scores, j)) * inverse
            back, forth = maximum(back, minimum(to_low, to_high)), minimum(forth, maximum(to_low, to_high))
        store(line, 0, _combine(pulls[i], scores, len(scores)))
        store(line, 1, minimum(back, 0.0))
        store(line, 2, maximum(forth, 0.0))
        for lane in range(LANES):
            now = float(line[0, lane])
            sign, below, within = _interval(now + line[1, lane], now + line[2, lane])
            level = _mirrored(_level_of(now, sign, below, within), mirrors[i, lane])
            line[0, lane] = min(max(_score_at(level, sign, below, within) - now, line[1, lane]), line[2, lane])
        for j in range(len(scores)):
            moved = load(scores, j) + load(line, 0) * directions[i, j]
            store(scores, j, minimum(maximum(moved, load(low, j)), load(high, j)))


@kernel
def unroll(factor: Array, low: Array, high: Array, scores: Array, levels: Array, from_levels: bool) -> Array:
    """Fill in the scores from their levels, or the reverse: each is that within its interval, given the earlier ones.

    Give each lane's log product of the intervals' chances, which is the density of its levels (the GHK simulator).
    """
    white, means = empty_rows(len(scores), np.float32), np.empty((1, LANES), dtype=np.float32)
    log_weights, products = np.zeros(LANES), np.ones(LANES)
    for i in range(len(scores)):
        store(means, 0, _combine(factor[i], white, i))
        for lane in range(LANES):
            mean, deviation = float(means[0, lane]), float(factor[i, i])
            sign, below, within = _interval((low[i, lane] - mean) / deviation, (high[i, lane] - mean) / deviation)
            products[lane] *= within
            if products[lane] < _LEAST_PRODUCT or i == len(scores) - 1:
                log_weights[lane] += math.log(products[lane])
                products[lane] = 1
            if from_levels:
                drawn = mean + deviation * _score_at(levels[i, lane], sign, below, within)
                scores[i, lane] = min(max(drawn, low[i, lane]), high[i, lane])
            else:
                levels[i, lane] = _level_of((scores[i, lane] - mean) / deviation, sign, below, within)
            white[i, lane] = (scores[i, lane] - mean) / deviation
    return log_weights


@kernel
def _truncated_moments(low: float, high: float) -> tuple[float, float, float]:
    """Give a standard normal's chance of the interval, its mean there, and the share of its variance that is lost."""
    within = _interval(low, high)[2]
    if within < 1e-200:
        return within, min(max(0.0, low), high), 1.0
    at_low = _PEAK * math.exp(-min(low * low / 2, 700.0)) / within
    at_high = _PEAK * math.exp(-min(high * high / 2, 700.0)) / within
    mean = at_low - at_high
    return within, mean, min(max(mean * mean + high * at_high - low * at_low, 0.0), 1.0)


@kernel
def log_chance(covariances: Array, lag_of: Array, low: Array, high: Array) -> float:
    """Give the log chance of all the intervals, whose covariance matrix is `covariances[lag_of]`.

    After each interval the rest are taken as Gaussian again (Mendell and Elston, 1974). That is Cholesky's algorithm,
    with each pivot's update scaled by the variance that its interval takes away. The lanes hold LANES rows.
    """
    count = len(low)
    scaled = np.empty((count, count), dtype=np.float32)
    block, row = np.empty((count, LANES), dtype=np.float32), np.empty((1, LANES), dtype=np.float32)
    shifts, losses, deviations = np.empty((3, count), dtype=np.float32)
    total = 0.0
    for first in range(0, count, LANES):
        for j in range(min(first + LANES, count)):
            for lane in range(LANES):
                row[0, lane] = covariances[lag_of[j, min(first + lane, count - 1)]]
            mean = 0.0
            for k in range(j if j >= first else 0):
                scaled[j, k] = block[k, j - first] * losses[k]
                mean += block[k, j - first] * shifts[k]
            store(row, 0, load(row, 0) - _combine(scaled[j], block, j))
            if j >= first:
                deviations[j] = deviation = math.sqrt(max(row[0, j - first], 1e-6))
                within, shifts[j], loss = _truncated_moments((low[j] - mean) / deviation, (high[j] - mean) / deviation)
                # Far below this, float32 turns subnormal and slow.
                losses[j] = max(loss, 1e-6)
                total += math.log(within)
            store(block, j, load(row, 0) * (np.float32(1) / deviations[j]))
    return total
