"""The task that simulates batches of one tile and writes their chunks. It is safe to run twice."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geodask.engine.tiles.coupling import load_couplings
from geodask.engine.tiles.job import Job
from geodask.engine.tiles.maps import save_summaries, spill
from geodask.engine.tiles.sketches import save_sketch
from geodask.engine.tiles.surveys import load_surveys, take_survey
from geodask.model.domain import Domain
from geodask.model.field import Workspace
from geodask.model.grid import Box
from geodask.model.guides import Course
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.summaries import Summary, add_batch, start_summary


def simulate_batches(job: Job, tile_number: int, batches: Sequence[int]) -> None:
    """If realizations are not all kept, the batches also leave themselves or a summary for the maps."""
    summaries: dict[str, Summary] = {}
    with job.plans.working_on(job.tiling.tiles[tile_number]) as remember:
        if job.is_summarized and batches[0] != 0:
            summaries = _start_summaries(job, draw_batch(job, tile_number, 0, remember))
        for batch in batches:
            space = draw_batch(job, tile_number, batch, remember)
            job.claim.confirm()
            write_realizations(job, tile_number, space, job.ensembles)
            if job.is_summarized:
                summaries = summaries or _start_summaries(job, space)
                for name, summary in summaries.items():
                    values = _by_cell(space.values[name])[: job.realizations - batch * LANES]
                    add_batch(summary, values, job.outputs[name].thresholds)
            if job.is_spilled:
                spill(job, tile_number, space)
            save_sketch(job, tile_number, space)
            job.ledger.record(tile_number, batch, space.sums)
            del space  # before the next batch takes as much again
    save_summaries(job, tile_number, batches, summaries)


def _by_cell(fields: Array) -> Array:
    return fields.reshape(LANES, -1)


def _start_summaries(job: Job, pilot: Workspace) -> dict[str, Summary]:
    return {name: start_summary(_by_cell(pilot.values[name]), out.thresholds) for name, out in job.ensembles.items()}


def draw_batch(job: Job, tile_number: int, batch: int, remember: Callable) -> Workspace:
    tile = job.tiling.tiles[tile_number]
    space = Workspace(tile, batch, remember, couplings=load_couplings(job, batch), surveys=load_surveys(job, batch))
    return _fill(job, tile_number, replace(space, course=job.course(batch, job.fields)))


def draw_unstored(
    job: Job, batch: int, tile_numbers: Iterable[int], pilot: Course | None = None
) -> Iterator[Workspace]:
    """Draw one batch of some tiles, with all that must come first. It needs no store."""
    couplings = {
        name: field.couple(batch, [field.probe(number, batch) for number in range(field.probes)])
        for name, field in job.fields.items()
        if field.probes
    }
    surveys = {name: take_survey(job, name, batch, couplings) for name in job.surveys}
    for number in tile_numbers:
        with job.plans.working_on(tile := job.tiling.tiles[number]) as remember:
            course = pilot or job.course(batch, job.fields)
            yield _fill(
                job, number, Workspace(tile, batch, remember, couplings=couplings, surveys=surveys, course=course)
            )


def view_of(space: Workspace, domain: Domain, box: Box) -> Workspace:
    active = space.remember(("active", domain.grid, id(domain.flags)), partial(domain.active, box))
    return replace(space, tile=box, active=active)


def _fill(job: Job, tile_number: int, space: Workspace) -> Workspace:
    """Give it the values of every output, NaN where masked, and the sums for the ledger."""
    for name, field in job.fields.items():
        view = view_of(space, job.tiling_of(name).domain, job.part_of(name, space.tile))
        # The other tiles of a column draw a surface too, but do not count it.
        view = view if job.box_of(name, tile_number) else replace(view, sums={})
        view.values[name] = field.draw(view)
        view.sums[f"sum/{name}"] = view.sum_active(view.values[name])
    for derived in job.derived:
        derived.evaluate(view_of(space, job.tiling.domain, space.tile))
    mask_outputs(job, space, job.ensembles)
    return space


def mask_outputs(job: Job, space: Workspace, names: Iterable[str]) -> None:
    for name in names:
        if (active := view_of(space, job.tiling_of(name).domain, job.part_of(name, space.tile)).active) is not None:
            np.copyto(space.values[name], np.nan, where=~active)


def write_realizations(job: Job, tile_number: int, space: Workspace, names: Iterable[str]) -> None:
    first = space.batch * LANES
    count = min(LANES, job.kept - first)
    for name in names:
        if count > 0 and (box := job.box_of(name, tile_number)):
            output = job.outputs[name]
            values = space.values[name][:count].reshape(count, *box.array_shape[-output.grid.ndim :])
            job.array(output.path)[(slice(first, first + count), *output.region(box))] = values
