"""A run that grows until its P90, P50 and P10 are as sure as the study asks."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geodask.engine.checks import FEWEST_FOR_A_P90, Check
from geodask.engine.results import Results
from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.sampling import Sampling

if TYPE_CHECKING:
    from geodask.engine.products import Plan

# An error is itself a noisy estimate. So a round aims beyond the count that it implies, but does not leap far.
_MARGIN, _MOST_GROWTH = 1.25, 4
_NEAR_ZERO = 0.1  # of the P90–P10 range. No count would make a smaller figure sure in proportion to itself


class Precision(NamedTuple):
    share: float  # of each figure, that its standard error may be
    most: int
    plan_for: Callable[[int], "Plan"]  # the same study, with that many realizations

    def judge(self, results: Results, count: int) -> int | None:
        """Add the checks of the precision, and give the next count if the run must go on."""
        if not (totals := {name: results.total(name) for name in results.leading if results.has_total(name)}):
            results.warnings.append("precision: this study has no total to be sure of. Give realizations instead.")
            return None
        errors = {name: relative_errors(values, results.sampling, name) for name, values in totals.items()}
        checks = [self._check(name, own, count) for name, own in errors.items()]
        results.add_checks(checks)
        if count >= self.most or all(check.passed for check in checks):
            return None
        worst = max(max(own.values()) for own in errors.values())
        return min(_needed(count, min(_MARGIN * (worst / self.share) ** 2, _MOST_GROWTH)), self.most)

    def _check(self, name: str, errors: Mapping[str, float], count: int) -> Check:
        worst = max(errors.values())
        listed = ", ".join(f"{label} ±{error:.2%}" for label, error in errors.items())
        needed = _needed(count, (worst / self.share) ** 2)
        mend = f"It needs some {needed:,} realizations. Allow them with `realizations`, or ask for less."
        return Check(name, "precision", worst, self.share, f"{listed} after {count:,} realizations", mend)


def _needed(count: int, growth: float) -> int:
    return LANES * math.ceil(count * growth / LANES)


def relative_errors(totals: Array, sampling: Sampling, name: str = "") -> dict[str, float]:
    """Give the standard errors of P90, P50 and P10, each as a share of its figure."""
    if len(totals) < FEWEST_FOR_A_P90:
        return dict.fromkeys(PERCENTILES, 1.0)
    figures, errors = np.quantile(totals, list(PERCENTILES.values())), sampling.errors(totals, name)
    sizes = np.maximum(np.abs(figures), _NEAR_ZERO * np.ptp(figures))
    return {label: errors[label] / float(size) if size else 0.0 for label, size in zip(PERCENTILES, sizes, strict=True)}
