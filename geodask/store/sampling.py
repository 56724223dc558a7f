"""How a run's realizations were dealt, and the Monte Carlo errors that follow from that."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, owens_t

from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array

SAMPLING, LEVEL = "sampling", "level"
STORED = ((SAMPLING, LEVEL), ("scenarios", "scenario"))  # the group and the array of the first fields of a `Sampling`
KNOWN_ERRORS = "known_errors"  # the finding that has its last
_RESAMPLES = 200
_FROM_ROUNDING = 0.3  # the variance of the count below a quantile, when all is stratified


class Sampling(NamedTuple):
    levels: Array | None = None  # (realization, stream): its quantile of each that is stratified, or NaN
    scenarios: Array | None = None  # of each realization
    known: Mapping[str, Mapping[str, float]] | None = None  # by name, of totals that are chosen among many more draws

    def errors(self, totals: Array, name: str = "") -> dict[str, float]:
        """Give the standard errors of the mean, P90, P50 and P10."""
        if self.known and name in self.known and len(totals) > 1:
            # Evenly spread values still miss a quantile by a part of the step between them.
            rounding = quantile_errors(totals)
            return {x: float(np.hypot(own, rounding[x] / np.sqrt(len(totals)))) for x, own in self.known[name].items()}
        errors = quantile_errors(totals)
        if len(totals) < 2:
            return errors
        names = np.zeros(len(totals)) if self.scenarios is None else self.scenarios
        parts = [np.flatnonzero(names == name) for name in np.unique(names)]
        if len(parts) > 1:
            errors = _within_parts([totals[rows] for rows in parts])
        if self.levels is None:
            return errors
        left = _variances_left(totals, self.levels, parts)
        return {label: error * float(np.sqrt(left[label])) for label, error in errors.items()}


def quantile_errors(values: Array) -> dict[str, float]:
    """Those of independent draws, from the spread of an order statistic (Maritz and Jarrett, 1978)."""
    count, ordered = len(values), np.sort(values)
    if count < 2:
        return dict.fromkeys(["mean", *PERCENTILES], float("nan"))
    ranks = (np.arange(count) + 0.5) / count
    errors = {"mean": float(values.std(ddof=1) / np.sqrt(count))}
    for label, level in PERCENTILES.items():
        # The quantile's rank follows a beta distribution. Logarithms keep large ensembles from underflowing.
        log_density = (count - 1) * (level * np.log(ranks) + (1 - level) * np.log1p(-ranks))
        weights = np.exp(log_density - log_density.max())
        deviations = ordered - np.average(ordered, weights=weights)
        errors[label] = float(np.sqrt(np.average(deviations**2, weights=weights)))
    return errors


def _within_parts(parts: list[Array]) -> dict[str, float]:
    """Scenarios are dealt and not drawn, so the bootstrap keeps their counts. Or a P50 between two would never pass."""
    random = np.random.default_rng(0)
    resamples = (np.concatenate([random.choice(part, len(part)) for part in parts]) for _ in range(_RESAMPLES))
    errors = np.std([[each.mean(), *np.quantile(each, list(PERCENTILES.values()))] for each in resamples], axis=0)
    return dict(zip(["mean", *PERCENTILES], errors.tolist(), strict=True))


def _variances_left(totals: Array, levels: Array, parts: list[Array]) -> dict[str, float]:
    """Give the share of each figure's variance that the strata leave, if totals and levels have a Gaussian copula.

    The chance that a realization lies below a quantile while another of its stratum lies above is 2T (Owen, 1956).
    Each column of levels takes away its own share, as in a Latin hypercube (Stein, 1987).
    """
    figures = np.quantile(totals, list(PERCENTILES.values()))
    stratified, independent = np.zeros((2, 1 + len(figures)))
    for rows in parts:
        own, count = totals[rows], len(rows)
        scores = ndtri((own.argsort(kind="stable").argsort() + 0.5) / count) * bool(np.ptp(own))
        places = ndtri(((own[:, None] < figures).sum(axis=0) + 0.5) / (count + 1))
        plain = np.r_[own.var(), 2 * owens_t(places, 1)]
        left = plain + np.r_[own.var(), [_FROM_ROUNDING] * len(figures)] / count
        for aims in ndtri(levels[rows]).T:
            explained = _explained(scores, aims)
            left -= plain - np.r_[0, 2 * owens_t(places, np.sqrt((1 - explained) / (1 + explained)))]
            left[0] += own.var() * (1 - _explained(own, aims))
        stratified += count * np.clip(left, plain / count, plain)
        independent += count * plain
    shares = np.divide(stratified, independent, out=np.ones_like(stratified), where=independent > 0)
    return dict(zip(["mean", *PERCENTILES], shares.tolist(), strict=True))


def _explained(values: Array, aims: Array) -> float:
    """Give the share of the variance, less a standard error or so: few realizations must not seem sure by chance."""
    if len(values) < 8 or not (np.ptp(values) > 0 and np.ptp(aims) > 0):
        return 0.0
    strength = np.arctanh(min(abs(np.corrcoef(values, aims)[0, 1]), 0.99999))
    return float(np.tanh(max(strength - len(values) ** -0.5, 0)) ** 2)
