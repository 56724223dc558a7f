"""A coarse map of every realization of a volume's inputs, where the store does not keep them whole."""

import numpy as np

from geodask.engine.tiles.job import Job
from geodask.model.field import Workspace
from geodask.model.grid import Box
from geodask.model.lattice import MOST_REALIZATIONS, column_means, lattice
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.writing import Group

SKETCHES = "sketches"


def sketched(job: Job) -> list[str]:
    """A task can average a column only if its tile holds the whole of it."""
    if job.kept >= min(job.realizations, MOST_REALIZATIONS) or not any(each.columns for each in job.derived):
        return []
    is_whole = job.tiling.tile[2] == job.tiling.domain.grid.box.counts[2]
    return [name for name, out in job.ensembles.items() if not out.categories and (is_whole or out.grid.ndim == 2)]


def sketch_keys(job: Job) -> dict[str, tuple[int, int]]:
    """Give the tile and the batch of each piece."""
    lowest, batches = set(job.tiling.lowest_tiles), range(min(job.batches, MOST_REALIZATIONS // LANES))
    tiles = [number for number, tile in enumerate(job.tiling.tiles) if tile in lowest and sketched(job)]
    return {_key(tile, batch): (tile, batch) for tile in tiles for batch in batches}


def _key(tile: int, batch: int) -> str:
    return f"{SKETCHES}/{tile}-{batch}"


def _within(job: Job, tile: Box) -> list[Array]:
    """Give the lattice's rows and columns that lie in a tile."""
    x, y = lattice(job.tiling.domain.grid.shape)
    return [np.flatnonzero((each >= tile.start[axis]) & (each < tile.stop[axis])) for axis, each in ((1, y), (0, x))]


def save_sketch(job: Job, tile_number: int, space: Workspace) -> None:
    tile, (x, y) = job.tiling.tiles[tile_number], lattice(job.tiling.domain.grid.shape)
    if space.batch * LANES < MOST_REALIZATIONS and sketched(job) and tile in job.tiling.lowest_tiles:
        rows, columns = _within(job, tile)
        up, across = np.ix_(y[rows] - tile.start[1], x[columns] - tile.start[0])
        job.scratch.save(
            _key(tile_number, space.batch),
            [column_means(space.values[name][:, :, up, across]) for name in sketched(job)],
        )


def join_sketches(job: Job) -> Group:
    names, count = sketched(job), min(job.realizations, MOST_REALIZATIONS)
    x, y = lattice(job.tiling.domain.grid.shape)
    maps = np.full((len(names), count + LANES, len(y), len(x)), np.nan, dtype=np.float32)
    for key, (tile, batch) in sketch_keys(job).items():
        rows, columns = _within(job, job.tiling.tiles[tile])
        maps[:, batch * LANES : (batch + 1) * LANES, rows[:, None], columns] = job.scratch.load(key)
    group = Group().add("y", "y", y).add("x", "x", x)
    for name, values in zip(names, maps, strict=True):
        group.add(name, ("realization", "y", "x"), values[:count], units=job.outputs[name].unit)
    return group
