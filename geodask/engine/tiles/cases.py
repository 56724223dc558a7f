"""Drawing a few chosen realizations again, so that the store has them although it does not keep them all."""

from collections.abc import Sequence

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import CASES, Job
from geodask.engine.tiles.layout import lay_out_cases
from geodask.engine.tiles.pending import prepare_batches
from geodask.engine.tiles.realizations import draw_batch
from geodask.numerics.lanes import LANES
from geodask.store.writing import open_array


def keep_cases(job: Job, runner: Runner, wanted: Sequence[int]) -> dict[str, list[str]]:
    """Give the names of the arrays in the group, if one is needed. A grown ensemble has other cases."""
    (job.store / CASES).remove()
    if not (numbers := sorted({number for number in wanted if number >= job.kept})):
        return {}
    contents, batches = {CASES: lay_out_cases(job, numbers)}, {number // LANES for number in numbers}
    prepare_batches(job, runner, batches)
    tiles = range(len(job.tiling.tiles))
    runner.run(
        "Keeping the cases", job, lambda: (Task(_write, (t, b, numbers)) for t in tiles for b in sorted(batches))
    )
    return contents


def _write(job: Job, tile_number: int, batch: int, numbers: Sequence[int]) -> None:
    with job.plans.working_on(job.tiling.tiles[tile_number]) as remember:
        space = draw_batch(job, tile_number, batch, remember)
    job.claim.confirm()
    for name, output in job.ensembles.items():
        if box := job.box_of(name, tile_number):
            array = open_array(job.store / CASES / name)
            for place in [place for place, number in enumerate(numbers) if number // LANES == batch]:
                values = space.values[name][numbers[place] % LANES]
                array[(place, *output.region(box))] = values.reshape(box.array_shape[-output.grid.ndim :])
