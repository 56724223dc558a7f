"""Truncation rules: how one or two latent Gaussian fields become categories (Armstrong and others, 2011).

The first field is cut into bands, and within a band that holds several classes the second field is cut again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from geodask.numerics.arrays import Array

# The class numbers in each band, both from the low scores up.
Rule = tuple[tuple[int, ...], ...]
# It stands for infinity, which the kernels' arithmetic would turn into NaN.
FAR = 1e3


@dataclass(frozen=True)
class Cuts:
    """The intervals into which one latent field is cut. Those of one group share the whole line between them."""

    classes: tuple[tuple[int, ...], ...]  # in each interval
    groups: tuple[int, ...]  # of each interval

    def __len__(self) -> int:
        return len(self.classes)

    def interval_of(self, classes: Array) -> Array:
        """Give −1 for a class on which this field has no bearing."""
        intervals = np.full(len(classes), -1)
        for number, members in enumerate(self.classes):
            intervals[np.isin(classes, members)] = number
        return intervals

    def summed(self, by_class: Array) -> Array:
        """Turn (class, ...) into (interval, ...)."""
        return np.array([by_class[list(members)].sum(axis=0) for members in self.classes])

    @cached_property
    def _below_and_above(self) -> Array:
        """Tell which intervals of its group lie below each, and which above."""
        together = 1.0 * np.equal.outer(self.groups, self.groups)
        return np.array([np.tril(together, -1), np.triu(together, 1)])

    def limits(self, weights: Array) -> tuple[Array, Array]:
        """Give the low and the high score of each interval. `weights` (interval, ...) are as their shares."""
        below, above = (self._below_and_above @ weights.reshape(len(weights), -1)).reshape(2, *weights.shape)
        return _scores_between(below, weights, above)

    def limits_in(self, intervals: Array, odds: Array, weights: Array) -> tuple[Array, Array]:
        """Give those (cell, draw) of each cell's own interval, where `odds` (interval, cell) multiply the weights."""
        below, above = (self._below_and_above[:, intervals] * odds.T) @ weights
        return _scores_between(below, odds[intervals, np.arange(len(intervals)), None] * weights[intervals], above)


def _scores_between(below: Array, within: Array, above: Array) -> tuple[Array, Array]:
    totals = below + within + above
    return np.maximum(ndtri(below / totals), -FAR), np.minimum(-ndtri(above / totals), FAR)


def cuts_of(rule: Rule) -> list[Cuts]:
    """Give the cuts of the first field, and of the second if the rule needs one."""
    fields = [Cuts(rule, (0,) * len(rule))]
    if inner := [(number, (member,)) for number, band in enumerate(rule) if len(band) > 1 for member in band]:
        groups, classes = zip(*inner, strict=True)
        fields.append(Cuts(classes, groups))
    return fields


def classify(rule: Rule, scores: list[Array], highs: list[Array]) -> Array:
    """Give the class numbers. Each field has its scores, and the high limits (interval, ...) that broadcast to them."""
    band = np.zeros(scores[0].shape, dtype=np.uint8)
    for high in highs[0][:-1]:
        band += scores[0] > high
    # Arithmetic on bytes, which wraps around, is far faster than looking the classes up.
    classes, interval = np.zeros_like(band), 0
    for number, members in enumerate(rule):
        own: Array | np.uint8 = np.uint8(members[0])
        if len(members) > 1:
            inner_highs, interval = highs[1][interval : interval + len(members) - 1], interval + len(members)
            for step, high in zip(np.diff(members).astype(np.uint8), inner_highs, strict=True):
                own = own + step * (scores[1] > high).view(np.uint8)
        classes += own * (band == number).view(np.uint8)
    return classes
