"""Adding the tiles' sums up into each realization's totals."""

import numpy as np

from geodask.engine.job import Job
from geodask.engine.progress import Stages
from geodask.engine.scheduling import Task
from geodask.model.units import VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.reading import open_root
from geodask.store.writing import Group

_CHUNKS_IN_A_TASK = 256
_LONG_NAMES = {"in_place": "stock-tank oil in place", "recoverable": "recoverable oil"}


def add_up(job: Job, stages: Stages) -> dict[str, Array]:
    """Each named sum of the ledger over the whole grid, as (realization, width)."""
    step = max(1, _CHUNKS_IN_A_TASK // len(job.tiling.tiles))
    tasks = [Task(_add_tiles, (first, min(first + step, job.batches))) for first in range(0, job.batches, step)]
    return job.ledger.split(np.concatenate(stages.gather("Adding up", job, tasks))[: job.realizations])


def _add_tiles(job: Job, first: int, stop: int) -> Array:
    ledger, rows = open_root(job.store, {})["ledger/sums"], slice(first * LANES, stop * LANES)
    total = ledger[0, rows]
    for tile in range(1, len(job.tiling.tiles)):  # in a fixed order, for the same bits every time
        total = total + ledger[tile, rows]
    return total


def totals_group(job: Job, sums: dict[str, Array]) -> Group:
    group = Group().add("realization", "realization", np.arange(job.realizations))
    for name in job.volumes.totals if job.volumes else ():
        group.add(name, "realization", sums[name][:, 0], units=VOLUME_UNIT, long_name=_LONG_NAMES[name])
    for name, output in job.ensembles.items():
        cells = job.tiling_of(name).active_cells
        for number, code in enumerate(output.categories):
            group.add(f"{name}_{code:g}_share", "realization", sums[f"classes/{name}"][:, number] / cells, units="")
        if name in job.fields and (not output.categories or (job.volumes and name in job.volumes.variables)):
            group.add(f"{name}_mean", "realization", sums[f"sum/{name}"][:, 0] / cells, units=output.unit)
    return group
