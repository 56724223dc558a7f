"""A coarse map of every realization of a volume's inputs, where the store does not keep them whole."""

import numpy as np

from geodask.engine.tiles.job import Job
from geodask.model.field import Workspace
from geodask.model.grid import Box
from geodask.model.lattice import MOST_SKETCHED, column_means, lattice
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.writing import Group

SKETCHES = "sketches"


def sketched(job: Job) -> list[str]:
    if job.kept >= min(job.realizations, MOST_SKETCHED) or not any(each.columns for each in job.derived):
        return []
    return [name for name, out in job.ensembles.items() if not out.categories]


def sketch_keys(job: Job) -> dict[str, tuple[int, int]]:
    """Give the tile and the batch of each piece."""
    tiles = range(len(job.tiling.tiles) if sketched(job) else 0)
    batches = range(min(job.batches, MOST_SKETCHED // LANES))
    return {_key(tile, batch): (tile, batch) for tile in tiles for batch in batches}


def _key(tile: int, batch: int) -> str:
    return f"{SKETCHES}/{tile}-{batch}"


def _within(job: Job, tile: Box) -> list[Array]:
    """Give the lattice's rows and columns that lie in a tile."""
    x, y = lattice(job.tiling.domain.grid.shape)
    return [np.flatnonzero((each >= tile.start[axis]) & (each < tile.stop[axis])) for axis, each in ((1, y), (0, x))]


def save_sketch(job: Job, tile_number: int, space: Workspace) -> None:
    tile, (x, y) = job.tiling.tiles[tile_number], lattice(job.tiling.domain.grid.shape)
    if space.batch * LANES < MOST_SKETCHED and sketched(job):
        rows, columns = _within(job, tile)
        up, across = np.ix_(y[rows] - tile.start[1], x[columns] - tile.start[0])
        cells = [space.values[name][:, :, up, across] for name in sketched(job)]
        means, counts = map(column_means, cells), (np.isfinite(each).sum(axis=1, dtype=np.int32) for each in cells)
        job.scratch.save(_key(tile_number, space.batch), [*means, *counts])


def join_sketches(job: Job) -> Group:
    """Tiles that lie above each other share their columns, each with the weight of its active cells."""
    names, count = sketched(job), min(job.realizations, MOST_SKETCHED)
    x, y = lattice(job.tiling.domain.grid.shape)
    sums, weights = np.zeros((2, len(names), count + LANES, len(y), len(x)))
    for key, (tile, batch) in sketch_keys(job).items():
        rows, columns = _within(job, job.tiling.tiles[tile])
        part = np.s_[:, batch * LANES : (batch + 1) * LANES, rows[:, None], columns]
        means, counts = np.split(np.array(job.scratch.load(key), dtype=float), 2)
        sums[part] += np.nan_to_num(means) * counts
        weights[part] += counts
    maps = (sums / np.where(weights > 0, weights, np.nan)).astype(np.float32)
    group = Group().add("y", "y", y).add("x", "x", x)
    for name, values in zip(names, maps, strict=True):
        group.add(name, ("realization", "y", "x"), values[:count], units=job.outputs[name].unit)
    return group
