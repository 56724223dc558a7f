"""What a run will take, and the refusal of one that cannot fit."""

import math
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from geodask.engine.tiles.job import Job
from geodask.engine.tiles.maps import MOST_VALUES, map_parts
from geodask.errors import InputError
from geodask.model.grid import Box, Triple
from geodask.numerics.lanes import LANES
from geodask.numerics.summaries import BYTES_FOR_A_CELL

_LIBRARIES = 350 * 2**20  # a process with NumPy, Numba, Dask and Zarr loaded
_CHECKS = 300 * 2**20
_REUSED = 0.75  # of what one field frees, by the next. The rest lies in gaps
_FILE, _CASES = 4096, 3


class Projection(NamedTuple):
    tasks: int
    process: int  # bytes that each process holds
    task: int  # and each of its threads on top
    disk: int

    def memory(self, threads: int) -> int:
        return self.process + self.task * min(threads, self.tasks)


def project(job: Job, *scenarios: Job) -> Projection:
    """The scenarios of a mixture are drawn one after another, and the mixture's own job draws nothing."""
    if not scenarios:
        return _project(job)
    tasks, process, task, disk = zip(*map(_project, scenarios), strict=True)
    return Projection(sum(tasks), max(process), max(task), sum(disk) + _disk(replace(job, realizations=job.kept), 0))


def _project(job: Job) -> Projection:
    tiles = job.tiling.tiles
    largest = max(tiles[: len(tiles) // 2 + 1][::-1], key=lambda tile: tile.size)  # a full one, near the middle
    parts = list(map_parts(job, tiles.index(largest))) or list(map_parts(job, 0))
    depth = 256 if job.is_summarized else max(job.realizations, 128 * (job.is_spilled or bool(job.estimates)))
    mapping = 12 * min(parts[0].box.size * depth, MOST_VALUES)
    checking = min(_CHECKS, 200 * job.tiling.domain.grid.size)
    shared = sum(field.shared_memory() for field in job.fields.values())
    sums = 3 * 8 * job.realizations * sum(job.ledger.columns.values())
    groups = len(job.batch_groups())
    return Projection(
        tasks=len(tiles) * (groups + len(parts)),
        process=_LIBRARIES + shared + sums,
        task=max(_drawing(job, largest), mapping, checking),
        disk=_disk(job, groups),
    )


def _drawing(job: Job, tile: Box) -> int:
    parts = [(field, job.part_of(name, tile)) for name, field in job.fields.items()]
    passing = [field.passing_memory(part) for field, part in parts]
    fields = sum(field.memory(part) for field, part in parts) - round(
        _REUSED * (sum(passing) - max(passing, default=0))
    )
    # On top of the fields come what is derived and one realization's steps toward it, or a chunk's copies.
    derived = sum(job.part_of(name, tile).size for name in job.ensembles if name not in job.fields)
    cells = derived + (2 + 2 * bool(job.derived)) * tile.size
    summaries = BYTES_FOR_A_CELL * tile.size * len(job.outputs) * job.is_summarized
    return fields + 4 * LANES * cells + summaries


def _disk(job: Job, groups: int) -> int:
    ledger_chunk = 8 * LANES * sum(job.ledger.columns.values()) + _FILE
    total = len(job.tiling.tiles) * job.batches * ledger_chunk
    for name, output in job.outputs.items():
        chunk, tiles = job.tiling_of(name).chunk, job.tiling_of(name).tiles
        chunks = sum(_chunks_in(tile, chunk) for tile in tiles)
        maps = 2 + len(job.quantiles) * (1 + job.keeps_few) + len(output.thresholds)
        maps += _CASES * (job.keeps_few and bool(job.derived)) + job.rungs(name)
        batches = -(-job.kept // LANES) * bool(output.group)
        total += chunks * (4 * math.prod(chunk) * (maps + batches * LANES) + _FILE * (maps + batches))
        total += job.is_summarized * groups * BYTES_FOR_A_CELL * sum(tile.size for tile in tiles)
        total += (job.is_spilled and job.batches > 1) * 4 * job.realizations * sum(tile.size for tile in tiles)
    return total


def _chunks_in(tile: Box, chunk: Triple) -> int:
    return math.prod(-(-count // size) for count, size in zip(tile.counts, chunk, strict=True))


def readable(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{max(size / 1e6, 1):.0f} MB"


def free_disk(job: Job) -> int | None:
    """Give the free bytes, or None for a store at a URL."""
    if not job.store.is_local:
        return None
    path = Path(job.store.address)
    return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free


def refuse_what_cannot_fit(job: Job, needs: Projection, threads: int, memory: float, written: int = 0) -> None:
    """`memory` is the limit of one process with `threads` threads; `written`, the bytes that the store has."""
    free = free_disk(job)
    if free is not None and needs.disk - written > free:
        raise InputError(
            f"the run needs {readable(needs.disk - written)} of disk, and {readable(free)} is free at "
            f"{job.store}. Store fewer realizations with keep, use larger cells, or choose another --out."
        )
    if needs.memory(threads) > memory:
        raise InputError(
            f"the run needs {readable(needs.memory(threads))} of memory in each process, and has {readable(memory)}: "
            f"{readable(needs.task)} for each of its threads and {readable(needs.process)} for all. Make grid.tile "
            f'smaller than {list(job.tiling.tile)} for the first; for the second, set method = "sgs".'
        )
