"""The work that a store still lacks, as tasks. A fresh store lacks all of it."""

from collections.abc import Iterator, Sequence

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.coupling import coupling_tasks
from geodask.engine.tiles.job import Job
from geodask.engine.tiles.maps import MapPart, keys_awaited, map_ensemble, map_key, map_parts
from geodask.engine.tiles.realizations import draw_batch, simulate_batches
from geodask.engine.tiles.sketches import SKETCHES, save_sketch, sketch_keys
from geodask.engine.tiles.surveys import survey_tasks


class Pending:
    """Tasks are made one by one as they are asked for, tile by tile so that a worker can reuse a plan."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._marks = job.scratch.keys("maps") | job.scratch.keys("unmapped")
        self._done = [job.ledger.done_batches(tile) for tile in range(len(job.tiling.tiles))]

    def _unmapped(self, tile: int) -> list[MapPart]:
        return [part for part in map_parts(self.job, tile) if map_key(self.job, part) not in self._marks]

    def _batches(self) -> Iterator[tuple[int, Sequence[int]]]:
        job = self.job
        for tile, done in enumerate(self._done):
            unmapped = self._unmapped(tile) if job.keeps_few else []
            awaiting = [part for part in unmapped if part.output in job.ensembles]
            for group in job.batch_groups():
                missing = [batch for batch in group if batch not in done]
                if any(key not in self._marks for part in awaiting for key in keys_awaited(job, part, group)):
                    yield tile, group
                elif missing:
                    # A summary is of the whole group, so all of its batches are drawn again.
                    yield tile, group if job.is_summarized else missing

    def batch_numbers(self) -> set[int]:
        numbers = {batch for _, batches in self._batches() for batch in batches}
        return numbers | {0} if numbers and self.job.is_summarized else numbers  # the pilot

    def simulation_tasks(self) -> Iterator[Task]:
        return (Task(simulate_batches, (tile, batches), len(batches)) for tile, batches in self._batches())

    def map_tasks(self) -> Iterator[Task]:
        tiles = range(len(self._done))
        return (Task(map_ensemble, (part,), part.box.size) for tile in tiles for part in self._unmapped(tile))


def prepare_batches(job: Job, runner: Runner, batches: set[int]) -> None:
    runner.run("Conditioning", job, lambda: coupling_tasks(job, batches))
    runner.run("Surveying the maps", job, lambda: survey_tasks(job, batches))


def draw_and_map(job: Job, runner: Runner) -> None:
    pending = Pending(job)
    prepare_batches(job, runner, pending.batch_numbers())
    runner.run("Simulating", job, pending.simulation_tasks)
    runner.run("Mapping", job, Pending(job).map_tasks)


def complete_sketches(job: Job, runner: Runner) -> None:
    """A store that is being mended has lost them with the rest of its scratch."""
    done = job.scratch.keys(SKETCHES)
    if missing := [piece for key, piece in sketch_keys(job).items() if key not in done]:
        prepare_batches(job, runner, {batch for _, batch in missing})
        runner.run("Sketching", job, lambda: (Task(_sketch, piece) for piece in missing))


def _sketch(job: Job, tile_number: int, batch: int) -> None:
    with job.plans.working_on(job.tiling.tiles[tile_number]) as remember:
        space = draw_batch(job, tile_number, batch, remember)
    job.claim.confirm()
    save_sketch(job, tile_number, space)
