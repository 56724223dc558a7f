"""The work that a store still lacks, as tasks. A fresh store lacks all of it."""

from collections.abc import Iterator, Sequence

from geodask.engine.job import Job
from geodask.engine.maps import MapPart, map_ensemble, map_key, map_parts, summary_key
from geodask.engine.realizations import simulate_batches
from geodask.engine.scheduling import Task


class Pending:
    """Tasks are made one by one as they are asked for, tile by tile so that a worker can reuse a plan."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._marks = job.scratch.keys("maps") | job.scratch.keys("summaries")
        self._done = [job.ledger.done_batches(tile) for tile in range(len(job.tiling.tiles))]

    def _unmapped(self, tile: int) -> list[MapPart]:
        return [part for part in map_parts(self.job, tile) if map_key(self.job, part) not in self._marks]

    def _batches(self) -> Iterator[tuple[int, Sequence[int]]]:
        job = self.job
        for tile, done in enumerate(self._done):
            unmapped = (
                [part for part in self._unmapped(tile) if part.output in job.ensembles] if job.is_summarized else []
            )
            for group in job.batch_groups():
                missing = [batch for batch in group if batch not in done]
                if job.is_summarized and (
                    missing or any(summary_key(job, p, group) not in self._marks for p in unmapped)
                ):
                    yield tile, group
                elif missing:
                    yield tile, missing

    def batch_numbers(self) -> set[int]:
        numbers = {batch for _, batches in self._batches() for batch in batches}
        return numbers | {0} if numbers and self.job.is_summarized else numbers  # the pilot

    def simulation_tasks(self) -> Iterator[Task]:
        return (Task(simulate_batches, (tile, batches), len(batches)) for tile, batches in self._batches())

    def map_tasks(self) -> Iterator[Task]:
        tiles = range(len(self._done))
        return (Task(map_ensemble, (part,), part.box.size) for tile in tiles for part in self._unmapped(tile))
