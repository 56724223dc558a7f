"""The standard deviation of the domain mean over its exact value."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import geodask as gd
from benchmarks.exact_spread import exact_deviation, sgs_deviation
from benchmarks.harness import columns, table, vertical_wells
from geodask.numerics.arrays import in_three_dimensions
from geodask.simulation.method import Problem
from geodask.simulation.sgs import SequentialGaussian

REALIZATIONS = 3200
FLAT, SOLID = gd.Grid((120, 120), (0, 0), (1, 1)), gd.Grid((32, 32, 16), (0, 0, 0), (1, 1, 1))
CASES = {
    "2-D, 25 samples, range 30": (FLAT, gd.Variogram(0.05, [gd.Spherical(0.95, 30)]), columns(FLAT.shape, 25)),
    "2-D, 25 samples, range 400": (FLAT, gd.Variogram(0.05, [gd.Exponential(0.95, 400)]), columns(FLAT.shape, 25)),
    "3-D, 8 wells, ranges 16/8/4": (
        SOLID,
        gd.Variogram(0.05, [gd.Spherical(0.95, (16, 8, 4), (30,))]),
        vertical_wells(SOLID.shape, 8),
    ),
    "3-D, 8 wells, nugget 0.3": (
        SOLID,
        gd.Variogram(0.3, [gd.Exponential(0.7, (12, 12, 6))]),
        vertical_wells(SOLID.shape, 8),
    ),
}


def _row(name: str) -> list[str]:
    grid, model, coords = CASES[name]
    cells, tile = in_three_dimensions(coords), (grid.shape[0] // 2, grid.shape[1] // 2, 16)
    deviations = []
    for keys in ({}, {"tile": tile[:2]}, {"method": "lu"}, {"method": "pfield"}):
        fields = gd.simulate(
            grid, model, coords, np.zeros(len(coords)), realizations=REALIZATIONS, transform="none", **keys
        )
        deviations.append(float(fields.mean(grid.dims).std(ddof=1)))
    for neighbours, counts in ((None, grid.box.counts), (None, tile), (24, grid.box.counts)):
        method = SequentialGaussian(Problem(grid, model, cells, neighbours=neighbours))
        deviations.append(sgs_deviation(method, grid.box.split(counts)))
    exact = exact_deviation(grid, model, cells)
    return [name, *(f"{value / exact:.2f}" for value in deviations)]


def measure() -> str:
    with ProcessPoolExecutor(2) as pool:  # `lu` takes several GB
        rows = list(pool.map(_row, CASES))
    return table(["case", "spectral", "tiled", "lu", "pfield", "sgs", "tiled", "sgs, 24 neighbours"], rows)
