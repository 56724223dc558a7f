"""The task that simulates batches of one tile and writes their chunks. It is safe to run twice."""

from collections.abc import Sequence

import numpy as np

from geodask.engine.job import Job
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.simulation.field import Workspace


def simulate_batches(job: Job, tile_number: int, batches: Sequence[int]) -> None:
    tile = job.tiling.tiles[tile_number]
    active = job.tiling.domain.active(tile)
    with job.plans.working_on(tile) as remember:
        for batch in batches:
            space = Workspace(tile, batch, remember, active)
            sums = _draw(job, space)
            _write_realizations(job, space)
            job.ledger.record(tile_number, batch, sums)


def _draw(job: Job, space: Workspace) -> dict[str, Array]:
    """Fill the workspace with every output, and give the sums for the ledger."""
    sums = {}
    for name, field in job.fields.items():
        space.values[name] = field.draw(space)
        sums[f"sum/{name}"] = space.sum_active(space.values[name])
        sums[f"score_sum/{name}"] = space.score_sums[name]
    if job.volumes:
        sums |= job.volumes.evaluate(space.values, space.tile, space.active, space.batch)
    if space.active is not None:
        for values in space.values.values():
            np.copyto(values, np.nan, where=~space.active)
    return sums


def _write_realizations(job: Job, space: Workspace) -> None:
    first = space.batch * LANES
    count = min(LANES, job.realizations - first)
    for name, output in job.outputs.items():
        values = space.values[name][:count]
        shape = (count, *values.shape[-output.grid.ndim :])
        job.array(output.path)[(slice(first, first + count), *output.region(space.tile))] = values.reshape(shape)
