"""Adding the tiles' sums up into each realization's totals."""

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.reading import open_root

_CHUNKS_IN_A_TASK = 256


def add_up(job: Job, runner: Runner) -> dict[str, Array]:
    """Give each named sum of the ledger over the whole grid, as (realization, width)."""
    step = max(1, _CHUNKS_IN_A_TASK // len(job.tiling.tiles))
    tasks = [Task(_add_tiles, (first, min(first + step, job.batches))) for first in range(0, job.batches, step)]
    rows = np.concatenate(runner.gather("Adding up", job, tasks))
    return job.ledger.split(rows[: job.realizations])


def _add_tiles(job: Job, first: int, stop: int) -> Array:
    ledger, rows = open_root(job.store, {})["ledger/sums"], slice(first * LANES, stop * LANES)
    total = ledger[0, rows]
    for tile in range(1, len(job.tiling.tiles)):  # in a fixed order, for the same bits every time
        total = total + ledger[tile, rows]
    return total
