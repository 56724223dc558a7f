"""Fields whose every cell is known, and wells drilled into them. None is drawn from geodask's own prior."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import ndtr

import geodask as gd
from benchmarks.harness import reference_data
from geodask.numerics.arrays import Array

GRID = gd.Grid((26, 30), (5, 5), (10, 10))
CELLS = GRID.box.cells()[:, :2] * GRID.spacing + GRID.origin
Random = np.random.Generator


class Trial(NamedTuple):
    grid: gd.Grid
    coords: Array
    values: Array
    truth: float  # the mean of all the cells
    keys: dict[str, Any]  # what else is known, such as seismic


@cache
def _factor(model: gd.Variogram) -> Array:
    return np.linalg.cholesky(model.covariance(CELLS[:, None] - CELLS))


def _gaussian(model: gd.Variogram, random: Random) -> Array:
    return _factor(model) @ random.standard_normal(GRID.size)


@cache
def _walker_lake() -> Array:
    truth = gd.read_table(reference_data() / "walker_lake/Exhaustive_set.csv").sort_values(["Y", "X"])
    return truth["V"].to_numpy().reshape(300, 260)[5::10, 5::10].ravel()


_SHORT = gd.Variogram(0.1, [gd.Spherical(0.9, 70)])
_LONG = gd.Variogram(0.01, [gd.Gaussian(0.99, 250)])
_TURNED = gd.Variogram(0.05, [gd.Exponential(0.95, (160, 80), (30,))])
# All but the first are synthetic, and are drawn afresh for each trial.
TRUTHS: dict[str, Callable[[Random], Array]] = {
    "Walker Lake": lambda random: _walker_lake(),
    "lognormal": lambda random: 10 * np.exp(0.8 * _gaussian(_SHORT, random)),
    "smooth": lambda random: 20 + 4 * _gaussian(_LONG, random),
    "left-skewed": lambda random: stats.beta.ppf(ndtr(_gaussian(_TURNED, random)), 5, 1.5),
}


def _at_random(count: int) -> Callable[[Array, Random], Array]:
    return lambda truth, random: random.choice(GRID.size, count, replace=False)


def _in_a_fifth(truth: Array, random: Random) -> Array:
    size = np.ptp(CELLS, axis=0) * np.sqrt(0.2)
    corner = CELLS[0] + random.random(2) * (np.ptp(CELLS, axis=0) - size)
    inside = np.all((corner <= CELLS) & (corner + size >= CELLS), axis=1)
    return random.choice(np.flatnonzero(inside), 30, replace=False)


def _beside_the_best(truth: Array, random: Random) -> Array:
    """After seven wells at random, each of 14 more goes within three cells of the best so far."""
    wells = random.choice(GRID.size, 7, replace=False).tolist()
    for _ in range(14):
        best = wells[int(np.argmax(truth[wells]))]
        distances = np.abs(CELLS - CELLS[best]).max(axis=1)
        wells.append(random.choice(np.setdiff1d(np.flatnonzero(distances <= 30), wells)))
    return np.array(wells)


DRILLINGS: dict[str, Callable[[Array, Random], Array]] = {
    "5 at random": _at_random(5),
    "10 at random": _at_random(10),
    "30 at random": _at_random(30),
    "200 at random": _at_random(200),
    "30 in a fifth of the area": _in_a_fifth,
    "21, two thirds beside the best": _beside_the_best,
}


def in_plan(truth_name: str, drilling: str, random: Random) -> Trial:
    truth = TRUTHS[truth_name](random)
    wells = DRILLINGS[drilling](truth, random)
    return Trial(GRID, CELLS[wells], truth[wells], truth.mean(), {})


def with_seismic(drilling: str, random: Random) -> Trial:
    """The thickness is lognormal, and its logarithm correlates with the seismic at 0.7."""
    seismic, rest = _gaussian(_TURNED, random), _gaussian(_SHORT, random)
    truth = 10 * np.exp(0.6 * (0.7 * seismic + np.sqrt(0.51) * rest))
    wells = DRILLINGS[drilling](truth, random)
    return Trial(GRID, CELLS[wells], truth[wells], truth.mean(), {"correlate_with": seismic.reshape(GRID.shape[::-1])})


def with_trend(drilling: str, random: Random) -> Trial:
    """A geologist's map of a mound has the right shape, but is too thin, and too steep or too flat."""
    mound = 12 * np.exp(-((CELLS - random.uniform(60, 220, 2)) ** 2).sum(axis=1) / 90**2)
    truth = 15 + random.uniform(0.6, 1.4) * mound + 2.5 * _gaussian(_SHORT, random)
    wells = DRILLINGS[drilling](truth, random)
    keys = {"mean": 13 + mound.reshape(GRID.shape[::-1]), "transform": "none"}
    return Trial(GRID, CELLS[wells], truth[wells], truth.mean(), keys)


ZONES = {"Valysar": slice(0, 20), "Therys": slice(21, 33), "Volon": slice(54, 67)}


@cache
def drogon(name: str) -> Array:
    """Give every third column of a property of Equinor's synthetic Drogon model as (z, y, x), from the top down."""
    import roffio

    content = roffio.read(reference_data() / f"drogon/truth/geogrid--{name}.roff")
    values = np.array(content["parameter"]["data"], dtype=float).reshape(92, 146, 67)[::3, ::3, ::-1].T
    return np.where(values < 0, np.nan, values)


def in_drogon(zone: str, random: Random, wells: int = 8) -> Trial:
    """Therys is eroded in places. Its missing cells take no part, in the wells or in the truth."""
    truth = drogon("phit")[ZONES[zone]]
    grid = gd.Grid(truth.shape[::-1], (75, 75, 0.5), (150, 150, 1))
    centres = (grid.box.cells() * grid.spacing + grid.origin).reshape(len(truth), -1, 3)
    present = np.flatnonzero(np.isfinite(truth).any(axis=0))
    columns = random.choice(present, wells, replace=False)
    coords, values = centres[:, columns].reshape(-1, 3), truth.reshape(len(truth), -1)[:, columns].ravel()
    logged = np.isfinite(values)
    return Trial(grid, coords[logged], values[logged], float(np.nanmean(truth)), {"active": np.isfinite(truth)})
