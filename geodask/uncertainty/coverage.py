"""How many true values lie within their P90–P10, and how many would if the ranges were right."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array

_ROUNDING = 1e-5
NARROW, WIDE, FITTING = "too narrow", "too wide", "consistent"


class Scored(NamedTuple):
    cases: Array  # P90, P50 and P10
    is_inside: bool
    would_be_inside: Array  # if each realization were the truth
    tests_anything: bool


def score(truth: float, predicted: Array) -> Scored:
    """Weibull's positions make one more draw fall inside 80 times in 100, however few the realizations.

    Where P90 is P10, as in a well that is surely dry, only a truth beyond every realization tells anything.
    """
    cases = np.quantile(predicted, [0.1, 0.5, 0.9], method="weibull")
    slack = _ROUNDING * max(np.abs(cases).max(), abs(truth))
    is_beyond_all = not predicted.min() - slack <= truth <= predicted.max() + slack
    is_inside = bool(cases[0] - slack <= truth <= cases[2] + slack)
    has_range = cases[2] - cases[0] > slack
    return Scored(cases, is_inside, _middle_ranks(predicted, slack), has_range or is_beyond_all)


def _middle_ranks(predicted: Array, slack: float) -> Array:
    """Flag the middle 80 %. Each realization counts ten times, so that one on the border can be partly inside."""
    count, ordered, tenths = len(predicted), np.sort(predicted), np.arange(10)[:, None]
    low, high = ordered[(count - tenths + 9) // 10], ordered[(9 * count - tenths - 1) // 10]
    return ((low - slack <= predicted) & (predicted <= high + slack)).ravel()


class Coverage(NamedTuple):
    figures: int
    coverage: float
    expected: tuple[float, float]  # by chance, if the ranges are right
    verdict: str


def coverage_of(wells: Sequence[Sequence[Scored]], level: float) -> Coverage:
    """One well's figures miss together, as its realizations show. Different wells are taken as independent.

    Right ranges are called too narrow or too wide with a chance of `level` at most.
    """
    counts = [np.sum([each.would_be_inside for each in well], axis=0) for well in wells if well]
    chances = reduce(np.convolve, [np.bincount(count) / len(count) for count in counts])
    fewest, most = np.searchsorted(np.cumsum(chances), [level / 2, 1 - level / 2]).tolist()
    hits, figures = sum(each.is_inside for well in wells for each in well), sum(map(len, wells))
    verdict = NARROW if hits < fewest else WIDE if hits > most else FITTING
    return Coverage(figures, hits / figures, (fewest / figures, most / figures), verdict)
