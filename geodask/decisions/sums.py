"""The distribution of a sum of fields, from each field's realizations."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import binom, linregress

from geodask.decisions.risks import Risks
from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES

_DRAWS = 400_000
_FEWEST_BATCHES, _FEWEST_IN_A_TAIL, _EXTREMES = 3, 20, 3
_LEAST_FIT, _RAREST, _NOTABLE_SHIFT = 0.985, 1e-3, 0.005

Totals = dict[str, Array]


def probabilistic_sums(
    fields: Sequence[Totals],
    seeds: Sequence[int],
    totals: Sequence[str],
    correlation: float,
    risks: Risks | None = None,
) -> tuple[dict[str, dict[str, float]], dict[str, float]]:
    """Give the figures of each total's sum, and the shared error that they include."""
    fields = [{total: _with_usual_extremes(values) for total, values in field.items()} for field in fields]
    risks = risks or Risks([{}] * len(fields), {})
    expected = [{total: risks.success(n) * values for total, values in field.items()} for n, field in enumerate(fields)]
    errors, figures = {total: _shared_error(expected, seeds, total, correlation) for total in totals}, {}
    for total, sums in _drawn_sums(fields, totals, correlation, risks).items():
        cases = np.quantile(_blurred(sums, errors[total]), list(PERCENTILES.values()))
        mean = sum(field[total].mean() for field in expected if total in field)
        figures[total] = dict(zip(PERCENTILES, cases.tolist(), strict=True)) | {"mean": mean}
    return figures, errors


def _with_usual_extremes(values: Array) -> Array:
    """Put what the upper tail leads one to expect in place of the few largest realizations.

    Those are the least sure, by far, and in fields of one seed they are lucky or unlucky in all at once. They stay
    unless the rest of the upper half is plainly lognormal and explains them: else they are outcomes of another kind.
    """
    count, order = len(values), np.argsort(values)
    ordered, ranks = values[order], np.arange(count // 2, count - _EXTREMES)
    if len(ranks) < _FEWEST_IN_A_TAIL or not 0 < ordered[ranks[0]] < ordered[ranks[-1]]:
        return values
    line = linregress(ndtri((ranks + 0.5) / count), np.log(ordered[ranks]))
    beyond = np.arange(_EXTREMES, 0, -1)
    chances = ndtr((line.intercept - np.log(ordered[-_EXTREMES:])) / line.slope)
    surprises = np.minimum(binom.sf(beyond - 1, count, chances), binom.cdf(beyond - 1, count, chances))
    if line.rvalue**2 < _LEAST_FIT or surprises.min() < _RAREST:
        return values
    # The lognormal's mean within each of the top strata.
    shares = -np.diff(ndtr(line.slope + ndtri(np.append(beyond, 0) / count)))
    usual = values.astype(float)
    usual[order[-_EXTREMES:]] = np.maximum(
        math.exp(line.intercept + line.slope**2 / 2) * count * shares, ordered[ranks[-1]]
    )
    return usual if abs(usual.mean() / values.mean() - 1) > _NOTABLE_SHIFT else values


def _drawn_sums(fields: Sequence[Totals], totals: Sequence[str], correlation: float, risks: Risks) -> Totals:
    """Each field is drawn anew from its sorted totals, so realizations that share a seed are not paired."""
    count, sums = len(fields), {total: np.zeros(_DRAWS) for total in totals}

    def noise(number: int) -> Array:
        return np.random.default_rng(number).standard_normal(_DRAWS)

    # Scaling the mean and the departures from it gives any common correlation, also a negative one.
    mean = sum(map(noise, range(count))) / count
    common = np.sqrt(max(1 + (count - 1) * correlation, 0)) * mean
    for number, field in enumerate(fields):
        levels = ndtr(common + np.sqrt(1 - correlation) * (noise(number) - mean))
        succeeds = risks.drawn(number, _DRAWS)
        for total in set(totals) & set(field):
            sums[total] += succeeds * _drawn_from(field[total], levels)
    return sums


def _drawn_from(values: Array, levels: Array) -> Array:
    """Draws that have the field's own P90, P50, P10 and mean.

    Interpolation gives the two extremes half their weight, which takes from the mean of a skewed field. In a sum of
    many that would move every case, so the tail is stretched to make up for it.
    """
    ordered, places = np.sort(values), np.linspace(0, 1, len(values))
    drawn = np.interp(levels, places, ordered)
    low, high = np.interp([PERCENTILES["P90"], PERCENTILES["P10"]], places, ordered)
    lacking = values.mean() - drawn.mean()
    tail = np.maximum(drawn - high, 0) if lacking > 0 else np.minimum(drawn - low, 0)
    return np.maximum(drawn + tail * lacking / tail.mean(), 0) if tail.any() else drawn


def _shared_error(fields: Sequence[Totals], seeds: Sequence[int], total: str, correlation: float) -> float:
    """The standard error that the sum has because fields of one seed err the same way, beyond their correlation.

    It is judged from the means of whole batches, within which the drawn numbers are stratified and err little.
    """
    variance = 0.0
    for seed in set(seeds):
        group = [field[total] for field, own in zip(fields, seeds, strict=True) if own == seed and total in field]
        for first, second in itertools.combinations(group, 2):
            fewer, more = sorted([len(first), len(second)])
            if fewer < 2:
                continue
            size = LANES if fewer >= _FEWEST_BATCHES * LANES else 1
            means = [values[: fewer - fewer % size].reshape(-1, size).mean(axis=1) for values in (first, second)]
            most = first.std() * second.std()
            variance += 2 * (np.clip(size * np.cov(means)[0, 1], -most, most) - max(correlation, 0) * most) / more
    return math.sqrt(max(variance, 0))


def _blurred(sums: Array, error: float) -> Array:
    """Add an error of this size as a factor, so that no volume falls below 0."""
    if not (error and sums.any()):
        return sums
    spread = math.sqrt(math.log1p(error**2 / np.mean(sums**2)))
    return sums * np.random.default_rng([0, 1]).lognormal(-(spread**2) / 2, spread, len(sums))
