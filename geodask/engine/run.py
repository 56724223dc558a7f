"""A run from end to end: lay out the store, simulate, map, add up, and only then call it complete."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from geodask.engine.job import Job, build_job
from geodask.engine.layout import describe_layout, lay_out
from geodask.engine.maps import map_ensemble, map_parts
from geodask.engine.progress import Stages
from geodask.engine.realizations import simulate_batches
from geodask.engine.samples import data_group
from geodask.engine.scheduling import Task
from geodask.engine.totals import add_up, totals_group
from geodask.errors import InputError
from geodask.store.location import Location
from geodask.store.metadata import FORMAT, is_store, write_attributes
from geodask.store.writing import write_group
from geodask.study.prepare import Prepared
from geodask.version import VERSION

_LIBRARIES = ("numpy", "scipy", "numba", "dask", "zarr")
_MOST_BATCHES_IN_A_TASK = 8
_FEWEST_TASKS = 32


def run_study(prepared: Prepared, store: Location, stages: Stages, *, overwrite: bool = False) -> None:
    if store.exists():
        if not is_store(store):
            raise InputError(f"{store} exists and is not a geodask store. Choose another --out.")
        if not overwrite:
            raise InputError(f"{store} exists. Choose another --out, or replace it with --overwrite.")
        store.remove()
    job, started = build_job(prepared, store), time.perf_counter()
    attributes = _describe_run(prepared, job)
    write_attributes(store, attributes)
    contents = lay_out(job, prepared.study.grid.unit)

    stages.run("Simulating", job, simulation_tasks(job), len(job.tiling.tiles) * job.batches)
    work = sum(part.box.size for part in map_parts(job))
    stages.run("Mapping", job, (Task(map_ensemble, (part,), part.box.size) for part in map_parts(job)), work)
    groups = {"totals": totals_group(job, add_up(job, stages))}
    groups |= {f"data/{name}": data_group(v) for name, v in prepared.variables.items() if len(v.samples)}
    for path, group in groups.items():
        write_group(store, path, group)
        contents[path] = list(group.arrays)

    timings = stages.seconds | {"total": time.perf_counter() - started}
    write_attributes(store, attributes | {"status": "complete", "contents": contents, "timings": timings})


def simulation_tasks(job: Job) -> Iterator[Task]:
    """Tile by tile, so that a worker can use a tile's plan again."""
    tiles = len(job.tiling.tiles)
    step = min(max(1, tiles * job.batches // _FEWEST_TASKS), _MOST_BATCHES_IN_A_TASK)
    for tile in range(tiles):
        for first in range(0, job.batches, step):
            batches = range(first, min(first + step, job.batches))
            yield Task(simulate_batches, (tile, batches), len(batches))


def _describe_run(prepared: Prepared, job: Job) -> dict[str, Any]:
    return {
        "geodask_format": FORMAT,
        "status": "running",
        "name": prepared.source.name,
        "realizations": job.realizations,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "study": prepared.study.model_dump(),
        "input_hashes": prepared.input_hashes,
        "versions": {"geodask": VERSION} | {name: version(name) for name in _LIBRARIES},
        "warnings": prepared.warnings,
        "layout": describe_layout(job),
    }
