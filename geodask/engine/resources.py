"""What a run will take, and the refusal of one that cannot fit."""

import math
import shutil
from pathlib import Path
from typing import NamedTuple

import psutil

from geodask.engine.job import Job
from geodask.engine.maps import MOST_VALUES, map_parts
from geodask.errors import InputError
from geodask.numerics.lanes import LANES
from geodask.numerics.summaries import BYTES_FOR_A_CELL

_LIBRARIES = 350 * 2**20  # a process with NumPy, Numba, Dask and Zarr loaded
_CHECKS = 300 * 2**20
_FILE = 4096
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Projection(NamedTuple):
    tasks: int
    process: int  # bytes that each process holds
    task: int  # and each of its threads on top
    disk: int

    def memory(self, threads: int) -> int:
        return self.process + self.task * min(threads, self.tasks)


def project(job: Job) -> Projection:
    tiles = job.tiling.tiles
    largest = max(tiles[: len(tiles) // 2 + 1][::-1], key=lambda tile: tile.size)  # a full one, near the middle
    batch = 4 * LANES * largest.size
    drawing = sum(f.memory(largest if f.grid.ndim == 3 else largest.flattened()) for f in job.fields.values())
    # On top of the fields: the terms of the volume and their product, or a chunk's copies on its way out.
    drawing += batch * (len(job.fields) + 2 if job.volumes else 2)
    drawing += BYTES_FOR_A_CELL * largest.size * len(job.outputs) * job.is_summarized
    parts = list(map_parts(job, tiles.index(largest))) or list(map_parts(job, 0))
    mapping = 12 * min(
        parts[0].box.size * (256 if job.is_summarized else max(job.realizations, 128 * bool(job.estimates))),
        MOST_VALUES,
    )
    checking = min(_CHECKS, 200 * job.tiling.domain.grid.size)
    shared = sum(field.shared_memory() for field in job.fields.values())
    sums = 3 * 8 * job.realizations * sum(job.ledger.columns.values())
    groups = len(job.batch_groups())
    tasks = len(tiles) * (groups + len(parts))
    return Projection(tasks, _LIBRARIES + shared + sums, max(drawing, mapping, checking), _disk(job, groups))


def _disk(job: Job, groups: int) -> int:
    total = len(job.tiling.tiles) * job.batches * (8 * LANES * sum(job.ledger.columns.values()) + _FILE)
    for name, output in job.outputs.items():
        chunk, tiles = job.tiling_of(name).chunk, job.tiling_of(name).tiles
        chunks = sum(math.prod(-(-count // size) for count, size in zip(t.counts, chunk, strict=True)) for t in tiles)
        maps = 2 + len(job.quantiles) * (1 + job.is_summarized) + len(output.thresholds)
        batches = -(-job.kept // LANES) * bool(output.group)
        total += chunks * (4 * math.prod(chunk) * (maps + batches * LANES) + _FILE * (maps + batches))
        total += job.is_summarized * groups * BYTES_FOR_A_CELL * sum(tile.size for tile in tiles)
    return total


def readable(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{max(size / 1e6, 1):.0f} MB"


def memory_of_this_machine() -> int:
    """The least of what is installed, what a container allows and what `ulimit` allows."""
    limits = [psutil.virtual_memory().total]
    limits += [
        int(text)
        for path in map(Path, _CGROUP_LIMITS)
        if path.exists() and (text := path.read_text().strip()).isdigit()
    ]
    if hasattr(psutil, "RLIMIT_AS"):
        limits += [limit for limit in psutil.Process().rlimit(psutil.RLIMIT_AS) if limit > 0]
    return min(limits)


def free_disk(job: Job) -> int | None:
    """None for a store at a URL."""
    if not job.store.is_local:
        return None
    path = Path(job.store.address)
    return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free


def refuse_what_cannot_fit(job: Job, threads: int, memory: float, written: int = 0) -> None:
    """`memory` is the limit of one process with `threads` threads; `written`, the bytes that the store has."""
    needs, free = project(job), free_disk(job)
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
