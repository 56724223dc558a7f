"""How often P90–P10 holds the true total, when the truth is known. It should be 80 % of the time."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np

import geodask as gd
from benchmarks.harness import reference_data, table
from geodask.numerics.arrays import Array

TRIALS, REALIZATIONS = 250, 160
GRID = gd.Grid((52, 60), (3, 3), (5, 5))
CELLS = GRID.box.cells()[:, :2] * GRID.spacing + GRID.origin
# Walker Lake's is read off the normal scores of its whole truth; the synthetic fields are made with theirs.
MODELS = {
    "Walker Lake": gd.Variogram(0.1, [gd.Spherical(0.9, (70, 40), (166,))]),
    "synthetic lognormal": gd.Variogram(0.1, [gd.Spherical(0.9, 70)]),
}
DESIGNS = ("30 random", "100 random", "30 in a fifth of the area")
SETTINGS: dict[str, dict[str, Any]] = {
    "none": {},
    "spatial_bootstrap": {"histogram_uncertainty": "spatial_bootstrap"},
    "cfd": {"histogram_uncertainty": "cfd"},
}


@cache
def _walker_lake() -> Array:
    truth = gd.read_table(reference_data() / "walker_lake/Exhaustive_set.csv").sort_values(["Y", "X"])
    return truth["V"].to_numpy().reshape(300, 260)[2::5, 2::5].ravel()


@cache
def _dense_factor() -> Array:
    return np.linalg.cholesky(MODELS["synthetic lognormal"].covariance(CELLS[:, None] - CELLS))


def _choose_samples(design: str, random: np.random.Generator) -> Array:
    if design.endswith("random"):
        return random.choice(GRID.size, int(design.split()[0]), replace=False)
    size = np.ptp(CELLS, axis=0) * np.sqrt(0.2)
    corner = CELLS[0] + random.random(2) * (np.ptp(CELLS, axis=0) - size)
    return random.choice(
        np.flatnonzero(np.all((corner <= CELLS) & (corner + size >= CELLS), axis=1)), 30, replace=False
    )


def trial(field: str, design: str, number: int, variants: dict[str, dict[str, Any]]) -> list[bool]:
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    random = np.random.default_rng([number, DESIGNS.index(design)])
    truth = _walker_lake() if field == "Walker Lake" else np.exp(0.8 * _dense_factor() @ random.normal(size=GRID.size))
    chosen, held = _choose_samples(design, random), []
    for settings in variants.values():
        keys = {"model": MODELS[field], "realizations": REALIZATIONS, "seed": number, "declustering": "cell"} | settings
        fields = gd.simulate(GRID, coords=CELLS[chosen], values=truth[chosen], **keys).compute(scheduler="sync")
        low, high = np.quantile(fields.values.mean(axis=(1, 2)), [0.1, 0.9])
        held.append(bool(low <= truth.mean() <= high))
    return held


def measure(variants: dict[str, dict[str, Any]] = SETTINGS, trials: int = TRIALS) -> str:
    rows = []
    with ProcessPoolExecutor() as pool:
        for field in MODELS:
            for design in DESIGNS:
                held = list(pool.map(partial(trial, field, design, variants=variants), range(trials), chunksize=10))
                rows.append([field, design, *(f"{100 * share:.0f} %" for share in np.mean(held, axis=0))])
    return table(["truth", "samples", *variants], rows)
