"""The quantiles that each realization was dealt, from which the Monte Carlo errors follow."""

import numpy as np

from geodask.engine.results import Run
from geodask.numerics.noise import stratified_uniforms
from geodask.reserves.terms import Drawn
from geodask.store.sampling import LEVEL, SAMPLING
from geodask.store.writing import Group
from geodask.volumes.booking import Booking
from geodask.volumes.causes import number_in


def record_levels(booking: Booking, run: Run) -> None:
    """The first stream is the steering's. The others are those of the numbers that the terms draw."""
    assert run.job is not None
    steering, batches = run.job.steering, range(run.job.batches)
    numbers = [*map(number_in, booking.volumes.having()), *booking.parameters.values()]
    streams = [steering.stream if steering and steering.weights else None]
    streams += dict.fromkeys(stream for each in numbers if isinstance(each, Drawn) for stream in each.streams)
    levels = np.full((run.realizations, len(streams)), np.nan)
    for column, stream in zip(levels.T, streams, strict=True):
        if stream is not None:
            column[:] = np.concatenate([stratified_uniforms(stream, batch) for batch in batches])[: len(column)]
    if not np.isnan(levels).all():
        group = Group().add("realization", "realization", np.arange(run.realizations))
        run.results.groups[SAMPLING] = group.add("stream", "stream", np.arange(len(streams))).add(
            LEVEL, ("realization", "stream"), levels
        )
