"""An omnidirectional variogram of 20,000 points in 20 lags beside petektools and boitata, on one thread."""

import boitata
import dask
import numpy as np
import petektools

import geodask as gd
from benchmarks.harness import RACE, race, require_alike, table, timed

POINTS, LAGS, SIDE, REACH, TARGET = 20_000, 20, 1000, 500, 3


def measure() -> str:
    random = np.random.default_rng(0)
    coords = SIDE * random.random((POINTS, 2))
    values = np.sin(coords[:, 0] / 80) + random.normal(size=POINTS)
    rows, lag = np.column_stack([coords, values]).tolist(), REACH / LAGS
    with dask.config.set(num_workers=1):
        # The peers' classes start at multiples of the lag. Ours are centred on them, so this lag has the same reach.
        seconds, ours = timed(lambda: gd.experimental_variogram(coords, values, lag=REACH / (LAGS + 0.5), lags=LAGS))
        halves = gd.experimental_variogram(coords, values, lag=lag / 2, lags=2 * LAGS, lag_tolerance=lag / 2)
    times = {}
    times["petektools"], first = timed(lambda: petektools.experimental_variogram(rows, lag, LAGS))
    times["boitata"], second = timed(lambda: boitata.experimental_variogram(coords, values, lag, REACH))
    for pairs, semivariances in ((first.counts, first.semivariances), (second.counts, second.gammas)):
        require_alike("The number of pairs", int(ours.pairs.sum()), sum(pairs), 1e-6)
        require_alike("The sum of squares", float((ours.value * ours.pairs).sum()), np.dot(pairs, semivariances), 1e-6)
        for value, theirs in zip(halves.value.values[1::2], semivariances, strict=True):
            require_alike("The semivariance of a class", value, theirs, 1e-5)
    return table(RACE, [race(f"{POINTS:,} points, {LAGS} lags", seconds, times, TARGET)])
