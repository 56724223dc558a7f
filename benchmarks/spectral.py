"""The spectral method beside geone's and gaussianfft's FFT simulators: 100 realizations on one thread."""

from collections.abc import Callable
from functools import partial

import gaussianfft
import geone
import numpy as np

import geodask as gd
from benchmarks.harness import RACE, neighbour_semivariance, race, require_alike, table, timed, w1
from geodask.numerics.arrays import Array

COUNT = 100


def by_geone(grid: gd.Grid, model: gd.Variogram, coords: Array | None = None, values: Array | None = None) -> Array:
    structure = model.structures[0]
    parts = [("spherical", {"w": structure.sill, "r": list(structure.ranges[:2])})]
    parts += [("nugget", {"w": model.nugget})] * bool(model.nugget)
    np.random.seed(1)  # noqa: NPY002
    keys = {"x": coords, "v": values, "mean": 0.0, "nreal": COUNT, "verbose": 0}
    return geone.grf.grf2D(geone.covModel.CovModel2D(elem=parts), grid.shape, grid.spacing, (0, 0), **keys)


def by_gaussianfft(grid: gd.Grid, model: gd.Variogram) -> Array:
    (x, y), variogram = grid.shape, gaussianfft.variogram("spherical", model.structures[0].ranges[0])
    gaussianfft.seed(1)
    return np.array([gaussianfft.simulate(variogram, x, 1.0, y, 1.0).reshape(y, x) for _ in range(COUNT)])


def ours(*arguments: object) -> Array:
    return gd.simulate(*arguments, realizations=COUNT, transform="none").compute(scheduler="sync").values


def _race(name: str, arguments: tuple, peers: dict[str, Callable[..., Array]], target: float) -> list[str]:
    seconds, fields = timed(partial(ours, *arguments), 4)  # the first call loads the kernels
    times = {}
    for peer, simulate in peers.items():
        times[peer], theirs = timed(partial(simulate, *arguments))
        for lag in (1, 20):
            require_alike(f"γ({lag})", neighbour_semivariance(fields, lag), neighbour_semivariance(theirs, lag), 0.05)
        require_alike("The spread in a cell", fields.std(axis=0).mean(), theirs.std(axis=0).mean(), 0.03)
    return race(name, seconds, times, target)


def measure() -> str:
    work = w1()
    conditional = work.grid, work.model, work.coords, 2 * np.log(work.values)
    unconditional = gd.Grid((1024, 1024), (0.5, 0.5), (1, 1)), gd.Variogram(0, [gd.Spherical(1, 64)])
    rows = [
        _race("W1, conditional", conditional, {"geone": by_geone}, 15),
        _race("1024 × 1024, unconditional", unconditional, {"geone": by_geone, "gaussianfft": by_gaussianfft}, 4),
    ]
    return table(RACE, rows)
