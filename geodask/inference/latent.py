"""What the wells' categories allow of one latent field: its variogram, its thresholds and its scores in the wells.

    score = residual + level + Σ slope × secondary

The shares of the field's intervals and the slopes make its *setting*, a vector with a standard normal prior. The level
moves all the thresholds at once. It is integrated out, since it would hardly move in a chain.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from geodask.inference.likelihood import FewSamples
from geodask.inference.mixtures import Mixture
from geodask.inference.posterior import some_with_neighbours, spread_evenly, variance_of_the_mean
from geodask.inference.shapes import Lags, Shapes
from geodask.inference.tempering import sample_by_tempering
from geodask.inference.truncated import gibbs_sweep, line_sweep, log_chance, unroll
from geodask.model.truncation import Cuts
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, empty_rows

ROUNDS = 60
_SWEEPS_IN_A_ROUND, _MIRROR_JITTER = 2, 0.1
_POPULATION = 64
# A pool takes each chain's state in these rounds, with so many levels.
_POOLED_ROUNDS, _POOLED_LEVELS = range(ROUNDS - 1, ROUNDS // 2, -4), 4
# Where the others fix a score to within a fifth of the field's deviation, one cell at a time is too slow.
_STIFF, _ROUNDS_FOR_LINES, _HOLD = 25.0, 5, 0.5
# Conditioning in float32 must not carry a score across a threshold.
_MARGIN = 2e-3
# The share of Metropolis steps to accept, toward which the stride is tuned.
_ACCEPTANCE = 0.35


@dataclass(frozen=True, eq=False)
class SettingPrior:
    cuts: Cuts
    shares: Array  # of the intervals
    share_deviation: float  # of their logarithms
    level_deviation: float
    slopes: Array  # (secondary, 2): each one's mean and deviation
    mixture: Mixture | None = None  # of the secondaries, if there are any

    @property
    def size(self) -> int:
        return len(self.cuts) + len(self.slopes)

    def odds(self, chances: Array) -> Array:
        """From the classes' probabilities (class, ...), give how many times likelier than usual each interval is."""
        return (self.cuts.summed(chances).T / self.shares).T

    def unpack(self, settings: Array) -> tuple[Array, Array]:
        """From (size, draw), give the intervals' weights and the slopes, each with the draws along its last axis."""
        weights = self.shares[:, None] * np.exp(self.share_deviation * settings[: len(self.cuts)])
        return weights, self.slopes[:, :1] + self.slopes[:, 1:] * settings[len(self.cuts) :]

    def thresholds(self, normal: Array, slopes: Array) -> Array:
        """Turn limits of a standard normal score into those of this field's, which the secondaries widen."""
        return normal if self.mixture is None else self.mixture.thresholds(normal, slopes)


class Readings(NamedTuple):
    """The cells of the wells on which a latent field bears."""

    cells: Array
    intervals: Array
    secondaries: Array  # (cell, secondary)
    odds: Array | None  # (interval, cell): how many times likelier than elsewhere the maps make it

    def take(self, rows: Array) -> "Readings":
        odds = None if self.odds is None else self.odds[:, rows]
        return Readings(self.cells[rows], self.intervals[rows], self.secondaries[rows], odds)

    def bounds(self, prior: SettingPrior, settings: Array) -> tuple[Array, Array]:
        """Give the limits (cell, draw) of the residual plus the level."""
        weights, slopes = prior.unpack(settings)
        if self.odds is None:
            low, high = (prior.thresholds(limit, slopes)[self.intervals] for limit in prior.cuts.limits(weights))
        elif prior.mixture is None:
            low, high = prior.cuts.limits_in(self.intervals, self.odds, weights)
        else:  # the odds are then those of a few layers
            odds, layers = np.unique(self.odds, axis=1, return_inverse=True)
            local, tiled = prior.cuts.limits(weights[:, None] * odds[:, :, None]), np.tile(slopes, odds.shape[1])
            widened = (prior.thresholds(each.reshape(len(each), -1), tiled).reshape(each.shape) for each in local)
            low, high = (limit[self.intervals, layers.ravel()] for limit in widened)
        if not len(slopes):
            return low, high
        explained = self.secondaries @ slopes
        return low - explained, high - explained


class Conditioning(NamedTuple):
    """States of the wells, along the last axis."""

    settings: Array
    levels: Array
    residuals: Array  # (cell, state)


@dataclass(frozen=True, eq=False)
class LatentField:
    prior: SettingPrior
    readings: Readings  # in a random order, in which each says most about those after it
    steps: Array
    models: list[Variogram]  # each batch takes the next
    starts: Array  # (size, draw): settings from the approximate posterior, the first of them with those models

    @property
    def draws_settings(self) -> bool:
        return self.prior.share_deviation > 0

    def condition(self, batch: int, random: np.random.Generator) -> Conditioning:
        """Draw a batch's settings, levels and residuals in the wells. Each realization has a chain of its own."""
        if not len(self.readings.cells):
            return self._from_the_prior(LANES, random)
        chains = Chains(self, batch % len(self.models), random)
        for _ in chains.run(ROUNDS):
            pass
        return chains.conditioning()

    def pool(self, batch: int, random: np.random.Generator) -> Conditioning:
        """Draw many more states than a batch needs, for the same work."""
        if not len(self.readings.cells):
            return self._from_the_prior(LANES * len(_POOLED_ROUNDS) * _POOLED_LEVELS, random)
        chains, states = Chains(self, batch % len(self.models), random), []
        for number in chains.run(ROUNDS):
            states += [chains.conditioning() for _ in range(_POOLED_LEVELS * (number in _POOLED_ROUNDS))]
        return Conditioning._make(np.concatenate(each, axis=-1) for each in zip(*states, strict=True))

    def _from_the_prior(self, count: int, random: np.random.Generator) -> Conditioning:
        settings = random.standard_normal((self.prior.size, count))
        return Conditioning(settings, self.prior.level_deviation * random.standard_normal(count), np.empty((0, count)))

    def rise(self, states: Conditioning) -> Array:
        """Give each state's level above its thresholds, which count by how many cells lie near them."""
        highs = self.prior.cuts.limits(self.prior.unpack(states.settings)[0])[1]
        nearness = np.exp(-((highs - states.levels).mean(axis=1) ** 2) / 2)
        return np.asarray(states.levels - nearness @ highs / max(nearness.sum(), 1e-9))

    def within_bands_of(self, first: "LatentField", batch: int | None = None) -> "LatentField":
        """Give this second field the secondaries as they are within each band of the first, which sorts them.

        That is under the setting of one batch, or else on average over all that the first field may have.
        """
        assert first.prior.mixture is not None
        settings = first.starts if batch is None else first.starts[:, [batch % len(first.models)]]
        weights, slopes = first.prior.unpack(settings)
        bands = list(self.prior.cuts.groups)
        low, high = (first.prior.thresholds(limit, slopes)[bands] for limit in first.prior.cuts.limits(weights))
        return replace(self, prior=replace(self.prior, mixture=first.prior.mixture.between(low, high, slopes)))


def infer_latent(
    shapes: Shapes, unknown: LatentField, probes: Array, count: int, random: np.random.Generator
) -> LatentField:
    """Give the field with `count` variograms, spread evenly over the error that they leave in its mean."""
    prior, readings = unknown.prior, unknown.readings
    readings = readings.take(np.sort(some_with_neighbours(readings.cells * unknown.steps, random)))
    points, size = readings.cells * unknown.steps, shapes.size + prior.size
    lags, lag_of = _distinct_lags(readings.cells, unknown.steps)

    def log_likelihood(deviates: Array) -> Array:
        covariances = shapes.covariances(deviates[:, : shapes.size], lags)
        covariances[:, lag_of[0, 0]] = 1
        covariances += np.float32(prior.level_deviation**2)
        settings = deviates.T[shapes.size :]
        low, high = (np.ascontiguousarray(limits.T) for limits in readings.bounds(prior, settings))
        return np.array(
            [log_chance(each, lag_of, *bounds) for each, *bounds in zip(covariances, low, high, strict=True)]
        )

    population = max(_POPULATION, 2 * count)
    if len(points):
        deviates = sample_by_tempering(log_likelihood, size, population, random)
        errors = variance_of_the_mean(FewSamples(shapes, points), deviates[:, : shapes.size], points, probes)
        picks = spread_evenly(errors, count)
    else:
        deviates, picks = random.standard_normal((population, size)), np.arange(count)
    if not shapes.size and (prior.share_deviation or not prior.slopes[:, 1].any()):
        picks = picks[:1]  # nothing differs between the turns
    models = [shapes.model(deviates[pick, : shapes.size]) for pick in picks]
    return replace(unknown, models=models, starts=np.vstack([deviates[picks], deviates])[:, shapes.size :].T)


def _distinct_lags(cells: Array, steps: Array) -> tuple[Lags, Array]:
    """Between vertical wells the same few lags come again and again. Give them, and each pair's."""
    offsets = (cells[:, None] - cells).reshape(-1, 3)
    spans = 2 * np.abs(offsets).max(axis=0, initial=0) + 1.0
    keys = np.abs(offsets @ [1, spans[0], spans[0] * spans[1]])
    _, first, lag_of = np.unique(keys, return_index=True, return_inverse=True)
    return Lags.of(offsets[first] * steps), lag_of.reshape(len(cells), len(cells)).astype(np.uint32)


class Chains:
    """Gibbs sampling of the scores in the wells, between Metropolis steps of the setting.

    With the scores held, the thresholds could hardly move. So those steps hold each score's level within its interval
    instead, and carry the scores along.
    """

    def __init__(self, field: LatentField, turn: int, random: np.random.Generator) -> None:
        self.field, self.random = field, random
        self.factor, self.precision = _factor_and_inverse(field, turn)
        self.is_stiff = np.median(self.precision.diagonal()) > _STIFF
        others = field.starts[:, len(field.models) :]
        rows = random.choice(others.shape[1], LANES, replace=False)
        self.settings = others[:, rows] if field.draws_settings else field.starts[:, [turn] * LANES]
        self.spread = np.linalg.cholesky(np.cov(others) + 1e-4 * np.eye(len(others)))
        self.stride = 1 / np.sqrt(len(others))
        self.low, self.high = field.readings.bounds(field.prior, self.settings)
        self.scores = empty_rows(len(self.low), np.float32)
        unroll(self.factor, self.low, self.high, self.scores, random.random(self.low.shape), True)

    def run(self, rounds: int) -> Iterator[int]:
        for number in range(rounds):
            for _ in range(_SWEEPS_IN_A_ROUND):
                gibbs_sweep(self.precision, self.low, self.high, self.scores, self._mirrors())
            if self.is_stiff and number % _ROUNDS_FOR_LINES == _ROUNDS_FOR_LINES - 1:
                low, high = self.low.astype(np.float32), self.high.astype(np.float32)
                line_sweep(*self._lines, low, high, self.scores, self._mirrors())
            if self.field.draws_settings:
                accepted = self._move_settings()
                if number < ROUNDS // 2:
                    self.stride *= np.exp(accepted - _ACCEPTANCE)
            yield number

    def _mirrors(self) -> Array:
        return 1 + _MIRROR_JITTER * (2 * self.random.random(self.low.shape) - 1)

    @cached_property
    def _lines(self) -> tuple[Array, Array]:
        """Give directions that move a cell with its neighbours, but leave those alone that lie near a threshold."""
        room = np.minimum(self.scores - self.low, self.high - self.scores).mean(axis=1)
        holds = _HOLD / np.maximum(room, 0.01) ** 2
        factor = lapack.dpotrf((self.precision + np.diag(holds)).T, lower=True, overwrite_a=True)[0]
        directions = _inverse_from(factor)
        directions[np.abs(directions) < 1e-9] = 1e-9
        pulls = directions @ self.precision
        lengths = np.sqrt((directions * pulls).sum(axis=1, keepdims=True))
        return directions / lengths, pulls / lengths

    def _move_settings(self) -> float:
        """Make one Metropolis step of the settings, and give the share of the chains that moved."""
        levels, scores = np.empty(self.low.shape), np.empty_like(self.scores)
        before = unroll(self.factor, self.low, self.high, self.scores, levels, False)
        settings = self.settings + self.stride * self.spread @ self.random.standard_normal(self.settings.shape)
        low, high = self.field.readings.bounds(self.field.prior, settings)
        gain = unroll(self.factor, low, high, scores, levels, True) - before
        moves = np.log1p(-self.random.random(LANES)) < gain + (self.settings**2 - settings**2).sum(axis=0) / 2
        for state, proposed in ((self.settings, settings), (self.low, low), (self.high, high), (self.scores, scores)):
            np.copyto(state, proposed, where=moves)
        return float(moves.mean())

    def conditioning(self) -> Conditioning:
        """Draw the level given the scores, and take it out of them."""
        margin = np.minimum(_MARGIN, (self.high - self.low) / 4)
        scores = np.clip(self.scores, self.low + margin, self.high - margin)
        weights = self.field.prior.level_deviation**2 * self.precision.sum(axis=0, dtype=float)
        deviation = self.field.prior.level_deviation * np.sqrt(max(1 - weights.sum(), 0))
        levels = weights @ scores + deviation * self.random.standard_normal(LANES)
        return Conditioning(self.settings.copy(), levels, scores - levels)


def _factor_and_inverse(field: LatentField, turn: int) -> tuple[Array, Array]:
    """Give Cholesky's factor of the covariance of the residual plus the level, and its inverse, as float32."""
    points = field.readings.cells * field.steps
    covariance = field.models[turn].covariance_matrix(points, points)
    covariance += field.prior.level_deviation**2
    factor = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)[0]
    single = np.ascontiguousarray(factor, dtype=np.float32)
    inverse = _inverse_from(factor)
    for matrix in (single, inverse):
        matrix[np.abs(matrix) < 1e-12] = 0  # or they would make subnormal products, which are slow
    return single, inverse


def _inverse_from(factor: Array) -> Array:
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].astype(np.float32, order="C")
    inverse += np.tril(inverse, -1).T
    return inverse
