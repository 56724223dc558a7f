"""Realizations that spread evenly over the range of a total, while each stays a true draw.

A total sees little more of a Gaussian field than one weighted mean. Each realization is dealt a stratified normal
deviate for the total, and that is split at random into independent standard normal deviates, one for each such mean.
Those are exactly standard normal whatever the weights are, so poor weights cost precision and never make a bias.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from geodask.model.field import Field
from geodask.model.guides import Course, Guide, Source
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator, stratified_uniforms

_MOST_COLUMNS = 2000
_LEAST_SHARE = 0.01  # of the variance, for a field to be worth its convolution
_RIDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Steering:
    stream: int
    maps: tuple[str, ...]  # which add up to the total
    weights: Mapping[Source, Array] = field(default_factory=dict)  # none until it is fitted
    # Surfaces are also drawn alone, ahead of the rest. So their share of the variance is fixed for all batches.
    share_of_surfaces: float = 0.0

    def levels(self, batch: int) -> Array:
        """Give the quantile of the total's range that each realization is aimed at."""
        return stratified_uniforms(self.stream, batch)

    def course(self, batch: int, fields: Mapping[str, Field]) -> Course:
        """`fields` are all of them, or all the surfaces."""
        course = _with_offers(self.weights, batch, fields)
        shares = [self.share_of_surfaces, 1 - self.share_of_surfaces]
        both = _split(ndtri(self.levels(batch)), shares, [generator(self.stream, batch, ndim) for ndim in (2, 3)])
        for ndim, deviates in zip((2, 3), both, strict=True):
            offers = {key: own for key, own in course.offers.items() if fields[key[0][0]].grid.ndim == ndim}
            randoms = [generator(self.stream, batch, *source, step) for source, step in offers]
            parts = _split(deviates, [offer.variance for offer in offers.values()], randoms)
            for offer, own in zip(offers.values(), parts, strict=True):
                offer.deviates = own
        return course

    def fitted(
        self, traces: Mapping[Source, Array], maps: Array, batch: int, fields: Mapping[str, Field]
    ) -> "Steering":
        """Find the weights from a pilot batch, whose maps (LANES, y, x) add up to its totals."""
        traces = {source: trace for source, trace in traces.items() if trace.shape == maps.shape}
        weights = dict(zip(traces, _regress(list(traces.values()), np.nan_to_num(maps).astype(float)), strict=False))
        variances = dict.fromkeys(weights, 0.0)
        for (source, _), offer in _with_offers(weights, batch, fields).offers.items():
            variances[source] += offer.variance
        kept = {source: own for source, own in variances.items() if own > _LEAST_SHARE * sum(variances.values())}
        of_surfaces = sum(own for (name, _), own in kept.items() if fields[name].grid.ndim == 2)
        return replace(
            self,
            weights={source: weights[source] for source in kept},
            share_of_surfaces=of_surfaces / sum(kept.values()) if kept else 0.0,
        )


def _with_offers(weights: Mapping[Source, Array], batch: int, fields: Mapping[str, Field]) -> Course:
    course, steered = Course(weights), {name for name, _ in weights}
    for name in [name for name in fields if name in steered]:
        fields[name].offer(batch, Guide(course, (name, 0)))
    return course


def _split(deviates: Array, variances: list[float], randoms: list[np.random.Generator]) -> Array:
    """Give independent normal deviates (part, LANES) which, scaled to those variances, add up to the given ones."""
    loadings = np.sqrt(np.divide(variances, sum(variances)))
    free = np.reshape([random.standard_normal(LANES) for random in randoms], (len(randoms), LANES))
    return np.asarray(free + np.outer(loadings, deviates - loadings @ free))


def _regress(traces: list[Array], maps: Array) -> list[Array]:
    """Give each field's weights. They follow the mean map, and the chance that a column has anything at all."""
    filled = np.flatnonzero((mean := maps.mean(axis=0)) > 0)
    if not traces or len(filled) < LANES:
        return []
    shapes = np.array([mean / mean.max(), (maps > 0).mean(axis=0)])
    columns = filled[:: -(-len(filled) // _MOST_COLUMNS)]
    bases, wanted = shapes.reshape(2, -1)[:, columns], maps.reshape(LANES, -1)[:, columns]
    table = np.array([*(each.reshape(LANES, -1)[:, columns] * basis for each in traces for basis in bases), wanted])
    # Only departures within a realization count: 16 realizations could not tell one field's level from a contact's.
    table -= table.mean(axis=1, keepdims=True)
    table -= table @ np.linalg.pinv(bases, 1e-6) @ bases
    products = (rows := table.reshape(len(table), -1)) @ rows.T
    if products[-1, -1] <= 1e-9 * (wanted**2).sum():
        return []
    gram = products[:-1, :-1]
    slopes = np.linalg.solve(gram + np.diag(_RIDGE * gram.diagonal() + 1e-9), products[:-1, -1])
    return list(np.tensordot(slopes.reshape(-1, 2), shapes, 1))
