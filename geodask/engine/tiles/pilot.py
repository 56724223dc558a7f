"""The batch that is drawn first and thrown away, to learn what the total sees of each field."""

from dataclasses import replace

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.engine.tiles.realizations import draw_unstored
from geodask.model.guides import Course, Source
from geodask.model.steering import Steering
from geodask.numerics.arrays import Array

# No run has this batch, so the weights are independent of all that they steer. It takes the first model of any 16.
_PILOT = 2**20


def aimed(job: Job, runner: Runner, digest: str | None = None) -> Job:
    """A field's mean needs the whole grid at once, so a grid in tiles is not steered."""
    if not (job.steering and job.fields and job.tiling.tiles == [job.tiling.domain.grid.box]):
        return job
    steering = runner.once("pilot", digest, lambda: runner.gather("Drawing a pilot", job, [Task(_aim, ())])[0])
    return replace(job, steering=steering)


def _aim(job: Job) -> Steering:
    assert job.steering is not None and job.tally is not None
    derived = [*job.derived[: job.derived.index(job.tally)], job.tally.undivided()]
    traces: dict[Source, Array] = {}
    space = next(draw_unstored(replace(job, derived=derived), _PILOT, [0], Course(traces=traces)))
    maps = np.sum([space.values[name][:, 0] for name in job.steering.maps], axis=0)
    return job.steering.fitted(traces, maps, _PILOT, job.fields)
