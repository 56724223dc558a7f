"""A few chosen realizations, which the store has although it does not keep them all."""

from collections.abc import Sequence

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.carrying import EARLIER
from geodask.engine.tiles.job import CASES, Job, Output
from geodask.engine.tiles.layout import lay_out_cases
from geodask.engine.tiles.maps import ensemble_parts, load_spills, spill_key
from geodask.engine.tiles.pending import prepare_batches
from geodask.engine.tiles.realizations import draw_batch
from geodask.model.grid import Box
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.location import Location
from geodask.store.small_arrays import read_small
from geodask.store.writing import open_array


def keep_cases(job: Job, runner: Runner, wanted: Sequence[int]) -> dict[str, list[str]]:
    """Give the names of the arrays in the group, if one is needed. A grown ensemble has other cases."""
    (job.store / CASES).remove()
    if not (numbers := sorted({number for number in wanted if number >= job.kept})):
        return {}
    contents = {CASES: lay_out_cases(job, numbers)}
    batches = {number // LANES for number in _not_carried(job, numbers)}
    tiles, in_scratch = range(len(job.tiling.tiles)), job.scratch.keys("unmapped") if job.is_spilled else set()
    keys = (spill_key(job, part, batch) for tile in tiles for part in ensemble_parts(job, tile) for batch in batches)
    are_spilled = all(key in in_scratch for key in keys)
    if not are_spilled:
        prepare_batches(job, runner, batches)
    write = _copy if are_spilled else _draw_again
    runner.run("Keeping the cases", job, lambda: (Task(write, (t, b, numbers)) for t in tiles for b in sorted(batches)))
    return contents


def _not_carried(job: Job, numbers: list[int]) -> list[int]:
    """Take those that a donor has, and give the others."""
    listed = read_small(job.store / EARLIER / CASES / "realization")
    had = listed[1].tolist() if listed else []
    for place, number in enumerate(numbers):
        for name in job.ensembles if number in had else ():
            source = job.store / EARLIER / CASES / f"{name}/c/{had.index(number)}"
            for key in source.keys():  # noqa: SIM118
                (job.store / CASES / f"{name}/c/{place}/{key}").write((source / key).read())
    return [number for number in numbers if number not in had]


def _copy(job: Job, tile_number: int, batch: int, numbers: Sequence[int]) -> None:
    job.claim.confirm()
    for part in ensemble_parts(job, tile_number):
        values = load_spills(job, part, range(batch, batch + 1))
        _write(job.store, job.outputs[part.output], part.box, values, batch, numbers)


def _draw_again(job: Job, tile_number: int, batch: int, numbers: Sequence[int]) -> None:
    with job.plans.working_on(job.tiling.tiles[tile_number]) as remember:
        space = draw_batch(job, tile_number, batch, remember)
    job.claim.confirm()
    for name, output in job.ensembles.items():
        if box := job.box_of(name, tile_number):
            _write(job.store, output, box, space.values[name], batch, numbers)


def _write(store: Location, output: Output, box: Box, values: Array, batch: int, numbers: Sequence[int]) -> None:
    array = open_array(store / CASES / output.name)
    for place, number in enumerate(numbers):
        if number // LANES == batch:
            array[(place, *output.region(box))] = values[number % LANES].reshape(box.array_shape[-output.grid.ndim :])
