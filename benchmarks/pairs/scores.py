"""The bias and coverage of each level and each pair, as tables."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.harness import holds, judged, table
from benchmarks.pairs.factors import FACTORS, Pair, pairs_of, possible_pairs
from benchmarks.pairs.trial import Outcome

TARGET, WORST = 0.03, 5
HEADER = ("studies with", "run", "bias of the mean", "of P50", "P90–P10 holds", "failed checks", "refused or crashed")


class Score(NamedTuple):
    bias: float
    error: float  # its standard error
    median_bias: float
    coverage: float

    @property
    def excess(self) -> float:
        """The bias beyond its standard error. Where too few studies ran to tell, it is infinite."""
        return float(np.nan_to_num(abs(self.bias) - self.error, nan=np.inf))


def score(outcomes: Sequence[Outcome]) -> Score:
    ran = [outcome for outcome in outcomes if outcome.volumes]
    if len(ran) < 2:
        return Score(np.nan, np.nan, np.nan, np.nan)
    ratios = np.array([np.divide(outcome.volumes, outcome.truth) for outcome in ran])
    # Weibull's quantiles of a few draws hold a new draw as often as they say; NumPy's default ones hold it less often.
    low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9], axis=1, method="weibull")
    # A right mean is too high on average as a share of an uncertain truth, by that truth's relative variance. Weights
    # of truth over mean take that out, as a ratio of sums does, and still let a small field count as much as a large.
    misses = 1 - 1 / ratios.mean(axis=1).clip(1e-3)
    share = 1 - misses.mean()
    error = misses.std(ddof=1) / len(ran) ** 0.5 / share**2
    return Score(1 / share - 1, error, median.mean() - 1, holds(low, high, 1).mean())


def _row(name: str, outcomes: Sequence[Outcome]) -> list[object]:
    found, failures = score(outcomes), sum(bool(outcome.error) for outcome in outcomes)
    bias = judged(f"{100 * found.bias:+.1f} ± {100 * found.error:.1f} %", found.excess <= TARGET)
    shares = f"{100 * found.median_bias:+.1f} %", f"{100 * found.coverage:.0f} %"
    return [name, len(outcomes) - failures, bias, *shares, sum(bool(outcome.alarms) for outcome in outcomes), failures]


def _by_pair(outcomes: Sequence[Outcome]) -> dict[Pair, list[Outcome]]:
    groups = defaultdict[Pair, list[Outcome]](list)
    for outcome in outcomes:
        for pair in pairs_of(outcome.case):
            groups[pair].append(outcome)
    return groups


def suspects(outcomes: Sequence[Outcome]) -> list[Pair]:
    return [pair for pair, group in _by_pair(outcomes).items() if score(group).excess > TARGET]


def _pair_rows(outcomes: Sequence[Outcome]) -> list[tuple[float, list[object]]]:
    """Give each pair's excess and row, the worst first."""
    groups = _by_pair(outcomes)
    rows = [(score(group).excess, _row(" + ".join(map(": ".join, pair)), group)) for pair, group in groups.items()]
    return sorted(rows, key=lambda row: -row[0])


def pair_table(outcomes: Sequence[Outcome]) -> str:
    return table(HEADER, [row for _, row in _pair_rows(outcomes)])


def summary_table(outcomes: Sequence[Outcome], *, by_level: bool = True) -> str:
    rows, pairs = [_row("**any keys**", outcomes)], _pair_rows(outcomes)
    for factor, levels in FACTORS.items() if by_level else ():
        groups = {level: [each for each in outcomes if each.case.get(factor) == level] for level in levels}
        rows += [_row(f"{factor}: {level}", group) for level, group in groups.items() if group]
    if asked := [outcome for outcome in outcomes if outcome.was_asked and by_level]:
        rows.append(_row("`levels` given once it was asked for", asked))
    met = sum(excess <= TARGET for excess, _ in pairs)
    verdict = (
        f"**{met} of {len(possible_pairs())} pairs** are within {100 * TARGET:.0f} % and a standard error. The worst:"
    )
    return table(HEADER, [*rows, [verdict, *[""] * (len(HEADER) - 1)], *(row for _, row in pairs[:WORST])])
