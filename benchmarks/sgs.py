"""SGS beside boitata's shared path: from samples to realizations in memory, on one thread."""

from functools import partial

import boitata
import numpy as np

import geodask as gd
from benchmarks.harness import (
    RACE,
    Workload,
    neighbour_semivariance,
    race,
    require_alike,
    table,
    timed,
    w1,
    w2,
)
from geodask.numerics.arrays import Array

TARGETS = dict.fromkeys((1, 100, 1000), 15)
# geodask's default on the full grid. Its coarse lattices take more, which the peer is spared.
_DEFAULT_NEIGHBOURS = 64


def ours(work: Workload, count: int, neighbours: int | None) -> Array:
    fields = gd.simulate(*work, realizations=count, seed=1, method="sgs", neighbours=neighbours)
    return fields.compute(scheduler="sync").values


def boitata_model(work: Workload) -> tuple[object, object]:
    structure, grid = work.model.structures[0], work.grid
    major, minor, vertical = structure.ranges
    variogram = boitata.Variogram(
        [boitata.Structure(structure.name, structure.sill, major)],
        nugget=work.model.nugget,
        rotation=(*structure.angles, 0, 0, 0)[:3],
        ratios=(minor / major, vertical / major),
    )
    return variogram, boitata.BlockModel(tuple(grid.corners[0]), grid.spacing, grid.shape)


def theirs(work: Workload, count: int, neighbours: int | None = 24) -> Array:
    variogram, blocks = boitata_model(work)
    search = boitata.Search(work.model.structures[0].ranges[0], max_samples=neighbours or _DEFAULT_NEIGHBOURS)
    method = boitata.SGS(variogram, search)
    result = method.fit(work.coords, work.values).simulate(
        blocks, n=count, seed=1, keep=True, quantiles=(), path="shared"
    )
    return np.asarray(result.realizations).reshape(count, *work.grid.shape[::-1])


def _race(name: str, work: Workload, count: int, neighbours: int | None) -> list[str]:
    times, figures = [], []
    for side in (ours, theirs):
        seconds, fields = timed(partial(side, work, count, neighbours))
        times.append(seconds)
        figures.append((fields.mean(dtype=float), neighbour_semivariance(fields), neighbour_semivariance(fields, 10)))
        del fields
    for what, *both in zip(("The mean", "γ(1)", "γ(10)"), *figures, strict=True):
        require_alike(what, *both, tolerance=0.25 if count == 1 else 0.06)
    case = f"{name}, {neighbours or 'default'} neighbours, {count:,} realization{'s' * (count > 1)}"
    return race(case, times[0], {"boitata": times[1]}, TARGETS[count])


def measure() -> str:
    ours(w1((40, 40), 20), 1, 24)  # loads the kernels
    rows = [_race("W1", w1(), count, None) for count in TARGETS]
    rows.append(_race("W2", w2(), 100, 24))
    return table(RACE, rows)
