"""The task that reduces an ensemble to maps, chunk by chunk."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geodask.engine.job import Job, Output
from geodask.model.grid import Box
from geodask.numerics.arrays import Array
from geodask.numerics.statistics import cell_statistics
from geodask.store.reading import open_root

# The most values that one task holds; a larger ensemble is read in several passes.
MOST_VALUES = 2**26
_TASK_VALUES = 2**23


class MapPart(NamedTuple):
    """Whole chunks of one output's maps, inside one tile."""

    output: str
    tile_number: int
    box: Box


def map_parts(job: Job) -> Iterator[MapPart]:
    x, y, z = job.tiling.chunk
    chunks_deep = max(1, _TASK_VALUES // (job.realizations * x * y * z))
    for name in job.outputs:
        for number, tile in enumerate(job.tiling.tiles):
            for box in tile.split((x, y, z * chunks_deep)):
                yield MapPart(name, number, box)


def map_ensemble(job: Job, part: MapPart) -> None:
    output = job.outputs[part.output]
    ensemble = job.plans.remember(("strict", output.path), lambda: open_root(job.store, {})[output.path])
    pieces = [
        cell_statistics(
            ensemble[(slice(None), *output.region(box))].reshape(job.realizations, -1),
            job.quantiles,
            output.thresholds,
        )
        for box in part.box.split(_piece_counts(part.box, MOST_VALUES // job.realizations))
    ]
    maps = {name: np.concatenate([piece[name] for piece in pieces], axis=-1) for name in output.statistics}
    write_maps(job, output, part.box, maps)


def _piece_counts(box: Box, cells: int) -> tuple[int, int, int]:
    """Whole layers, whole rows or a part of a row, so that the pieces follow each other in array order."""
    x, y, _ = box.counts
    return min(x, max(1, cells)), min(y, max(1, cells // x)), max(1, cells // math.prod((x, y)))


def write_maps(job: Job, output: Output, box: Box, maps: dict[str, Array]) -> None:
    for name in output.statistics:
        shape = (*maps[name].shape[:-1], *box.array_shape[-output.grid.ndim :])
        job.array(f"maps/{output.name}/{name}")[(..., *output.region(box))] = maps[name].reshape(shape)
