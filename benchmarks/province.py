"""Simulated fields under a flat threshold, over their closed forms."""

import numpy as np
from scipy import stats

from benchmarks.harness import table
from geodask.provinces import formulas
from geodask.provinces.ensemble import Province, simulate_province
from geodask.provinces.moments import total_variance
from geodask.provinces.region import Region
from geodask.provinces.threshold import Threshold

SIDE, REALIZATIONS = 100.0, 1000  # in units of ρ


def _row(level: float, cells: int) -> list[str]:
    square = [[SIDE * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])]]
    flat = Threshold.through(np.empty((0, 2)), np.empty(0), level, 0, np.inf)
    province = Province(Region.within(square, 1 / cells), flat, 1, 1, np.empty((0, 3)), seed=1)
    drawn = [next(simulate_province(province, [number]))[:2] for number in range(REALIZATIONS)]
    count, area, oil = np.array([(len(areas), areas.sum(), volumes.sum()) for areas, volumes in drawn]).T
    # Euler's characteristic of a square has terms for its edge and its corners too.
    cut = SIDE * np.exp(-(level**2) / 2) / np.pi + stats.norm.sf(level)
    ratios = (
        count / (SIDE**2 * formulas.field_density(level, 1) + cut),
        area / (SIDE**2 * stats.norm.sf(level)),
        oil / (SIDE**2 * formulas.oil_density(level, 1)),
        (oil - oil.mean()) ** 2 / total_variance(np.full((1, 1), level), np.ones((1, 1)), SIDE, 1, 1),
    )
    return [f"{level:g}", f"ρ/{cells}", *(f"{ratio.mean():.3f} ± {stats.sem(ratio):.3f}" for ratio in ratios)]


def measure() -> str:
    cases = [(level, 3) for level in (0.5, 1.5, 2, 2.5, 3)] + [(3, 8)]
    return table(["ε", "cell", "fields", "their area", "their oil", "its variance"], [_row(*case) for case in cases])
