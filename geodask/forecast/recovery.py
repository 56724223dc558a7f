"""How oil in place, the recovery factor and the history bear on one another, where no flow is simulated."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaincinv, expit, logit, ndtri

from geodask.engine.checks import Check
from geodask.forecast.outlook import MOST_RECOVERY, Question
from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array
from geodask.store.sampling import Sampling

# With no recovery factor in the study: its P90 and P10. These are as wide as fields are, and are geodask's own.
USUAL_RECOVERY = {"oil": (0.15, 0.55), "gas": (0.45, 0.85)}
_PLATEAU = (5, 5)  # the beta distribution of the share of its ultimate recovery that a field gives before it declines
_LOGITS = np.linspace(-7, logit(MOST_RECOVERY), 512)
_LEAST_DOUBT, _MAY_BE_WRONG = 0.15, 0.03  # of a factor that is typed: in its logit, and the chance that it is far out
_MOST_LEVELS, _CANDIDATES, _RESAMPLES = 512, 8192, 48


def _bell(centres: Array, deviation: float) -> Array:
    return np.asarray(np.exp(-(((_LOGITS[:, None] - centres) / deviation) ** 2) / 2).mean(axis=1) / deviation)


@dataclass(frozen=True, eq=False)
class Recovery:
    density: Array  # of its logit, at _LOGITS

    @classmethod
    def of(cls, question: Question) -> "Recovery":
        low, high = logit(USUAL_RECOVERY[question.fluid])
        usual = _bell(np.array([low + high]) / 2, (high - low) / (2 * ndtri(0.9)))
        if question.recovery is None:
            return cls(usual)
        typed = _bell(logit(_levels(question.recovery).clip(0.002, MOST_RECOVERY)), _LEAST_DOUBT)
        return cls((1 - _MAY_BE_WRONG) * typed + _MAY_BE_WRONG * usual)

    def likelihood(self, factors: Array) -> Array:
        """Give the density of the logarithm."""
        own = factors.clip(1e-9, 1 - 1e-9)
        return np.asarray(np.interp(logit(own), _LOGITS, self.density, left=0, right=0) / (1 - own))

    def draw(self, count: int, random: np.random.Generator) -> Array:
        marks = (random.permutation(count) + random.random(count)) / count
        return np.asarray(expit(np.interp(marks, np.cumsum(self.density) / self.density.sum(), _LOGITS)))


def _levels(values: Array) -> Array:
    count = min(len(values), _MOST_LEVELS)
    return np.quantile(values, (np.arange(count) + 0.5) / count, method="hazen")


def evenly(values: Array, weights: Array, count: int, random: np.random.Generator) -> Array:
    """Resample by weight, spread evenly over the values, and in no order."""
    order = np.argsort(values, kind="stable")
    marks = (random.permutation(count) + 0.5) / count * weights.sum()
    return order[np.searchsorted(np.cumsum(weights[order]), marks).clip(max=len(order) - 1)]


def _fit_of(ultimates: Array, question: Question) -> Array:
    """Give how likely the static model finds each of these ultimate recoveries."""
    if question.held is None:
        return np.ones(len(ultimates))
    grid, levels = np.geomspace(ultimates.min(), ultimates.max() * (1 + 1e-9), 256), _levels(question.held).clip(1e-9)
    likelihoods = Recovery.of(question).likelihood(grid[:, None] / levels).mean(axis=1)
    return np.asarray(np.interp(ultimates, grid, likelihoods) + 1e-12)


def _resampled(values: Array | None, sampling: Sampling, random: np.random.Generator) -> list[Array | None]:
    """Stratified values would come out more alike in another run than a plain bootstrap has them."""
    if values is None or not np.ptp(values):
        return [values] * _RESAMPLES
    share, ordered = sampling.errors(values)["mean"] / Sampling().errors(values)["mean"], np.sort(values)
    return list(ordered + share * (np.sort(random.choice(values, (_RESAMPLES, len(values)))) - ordered))


def errors_of_choice(ultimates: Array, remaining: Array, origins: Array, question: Question) -> dict[str, float]:
    """Give the standard errors of what remains. Chosen evenly, it is as sure as the futures and their weights are.

    The bootstrap takes the static realizations anew, and the posterior's draws, which are the futures' `origins`.
    """
    random, order, figures = np.random.default_rng(0), np.argsort(remaining), []
    ultimates, remaining, origins = (
        ultimates[order],
        remaining[order],
        np.unique(origins[order], return_inverse=True)[1],
    )
    statics = [_resampled(each, question.sampling, random) for each in (question.held, question.recovery)]
    for held, recovery in zip(*statics, strict=True):
        weights = _fit_of(ultimates, question._replace(held=held, recovery=recovery))
        weights *= random.exponential(size=origins.max() + 1)[origins]
        quantiles = np.interp(list(PERCENTILES.values()), np.cumsum(weights) / weights.sum(), remaining)
        figures.append([np.average(remaining, weights=weights), *quantiles])
    return dict(zip(["mean", *PERCENTILES], np.std(figures, axis=0, ddof=1).tolist(), strict=True))


def reconcile(
    ultimates: Array, remaining: Array, question: Question, random: np.random.Generator
) -> tuple[Array, Array, Check]:
    """Choose among a decline's ultimate recoveries by how well they fit the static model, and update what that holds.

    Each realization keeps its rank, given its recovery: one that held much before still does. They are spread evenly
    over what is `remaining` up to the forecast's end.
    """
    assert question.held is not None
    recovery, levels = Recovery.of(question), _levels(question.held).clip(1e-9)
    chosen = evenly(remaining, _fit_of(ultimates, question), question.realizations, random)
    given = recovery.likelihood(ultimates[chosen, None] / levels)
    given += 1e-30 * (levels == levels[-1])  # where none could give so much
    shares = np.cumsum(given, axis=1) / given.sum(axis=1, keepdims=True)
    ranks = (np.argsort(np.argsort(question.held, kind="stable")) + 0.5) / question.realizations
    held = levels[(shares < ranks[:, None]).sum(axis=1).clip(max=len(levels) - 1)]
    by_volume = np.sort(random.choice(question.held, _CANDIDATES) * recovery.draw(_CANDIDATES, random))
    below = np.clip(np.searchsorted(by_volume, ultimates).mean() / _CANDIDATES, 1e-6, 1 - 1e-6)
    finding = f"the decline alone gives a recovery factor of {np.median(ultimates) / question.held.mean():.0%}"
    mend = "The static model, its recovery factor and the history do not agree. Check each, and production.unit."
    return chosen, held, Check("forecast", "decline against volumes", abs(float(ndtri(below))), 2.0, finding, mend)


def on_plateau(question: Question, random: np.random.Generator) -> tuple[Array, Array, Array, Check]:
    """Give what is in place, the ultimate recovery, and its share that comes before the decline, which is yet to be."""
    assert question.held is not None
    recovery, produced, count = Recovery.of(question), question.produced, question.realizations

    def chance(ultimates: Array) -> Array:
        return np.asarray(betainc(*_PLATEAU[::-1], 1 - produced / np.maximum(ultimates, produced)))

    own = question.held * (recovery.draw(count, random) if question.recovery is None else question.recovery)
    others = np.resize(question.held, _CANDIDATES)
    theirs = others * recovery.draw(_CANDIDATES, random)
    chosen = evenly(theirs, chance(theirs) + 1e-30 * (theirs == theirs.max()), count, random)
    is_kept = random.random(count) < chance(own)
    held, ultimates = np.where(is_kept, [question.held, own], [others[chosen], theirs[chosen]])
    shares = 1 - betaincinv(*_PLATEAU[::-1], chance(ultimates) * random.uniform(1e-6, 1, count))
    finding = f"{produced / max(own.mean(), 1e-9):.0%} of the volumetric recovery is produced, with no decline yet"
    mend = "The static model or its recovery factor is too small. Check both, and production.unit."
    check = Check("forecast", "plateau against volumes", 1 - float(chance(own).mean()), 0.9, finding, mend)
    return held, np.maximum(ultimates, produced * (1 + 1e-9)), shares, check
