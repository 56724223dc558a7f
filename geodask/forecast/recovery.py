"""How oil in place, the recovery factor and the history bear on one another, where no flow is simulated.

A static realization's volume and its factor are weighed together, since a scenario or a correlation may tie them.
Each realization of the forecast then has an origin: the static one whose volumes it takes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, expit, logit, ndtr, ndtri

from geodask.engine.checks import Check
from geodask.forecast.outlook import MOST_RECOVERY, Question
from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array
from geodask.store.sampling import Sampling

# With no recovery factor in the study: its P90 and P10. These are as wide as fields are, and are geodask's own.
USUAL_RECOVERY = {"oil": (0.15, 0.55), "gas": (0.45, 0.85)}
_PLATEAU = (5, 5)  # the beta distribution of the share of its ultimate recovery that a field gives before it declines
_LEAST_DOUBT, _MAY_BE_WRONG = 0.15, 0.03  # of a factor that is typed: in its logit, and the chance that it is far out
_STEPS, _CANDIDATES, _RESAMPLES, _FEWEST_THAT_FIT = 256, 8192, 48, 10
_HIGHEST = logit(MOST_RECOVERY)


def _bell(logits: Array, centres: Array | float, deviation: float) -> Array:
    """Give a normal density that ends at the highest recovery."""
    density = np.exp(-(((logits - centres) / deviation) ** 2) / 2) / deviation / ndtr((_HIGHEST - centres) / deviation)
    return np.asarray(density * (logits <= _HIGHEST))


@dataclass(frozen=True, eq=False)
class Recovery:
    usual: tuple[float, float]  # the mean and the deviation of its logit
    typed: Array  # that logit in each static realization, or NaN

    @classmethod
    def of(cls, question: Question) -> "Recovery":
        low, high = logit(USUAL_RECOVERY[question.fluid])
        typed = np.full(question.realizations, np.nan) if question.recovery is None else question.recovery
        return cls(((low + high) / 2, (high - low) / (2 * ndtri(0.9))), logit(typed.clip(0.002, MOST_RECOVERY)))

    def likelihood(self, factors: Array) -> Array:
        """Give the density of the logarithm. The last axis is that of the static realizations."""
        own = factors.clip(1e-9, 1 - 1e-9)
        usual = _bell(logits := logit(own), *self.usual)
        typed = _MAY_BE_WRONG * usual + (1 - _MAY_BE_WRONG) * _bell(logits, self.typed, _LEAST_DOUBT)
        return np.asarray(np.where(np.isnan(self.typed), usual, typed) / (1 - own))

    def draw(self, origins: Array, random: np.random.Generator) -> Array:
        count, typed = len(origins), self.typed[origins]
        marks = (random.permutation(count) + random.random(count)) / count
        is_usual = (random.random(count) < _MAY_BE_WRONG) | np.isnan(typed)
        centres, deviations = np.where(is_usual, self.usual[0], typed), np.where(is_usual, self.usual[1], _LEAST_DOUBT)
        return np.asarray(expit(centres + deviations * ndtri(marks * ndtr((_HIGHEST - centres) / deviations))))


def evenly(values: Array, weights: Array, count: int, random: np.random.Generator) -> Array:
    """Resample by weight, spread evenly over the values, and in no order."""
    order = np.argsort(values, kind="stable")
    marks = (random.permutation(count) + 0.5) / count * weights.sum()
    return order[np.searchsorted(np.cumsum(weights[order]), marks).clip(max=len(order) - 1)]


def _weights_of(question: Question) -> Array:
    return np.ones(question.realizations) if question.weights is None else question.weights


@dataclass(frozen=True, eq=False)
class _Fit:
    """How likely each static realization finds each ultimate recovery."""

    steps: Array  # of the ultimate recovery
    order: Array  # of the realizations, from the least in place
    table: Array  # (step, realization in that order)

    @classmethod
    def of(cls, ultimates: Array, question: Question) -> "_Fit":
        assert question.held is not None
        steps, order = (
            np.geomspace(ultimates.min(), ultimates.max() * (1 + 1e-9), _STEPS),
            np.argsort(question.held, kind="stable"),
        )
        table = Recovery.of(question).likelihood(steps[:, None] / question.held.clip(1e-9))
        table = (table * _weights_of(question))[:, order]
        table[:, -1] += 1e-12  # where none could give so much
        return cls(steps, order, table)

    def of_futures(self, ultimates: Array, weights: Array) -> Array:
        return np.asarray(np.interp(ultimates, self.steps, self.table @ weights[self.order]))

    def _nearest(self, ultimates: Array) -> Array:
        return np.rint(np.interp(ultimates, self.steps, np.arange(_STEPS))).astype(int)

    def of_realizations(self, ultimates: Array) -> Array:
        return np.asarray(np.bincount(self._nearest(ultimates), minlength=_STEPS) @ self.table)

    def origins(self, ultimates: Array, weights: Array, random: np.random.Generator) -> Array:
        """Each realization keeps its rank, given its recovery: one that held much before still does.

        Its place within that rank is drawn. Or even steps could pass over every other realization, and a scenario.
        """
        count, steps = len(self.order), self._nearest(ultimates)
        shares = np.cumsum(self.table * weights[self.order], axis=1)
        shares = shares / shares[:, -1:] + np.arange(_STEPS)[:, None]
        places = np.searchsorted(
            shares.ravel(), steps + (np.argsort(self.order) + random.uniform(1e-6, 1 - 1e-6, count)) / count
        )
        return np.asarray(self.order[places - steps * count])


def _resampled(question: Question, random: np.random.Generator) -> Iterator[Array]:
    """Yield weights for the static realizations, by the Bayesian bootstrap (Rubin, 1981).

    Scenarios are dealt, so each keeps its weight. Stratified values would come out more alike in another run.
    """
    assert question.held is not None
    sampling, recovery = question.sampling, Recovery.of(question)
    volumes = question.held * np.nan_to_num(expit(recovery.typed), nan=expit(recovery.usual[0]))
    names = np.zeros(len(volumes)) if sampling.scenarios is None else sampling.scenarios
    _, parts, counts = np.unique(names, return_inverse=True, return_counts=True)
    stratified, plain = sampling.errors(volumes), Sampling(scenarios=sampling.scenarios).errors(volumes)
    share = max((stratified[label] / error for label, error in plain.items() if error > 0), default=1.0)
    for _ in range(_RESAMPLES):
        weights = random.gamma(np.maximum(1 - 2 / counts, 0.1)[parts])  # so that a few show all their variance
        yield 1 + min(share, 1) * (weights * (counts / np.bincount(parts, weights))[parts] - 1)


def _figures(ordered: Array, weights: Array) -> list[float]:
    quantiles = np.interp(list(PERCENTILES.values()), np.cumsum(weights) / weights.sum(), ordered)
    return [float(np.average(ordered, weights=weights)), *quantiles]


def errors_of_choice(
    ultimates: Array, remaining: Array, draws: Array, question: Question
) -> tuple[dict[str, float], Array | None]:
    """Give the standard errors of what remains, and the origins (resample, realization) that other seeds might give.

    Chosen evenly, what remains is as sure as the futures and their weights are. The bootstrap takes the static
    realizations anew, and the `draws` of the posterior that the futures come from.
    """
    random, order, figures, origins = np.random.default_rng(0), np.argsort(remaining), [], []
    ultimates, remaining, draws = ultimates[order], remaining[order], np.unique(draws[order], return_inverse=True)[1]
    fit = None if question.held is None else _Fit.of(ultimates, question)
    for static in _resampled(question, random) if fit else np.ones((_RESAMPLES, 1)):
        weights = random.exponential(size=draws.max() + 1)[draws]
        if fit:
            weights *= fit.of_futures(ultimates, static)
            origins.append(fit.origins(ultimates[evenly(remaining, weights, len(static), random)], static, random))
        figures.append(_figures(remaining, weights))
    errors = dict(zip(["mean", *PERCENTILES], np.std(figures, axis=0, ddof=1).tolist(), strict=True))
    return errors, np.array(origins) if origins else None


def _enough_that_fit(weights: Array) -> Check:
    """Their effective number is Kish's (1965)."""
    count, fitting = len(weights), weights.sum() ** 2 / (weights @ weights)
    finding = f"the volumes rest on about {fitting:,.0f} of the {count:,}"
    mend = "Raise realizations, or the weight of the scenario or the range of the term that the history favours."
    return Check(
        "forecast", "realizations that fit", float(min(_FEWEST_THAT_FIT, count / 4) / fitting), 1.0, finding, mend
    )


def reconcile(
    ultimates: Array, remaining: Array, question: Question, random: np.random.Generator
) -> tuple[Array, Array, list[Check]]:
    """Choose among a decline's ultimate recoveries by how well they fit the static model, and give their origins.

    They are spread evenly over what is `remaining` up to the forecast's end.
    """
    assert question.held is not None
    fit, alike = _Fit.of(ultimates, question), np.ones(count := question.realizations)
    chosen, rows = evenly(remaining, fit.of_futures(ultimates, alike), count, random), _candidates(count)
    by_volume = np.sort(question.held[rows] * Recovery.of(question).draw(rows, random))
    below = np.clip(np.searchsorted(by_volume, ultimates).mean() / len(rows), 1e-6, 1 - 1e-6)
    finding = f"the decline alone gives a recovery factor of {np.median(ultimates) / question.held.mean():.0%}"
    mend = "The static model, its recovery factor and the history do not agree. Check each, and production.unit."
    check = Check("forecast", "decline against volumes", abs(float(ndtri(below))), 2.0, finding, mend)
    return (
        chosen,
        fit.origins(ultimates[chosen], alike, random),
        [check, _enough_that_fit(fit.of_realizations(ultimates))],
    )


def _candidates(count: int) -> Array:
    """Give every static realization equally often."""
    return np.tile(np.arange(count), -(-_CANDIDATES // count))


class Plateau(NamedTuple):
    origins: Array
    ultimates: Array
    shares: Array  # of those, that come before the decline, which is yet to be
    checks: list[Check]


def on_plateau(question: Question, random: np.random.Generator) -> Plateau:
    assert question.held is not None
    recovery, produced, count = Recovery.of(question), question.produced, question.realizations

    def chance(ultimates: Array) -> Array:
        return np.asarray(betainc(*_PLATEAU[::-1], 1 - produced / np.maximum(ultimates, produced)))

    every, rows = np.arange(count), _candidates(count)
    own = question.held * np.where(np.isnan(recovery.typed), recovery.draw(every, random), expit(recovery.typed))
    theirs = question.held[rows] * recovery.draw(rows, random)
    chosen = evenly(
        theirs,
        weights := chance(theirs) * _weights_of(question)[rows] + 1e-30 * (theirs == theirs.max()),
        count,
        random,
    )
    is_kept = random.random(count) < chance(own) * _weights_of(question)
    origins, ultimates = np.where(is_kept, every, rows[chosen]), np.where(is_kept, own, theirs[chosen])
    shares = 1 - betaincinv(*_PLATEAU[::-1], chance(ultimates) * random.uniform(1e-6, 1, count))
    finding = f"{produced / max(own.mean(), 1e-9):.0%} of the volumetric recovery is produced, with no decline yet"
    mend = "The static model or its recovery factor is too small. Check both, and production.unit."
    check = Check("forecast", "plateau against volumes", 1 - float(chance(own).mean()), 0.9, finding, mend)
    checks = [check, _enough_that_fit(np.bincount(rows, weights))]
    return Plateau(origins, np.maximum(ultimates, produced * (1 + 1e-9)), shares, checks)
