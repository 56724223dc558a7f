"""A histogram of its own for each realization, through a monotone transform of its residual, here called a bend.

A resampled set of scores has a distribution that is not quite normal. The rising curve that matches their
quantiles takes a realization's scores to those of the data's histogram. The samples' scores go through it
backwards, so they still come out as the samples, and the tails still end at the bounds.

A CFD draw is itself a histogram that the domain may have. A spatial bootstrap draw is an error that the data may
have, so its curve is reversed, as in the basic bootstrap interval. That held the truth more often in trials.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtri

from geodask.model.distributions import midpoint_probabilities
from geodask.model.transforms import chord_table, interpolate_evenly
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.uncertainty.resampling import Resampler

_KNOTS = 513
# In standard deviations. Unsmoothed, the bend would give close samples a nugget that they do not have.
_SMOOTHING = 0.15
# Beyond this many samples, a translation costs too much to draw for each realization, and a batch shares one.
_FEW_SAMPLES = 400


@dataclass(frozen=True, eq=False)
class Bends:
    """For each realization of a batch, the rising curve from its own scores to those of the data's histogram."""

    knots: Array  # a realization's scores, in even steps
    curves: Array  # (LANES, knot): the scores in the data's histogram
    levels: Array  # (term, LANES): how far each facies lies from the others

    def straighten(self, scores: Array) -> Array:
        """Give scores (sample, LANES) as they are in each realization's own histogram."""
        return np.column_stack(
            [np.interp(lane, curve, self.knots) for lane, curve in zip(scores.T, self.curves, strict=True)]
        )

    def apply(self, scores: Array) -> Array:
        """This is the inverse of `straighten`."""
        return np.column_stack(
            [np.interp(lane, self.knots, curve) for lane, curve in zip(scores.T, self.curves, strict=True)]
        )

    def apply_in_place(self, fields: Array) -> None:
        for field, curve in zip(fields, self.curves, strict=True):
            interpolate_evenly(field.reshape(-1), chord_table(curve), self.knots[-1])


@dataclass(frozen=True, eq=False)
class UncertainHistogram:
    resampler: Resampler
    deviation: float  # of the residual
    largest_score: float
    strata: Array  # (sample, term): flags for the terms that are the levels of facies
    translations: Array | None = None  # None: the spatial bootstrap

    @property
    def points(self) -> Array:
        return self.resampler.loadings[0][1].points

    def bends(self, batch: int) -> Bends:
        knots = np.linspace(-1, 1, _KNOTS) * (self.largest_score + 6.5 * self.deviation)
        resampled, moves = self._resample(batch), []
        levels = self._levels(resampled)
        for scores in resampled - (self.strata @ levels).T:
            order = np.argsort(scores)
            normal = self.deviation * ndtri(midpoint_probabilities(self.resampler.weights[order]))
            if self.translations is None:
                moves.append(np.interp(knots, scores[order], normal - scores[order]))
            else:
                moves.append(np.interp(knots, normal, scores[order] - normal))
        width = _SMOOTHING * self.deviation / (knots[1] - knots[0])
        curves = knots + gaussian_filter1d(np.array(moves), width, mode="nearest")
        return Bends(knots, curves, -levels if self.translations is None else levels)

    def _levels(self, resampled: Array) -> Array:
        """A facies with few of the samples has a less certain mean than they have together."""
        weights = self.resampler.weights
        masses = (weights @ self.strata)[:, None]
        means = self.strata.T @ (resampled * weights).T / np.maximum(masses, 1e-300)
        return np.where(masses > 0, means - np.average(resampled, axis=1, weights=weights), 0)

    def _resample(self, batch: int) -> Array:
        if self.translations is None:
            return self.resampler.draw("spatial_bootstrap", ("histogram", batch), LANES)
        together = 1 if len(self.points) <= _FEW_SAMPLES else LANES
        numbers = range(batch * LANES // together, (batch + 1) * LANES // together)
        shifts = [self.translations[number % len(self.translations)] for number in numbers]
        draws = [
            self.resampler.draw("cfd", ("histogram", number), together, shift)
            for number, shift in zip(numbers, shifts, strict=True)
        ]
        return np.vstack(draws)
