"""How often P90–P10 holds the true mean, which should be 80 % of the time, and how narrow it is meanwhile.

The priors were chosen on other seeds than `SEED`. To try a change to them, run this file with another.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import geodask as gd
from benchmarks import truths
from benchmarks.harness import holds, interval_score, table
from benchmarks.truths import Random, Trial
from geodask.numerics.arrays import Array

SEED, TRIALS, TRIALS_IF_SLOW, REALIZATIONS = 2026, 130, 64, 160
_SLOW = ("200 at random", "8 in 3-D")
Case = Callable[[Random], Trial]
CASES: dict[tuple[str, str], Case] = {
    (drilling, truth): partial(truths.in_plan, truth, drilling)
    for drilling in truths.DRILLINGS
    for truth in truths.TRUTHS
}
for drilling in ("10 at random", "30 in a fifth of the area"):
    CASES[drilling, "with seismic"] = partial(truths.with_seismic, drilling)
    CASES[drilling, "with a trend"] = partial(truths.with_trend, drilling)
CASES |= {("8 in 3-D", zone): partial(truths.in_drogon, zone) for zone in truths.ZONES}


def _simulated(settings: dict[str, Any], trial: Trial, number: int) -> Array:
    keys = settings | trial.keys
    active = keys.pop("active", np.ones(trial.grid.shape[::-1], dtype=bool))
    try:
        fields = gd.simulate(
            trial.grid, "auto", trial.coords, trial.values, realizations=REALIZATIONS, seed=number, **keys
        )
    except gd.InputError:  # too few wells to fit a variogram to
        return np.full(2, np.nan)
    return np.quantile(fields.compute(scheduler="sync").values[:, active].mean(axis=1, dtype=float), [0.1, 0.9])


def _t_interval(trial: Trial, number: int) -> Array:
    """Each well's mean counts as one independent sample."""
    well_of = np.unique(trial.coords[:, :2], axis=0, return_inverse=True)[1]
    means = np.bincount(well_of, trial.values) / np.bincount(well_of)
    return np.array(stats.t.interval(0.8, len(means) - 1, means.mean(), stats.sem(means)))


METHODS: dict[str, Callable[[Trial, int], Array]] = {
    "posterior": partial(_simulated, {"histogram_uncertainty": "posterior"}),
    "spatial_bootstrap": partial(_simulated, {"histogram_uncertainty": "spatial_bootstrap", "declustering": "cell"}),
    "t interval": _t_interval,
}


def _outcome(case: tuple[str, str], methods: Sequence[str], seed: int, number: int) -> Array:
    """Give each method's hit and its interval score, which are NaN if it refused."""
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    trial = CASES[case](np.random.default_rng([seed, number, *"".join(case).encode()]))
    low, high = np.array([METHODS[method](trial, seed * 10_000 + number) for method in methods]).T
    hits = np.where(np.isnan(low), np.nan, holds(low, high, trial.truth))
    return np.column_stack([hits, interval_score(low, high, trial.truth)])


def _cells(found: Array) -> list[str]:
    return ["refused" if np.isnan(hits) else f"{100 * hits:.0f} % ({score:.3f})" for hits, score in found]


def measure(seed: int = SEED, share: float = 1.0, methods: Sequence[str] = tuple(METHODS), only: str = "") -> str:
    found = {}
    with ProcessPoolExecutor() as pool:
        for case in [case for case in CASES if any(word in " ".join(case) for word in only.split("|"))]:
            trials = round(share * (TRIALS_IF_SLOW if case[0] in _SLOW else TRIALS))
            outcomes = pool.map(partial(_outcome, case, methods, seed), range(trials), chunksize=5)
            found[case] = np.mean(list(outcomes), axis=0)
            print(*case, *_cells(found[case]), sep="; ", flush=True)
    rows = [[*case, *_cells(means)] for case, means in found.items()]
    every = np.array(list(found.values()))
    rows.append(["**all**", "", *_cells(every.mean(axis=0))])
    if not np.all(answered := np.isfinite(every).all(axis=(1, 2))):
        rows.append(["**all that none refused**", "", *_cells(every[answered].mean(axis=0))])
    return table(["wells", "truth", *methods], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--share", type=float, default=1.0, help="of the trials")
    parser.add_argument("--methods", nargs="+", default=list(METHODS))
    parser.add_argument("--only", default="", help="the cases that hold any of these words, with | between them")
    print(measure(**vars(parser.parse_args())))
