"""How well the correlation distance is recovered, beside Schagen's (1981) table B.1."""

import numpy as np
from scipy.spatial.distance import cdist

import geodask as gd
from benchmarks.harness import table
from geodask.numerics.arrays import Array

TRIALS = 200
# (ρ, samples): his mean square errors by maximum likelihood and by pairs, from 10 trials each.
PUBLISHED = {
    (1, 10): (0.23, 2.46), (1, 20): (0.23, 0.93), (1, 40): (0.09, 0.23),
    (2, 10): (1.50, 4.78), (2, 20): (0.82, 0.53), (2, 40): (0.59, 0.19),
    (4, 10): (7.51, 3.14), (4, 20): (4.40, 5.04), (4, 40): (4.84, 5.76),
}  # fmt: skip


def estimates(distance: float, count: int, estimator: str, trials: int) -> Array:
    """His experiment: random places in a square of side 10, and a process of mean 10 and standard deviation 2."""
    random, found = np.random.default_rng([int(distance), count]), []
    for _ in range(trials):
        coords = random.uniform(0, 10, (count, 2))
        powers, modes = np.linalg.eigh(np.exp(-cdist(coords, coords, "sqeuclidean") / (2 * distance**2)))
        values = 10 + 2 * (modes * np.sqrt(np.maximum(powers, 0))) @ modes.T @ random.normal(size=count)
        found.append(gd.fit_surface(coords, values, estimator=estimator).parameters["correlation_distance"][0])
    return np.array(found)


def measure() -> str:
    rows = []
    for (distance, count), published in PUBLISHED.items():
        rows.append(row := [str(distance), str(count)])
        for estimator, his in zip(("likelihood", "pairs"), published, strict=True):
            found = estimates(distance, count, estimator, TRIALS)
            squares = (found - distance) ** 2
            error = f"{squares.mean():.2g} ± {squares.std() / np.sqrt(TRIALS):.1g}"
            row += [f"{found.mean():.2f}", error + " **worse**" * bool(squares.mean() >= his), f"{his:.2f}"]
    columns = [text for name in ("likelihood", "pairs") for text in (f"{name}: mean", "squared error", "table B.1")]
    return table(["ρ", "samples", *columns], rows)
