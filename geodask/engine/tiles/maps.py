"""The task that reduces an ensemble to maps: from the stored realizations, the spilled ones, or summaries."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from geodask.engine.tiles.job import RUNGS, Job
from geodask.model.field import Workspace
from geodask.model.grid import Box
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.packing import pack, unpack
from geodask.numerics.rungs import rung_ranks
from geodask.numerics.statistics import cell_statistics, exceedance
from geodask.numerics.summaries import Summary, merge, summary_statistics
from geodask.store.reading import open_root

# The most values that one task holds; a larger ensemble is read in several passes.
MOST_VALUES = 2**26
_TASK_VALUES = 2**23


class MapPart(NamedTuple):
    """Whole chunks of one output's maps, inside one tile."""

    output: str
    tile_number: int
    box: Box

    def label(self, job: Job) -> str:
        place = "-".join(map(str, self.box.start))
        return f"{job.realizations}/{self.tile_number}/{list(job.outputs).index(self.output)}-{place}"


def map_parts(job: Job, tile_number: int) -> Iterator[MapPart]:
    x, y, z = job.tiling.chunk
    depth = 128 if job.is_summarized else max(job.realizations, 128 * (job.is_spilled or bool(job.estimates)))
    for name in job.outputs:
        if whole := job.box_of(name, tile_number):
            for box in whole.split((x, y, z * max(1, _TASK_VALUES // (depth * x * y * z)))):
                yield MapPart(name, tile_number, box)


def map_key(job: Job, part: MapPart) -> str:
    return f"maps/{part.label(job)}"


def summary_key(job: Job, part: MapPart, batches: Sequence[int]) -> str:
    return f"unmapped/{part.label(job)}-{batches[0]}"


def spill_key(job: Job, part: MapPart, batch: int) -> str:
    return summary_key(job, part, [batch])


def keys_awaited(job: Job, part: MapPart, batches: Sequence[int]) -> list[str]:
    """Name what a task leaves in the scratch for this part's maps."""
    return [spill_key(job, part, batch) for batch in batches] if job.is_spilled else [summary_key(job, part, batches)]


def ensemble_parts(job: Job, tile_number: int) -> list[MapPart]:
    return [part for part in map_parts(job, tile_number) if part.output in job.ensembles]


def spill(job: Job, tile_number: int, space: Workspace) -> None:
    """An ensemble of one batch is mapped at once, which spares the disk."""
    for part in ensemble_parts(job, tile_number):
        within = part.box.slices_in(job.part_of(part.output, space.tile))
        values = space.values[part.output][: job.realizations - space.batch * LANES, *within]
        values = values.reshape(len(values), -1)
        if job.batches == 1:
            _write_maps(job, part, _exact_maps(job, part, values))
        else:
            job.scratch.save(spill_key(job, part, space.batch), pack(values, job.outputs[part.output].categories))


def load_spills(job: Job, part: MapPart, batches: range) -> Array:
    """Give the realizations of these batches as (realization, cell)."""
    count = min(batches.stop * LANES, job.realizations) - batches.start * LANES
    values, codes = np.empty((count, part.box.size), dtype=np.float32), job.outputs[part.output].categories
    for batch, first in zip(batches, range(0, count, LANES), strict=True):
        unpack(job.scratch.load(spill_key(job, part, batch)), codes, values[first : first + LANES])
    return values


def save_summaries(job: Job, tile_number: int, batches: Sequence[int], summaries: dict[str, Summary]) -> None:
    for part in ensemble_parts(job, tile_number) if summaries else ():
        cells = (job.box_of(part.output, tile_number) or part.box).flat_index(part.box.cells())
        job.scratch.save(summary_key(job, part, batches), summaries[part.output].take(cells))


def map_ensemble(job: Job, part: MapPart) -> None:
    job.claim.confirm()
    if part.output in job.estimates:
        maps = job.estimates[part.output].estimate(part.box)
    elif job.is_spilled:
        maps = _exact_maps(job, part, load_spills(job, part, range(job.batches)))
    elif job.is_summarized:
        maps = _from_summaries(job, part)
    else:
        maps = _from_realizations(job, part)
    _write_maps(job, part, maps)


def category_maps(categories: Sequence[float], chances: Array) -> dict[str, Array]:
    likeliest = np.array(categories)[chances.argmax(axis=0)]
    return {"probability": chances, "most_likely": np.where(np.isnan(chances[0]), np.nan, likeliest)}


def _write_maps(job: Job, part: MapPart, maps: dict[str, Array]) -> None:
    output = job.outputs[part.output]
    if output.categories:
        maps = category_maps(output.categories, np.abs(np.diff(maps["exceedance"], axis=0, prepend=1, append=0)))
    if job.rungs(part.output):
        (maps["quantile"], rungs), (maps["quantile_error"], errors) = (
            np.split(maps[name], [len(job.quantiles)]) for name in ("quantile", "quantile_error")
        )
        write_cells(job, part, f"{RUNGS}/{output.name}", np.vstack([rungs, errors.max(axis=0)]))
    for name in output.statistics:
        write_cells(job, part, f"maps/{output.name}/{name}", maps[name])
    job.scratch.save(map_key(job, part))


def write_cells(job: Job, part: MapPart, path: str, values: Array) -> None:
    """The part's cells lie along the last axis."""
    output = job.outputs[part.output]
    shape = (*values.shape[:-1], *part.box.array_shape[-output.grid.ndim :])
    job.array(path)[(..., *output.region(part.box))] = values.reshape(shape)


def _levels(job: Job, part: MapPart) -> list[float]:
    ranks = rung_ranks(job.realizations, job.rungs(part.output))
    return [*job.quantiles, *ranks / max(job.realizations - 1, 1)]


def _exact_maps(job: Job, part: MapPart, values: Array) -> dict[str, Array]:
    output = job.outputs[part.output]
    if output.categories:
        return {"exceedance": exceedance(values, output.thresholds)}
    maps = cell_statistics(values, _levels(job, part), output.thresholds)
    return maps | {"quantile_error": 0 * maps["quantile"]}


def _from_summaries(job: Job, part: MapPart) -> dict[str, Array]:
    parts = (Summary(*job.scratch.load(summary_key(job, part, batches))) for batches in job.batch_groups())
    return summary_statistics(reduce(merge, parts), job.realizations, _levels(job, part))


def _from_realizations(job: Job, part: MapPart) -> dict[str, Array]:
    output, box = job.outputs[part.output], part.box
    ensemble = job.plans.remember(("strict", output.path), lambda: open_root(job.store, {})[output.path])
    # Whole layers, whole rows or parts of a row, so that the pieces follow each other in array order.
    cells, (x, y, _) = max(1, MOST_VALUES // job.realizations), box.counts
    pieces = []
    for piece in box.split((min(x, cells), min(y, max(1, cells // x)), max(1, cells // (x * y)))):
        values = ensemble[(slice(None), *output.region(piece))].reshape(job.realizations, -1)
        pieces.append(_exact_maps(job, part, values))
    return {name: np.concatenate([piece[name] for piece in pieces], axis=-1) for name in pieces[0]}
