"""Ordinary kriging, indicator simulation and SNESIM beside their peers, on one thread."""

from collections.abc import Callable
from functools import partial
from typing import Any

import boitata
import dask
import krigekit
import numpy as np
import petektools

import geodask as gd
from benchmarks.harness import (
    RACE,
    Workload,
    neighbour_semivariance,
    race,
    reference_data,
    require_alike,
    table,
    timed,
    w1,
)
from benchmarks.sgs import boitata_model
from geodask.io.grids.values import read_sized_grid

COUNT = 16


def _by_boitata(work: Workload) -> Any:
    variogram, blocks = boitata_model(work)
    method = boitata.OrdinaryKriging(variogram, boitata.Search(100, max_samples=24))
    return method.fit(work.coords, work.values).predict(blocks)


def _by_krigekit(work: Workload) -> Any:
    model, centres = {"vtype": "sph", "nugget": 0.05, "sill": 0.95, "a_major": 64.0}, work.grid.box.cells()[:, :2] + 0.5
    return krigekit.ordinary_kriging(work.coords, work.values, centres, model, nmax=24, nthread=1)[0]


def _by_petektools(work: Workload) -> Any:
    lattice, model = petektools.Lattice(0.5, 0.5, 1, 1, 1000, 1000), petektools.Variogram("spherical", 0.05, 0.95, 64)
    samples = np.c_[work.coords, work.values].tolist()
    estimates = petektools.local_kriging_grid_flat(samples, lattice, model, 24, 100)[0]
    return np.frombuffer(estimates).reshape(1000, 1000).T


def ordinary() -> list[str]:
    random, grid = np.random.default_rng(0), gd.Grid((1000, 1000), (0.5, 0.5), (1, 1))
    coords, values = random.uniform(0, 1000, (10_000, 2)), random.normal(size=10_000)
    work = Workload(grid, gd.Variogram(0.05, [gd.Spherical(0.95, 64)]), coords, values)
    peers = {"boitata": _by_boitata, "krigekit": _by_krigekit, "petektools": _by_petektools}
    seconds, ours = timed(lambda: gd.krige(*work, neighbours=24, radius=100)["estimate"].values.ravel())
    times = {}
    for name, krige in peers.items():
        times[name], theirs = timed(partial(krige, work), 1)
        require_alike(f"The correlation with {name}", 1, np.corrcoef(ours, np.ravel(theirs))[0, 1], 1e-4)
    return race("ordinary kriging, 10,000 points to 1000 × 1000", seconds, times, 3)


def _race_classes(case: str, ours: Callable[[], Any], theirs: Callable[[], Any], target: float) -> list[str]:
    seconds, fields = timed(lambda: ours().values, 2)
    peer, found = timed(lambda: np.asarray(theirs().realizations, dtype=float).reshape(fields.shape), 1)
    require_alike("The share", fields.mean(), found.mean(), 0.25 if len(fields) == 1 else 0.15)
    require_alike("γ(3)", neighbour_semivariance(fields, 3), neighbour_semivariance(found, 3), 0.3)
    return race(case, seconds, {"boitata": peer}, target)


def indicators() -> list[str]:
    """Race one realization, since the peer solves every cell again for each further one, and geodask does not."""
    work = w1()
    (variogram, blocks), codes = boitata_model(work), (work.values > 1.2).astype(int)
    method = boitata.SIS([variogram] * 2, boitata.Search(64, max_samples=24))
    return _race_classes(
        "SIS, W1, two categories, 1 realization",
        lambda: gd.simulate(*work[:3], codes, method="sis", neighbours=24, realizations=1),
        lambda: method.fit(work.coords, codes).simulate(blocks, n=1, keep=True),
        3,
    )


def snesim() -> list[str]:
    image = read_sized_grid(reference_data() / "strebelle/Strebelle.gslib", None)[0]
    grid = gd.Grid((250, 250), (0, 0), (1, 1))
    source = boitata.BlockModel((0, 0), (1, 1), (250, 250), attributes={"code": image.ravel().astype(int)})
    # The peer counts its levels above the finest grid. Both sides steer toward the image's proportions.
    limits = {
        "template_size": 48,
        "n_levels": 3,
        "min_replicates": 1,
        "target_proportions": [1 - image.mean(), image.mean()],
    }
    return _race_classes(
        f"SNESIM, 250 × 250, 48 nodes, 4 grids, {COUNT} realizations",
        lambda: gd.simulate(grid, method="snesim", training_image=image, realizations=COUNT),
        lambda: boitata.SNESIM(source, "code", **limits).simulate(source, n=COUNT, keep=True),
        1,
    )


def measure() -> str:
    with dask.config.set(scheduler="sync", num_workers=1):
        return table(RACE, [ordinary(), indicators(), snesim()])
