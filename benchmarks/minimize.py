"""`geodask.minimize` on Schagen's (1981) test functions, with the evaluations that his table 5.2 took."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import geodask as gd
from benchmarks.harness import table
from geodask.numerics.arrays import Array

# The search was tuned on seeds below 100.
SEEDS = range(100, 120)
_SHEKEL_PEAKS = (
    np.array([[7, 7, 5, 1], [3, 3, 8, 2], [8, 6, 8, 6], [4, 2, 9, 9], [1, 6, 8, 1], [8, 2, 7, 7], [4, 5, 1, 9]]) / 10
)


def branin(x: Array) -> float:
    """Equation 5.32, whose 8.75 makes the least value 1.25 and not the usual 0.398."""
    return (x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6) ** 2 + 8.75 * np.cos(x[0]) + 10


def goldstein_price(x: Array) -> float:
    """The usual form. Equation 5.33 prints one square too many."""
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))


def rosenbrock(x: Array) -> float:
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def shekel(x: Array) -> float:
    """Equation 5.35, negated, since he maximizes it. With his printed constants it cannot reach his 16.525."""
    return -np.sum(1 / (((x - _SHEKEL_PEAKS) ** 2).sum(axis=1) + np.arange(1, 8) / 10))


class Case(NamedTuple):
    function: Callable[[Array], float]
    bounds: list[tuple[float, float]]
    published: float
    evaluations: int
    near_least: tuple[float, ...]


CASES = {
    "Branin": Case(branin, [(-5, 10), (0, 15)], 1.2754, 30, (3, 2)),
    "Goldstein–Price": Case(goldstein_price, [(-2, 2)] * 2, 6.266, 53, (0, -1)),
    "Rosenbrock": Case(rosenbrock, [(-5, 5)] * 2, 0.0219, 28, (1, 1)),
    "Shekel, negated": Case(shekel, [(0, 1)] * 4, -16.525, 37, (0.7, 0.7, 0.5, 0.1)),
}


def row(name: str, seeds: range) -> list[object]:
    """A seed wins with a lower value in fewer evaluations."""
    case = CASES[name]
    runs = [gd.minimize(case.function, case.bounds, max_evaluations=case.evaluations - 1, seed=seed) for seed in seeds]
    values = np.array([run.fun for run in runs])
    needed = np.median([np.r_[np.flatnonzero(run.func_vals < case.published) + 1, np.inf][0] for run in runs])
    return [
        name,
        f"{round(minimize(case.function, case.near_least).fun, 6):.5g}",
        f"{case.published:g} in {case.evaluations}",
        f"{np.median(values):.5g} in {case.evaluations - 1}",
        f"{values.max():.5g}",
        f"{needed:g}" if np.isfinite(needed) else "**missed**",
        f"{np.sum(values < case.published)} of {len(seeds)}",
    ]


def measure() -> str:
    header = [
        "function",
        "true least",
        "table 5.2",
        "median value",
        "worst value",
        "median evaluations to pass his",
        "seeds that win",
    ]
    return table(header, [row(name, SEEDS) for name in CASES])
