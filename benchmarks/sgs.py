"""SGS with 24 neighbours beside boitata's shared path: from samples to realizations in memory, on one thread."""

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

TARGETS = {1: 3, 100: 6, 1000: 10}


def ours(work: Workload, count: int) -> Array:
    return gd.simulate(*work, realizations=count, seed=1, method="sgs", neighbours=24).compute(scheduler="sync").values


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


def theirs(work: Workload, count: int) -> Array:
    variogram, blocks = boitata_model(work)
    method = boitata.SGS(variogram, boitata.Search(work.model.structures[0].ranges[0], max_samples=24))
    result = method.fit(work.coords, work.values).simulate(
        blocks, n=count, seed=1, keep=True, quantiles=(), path="shared"
    )
    return np.asarray(result.realizations).reshape(count, *work.grid.shape[::-1])


def measure() -> str:
    rows = []
    for name, work in {"W1": w1(), "W2": w2()}.items():
        ours(work, 1)
        for count, target in TARGETS.items():
            times, figures = [], []
            for side in (ours, theirs):
                seconds, fields = timed(lambda: side(work, count))  # noqa: B023
                times.append(seconds)
                figures.append(
                    (
                        fields.mean(dtype=float),
                        neighbour_semivariance(fields),
                        neighbour_semivariance(fields, 10),
                    )
                )
                del fields
            for what, *both in zip(("The mean", "γ(1)", "γ(10)"), *figures, strict=True):
                require_alike(what, *both, tolerance=0.25 if count == 1 else 0.06)
            rows.append(
                race(
                    f"{name}, {count:,} realization{'s' * (count > 1)}",
                    times[0],
                    {"boitata": times[1]},
                    target,
                )
            )
    return table(RACE, rows)
