"""The mean, variance and cumulative distribution of resampled data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from geodask.model.transforms import Transform
from geodask.numerics.arrays import Array
from geodask.uncertainty.resampling import Resampler

FAN_CURVES = 100
_DRAWS_AT_ONCE, _VALUES_AT_ONCE = 500, 2**21


class Statistics(NamedTuple):
    means: Array
    variances: Array
    curves: Array  # (a few of the draws, level): the cumulative share at each of `levels`


def statistics_of(values: Array, weights: Array, is_shown: Array, levels: Array) -> Statistics:
    """`values` are (draw, sample). Only the draws that are shown get a curve."""
    means = np.average(values, weights=weights, axis=1)
    variances = np.average((values - means[:, None]) ** 2, weights=weights, axis=1)
    curves = np.array([weights @ (row[:, None] <= levels) / weights.sum() for row in values[is_shown]])
    return Statistics(means, variances, curves.reshape(-1, len(levels)))


def fan_levels(values: Array, weights: Array) -> Array:
    """Give the values at which cumulative shares are measured: some by rank, and some evenly apart."""
    order = np.argsort(values, kind="stable")
    ranks = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), np.linspace(0, 1, 81))
    by_rank = values[order][np.minimum(ranks, len(values) - 1)]
    evenly_apart = np.linspace(values.min(), values.max(), 41)
    return np.unique(np.r_[by_rank, evenly_apart])


@dataclass(frozen=True, eq=False)
class MeanStudy:
    """Statistics are weighted as the data's are, so that they show the error of the declustered mean."""

    resampler: Resampler
    transform: Transform
    known: Array  # the part of each sample's score that grids explain, and that is not resampled
    values: Array  # of all the samples, rising
    cumulative: Array  # their declustered cumulative share
    methods: tuple[str, ...]
    draws: int
    translations: Array | None
    whole: Resampler  # with no sample thinned out, for the plain bootstrap
    levels: Array

    def _ranked(self, shares: Array) -> Array:
        return self.values[np.minimum(np.searchsorted(self.cumulative, shares), len(self.values) - 1)]

    def _resampler_for(self, method: str) -> Resampler:
        return self.whole if method == "bootstrap" else self.resampler

    def blocks(self, method: str) -> list[Array]:
        """Give the draws that are made together; in CFD, those of one translation."""
        places = len(self._resampler_for(method).loadings[0][1].points)
        at_once = max(1, min(_DRAWS_AT_ONCE, _VALUES_AT_ONCE // places))
        count = -(-self.draws // at_once)
        if method == "cfd" and self.translations is not None:
            count = len(self.translations) * -(-count // len(self.translations))
        return np.array_split(np.arange(self.draws), min(count, self.draws))

    def statistics(self, method: str, block: int, draws: Array) -> Statistics:
        shift = None
        if method == "cfd" and self.translations is not None:
            shift = self.translations[block % len(self.translations)]
        resampler = self._resampler_for(method)
        scores, weights = resampler.draw(method, ("means", block), len(draws), shift), resampler.weights
        # The plain bootstrap draws the samples themselves, with nothing in between.
        if method == "bootstrap":
            values = self._ranked(ndtr(scores / resampler.deviation))
        else:
            values = self.transform.backward(self.known + scores)
        shown_every = -(-self.draws // FAN_CURVES)
        return statistics_of(values, weights, draws % shown_every == 0, self.levels)
