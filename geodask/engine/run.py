"""A run from end to end: lay out the store, simulate, map, add up, and only then call it complete."""

import time
from importlib.metadata import version
from typing import Any

from geodask.engine.coupling import coupling_tasks
from geodask.engine.job import Job, build_job
from geodask.engine.layout import describe_layout, lay_out
from geodask.engine.pending import Pending
from geodask.engine.progress import ProgressRecord, Stages, timestamp
from geodask.engine.resources import project, refuse_what_cannot_fit
from geodask.engine.results import Results, add_data_results, add_ensemble_results
from geodask.errors import InputError
from geodask.store.location import Location
from geodask.store.metadata import FORMAT, is_store, write_attributes
from geodask.store.writing import write_group
from geodask.study.prepare import Prepared
from geodask.version import VERSION

_LIBRARIES = ("numpy", "scipy", "numba", "dask", "zarr")


def run_study(prepared: Prepared, store: Location, stages: Stages, *, overwrite: bool = False) -> None:
    job, started = build_job(prepared, store) if prepared.tiling else None, time.perf_counter()
    if job:
        refuse_what_cannot_fit(job, *stages.scheduler.fit(project(job).memory))
    if store.exists():
        if not is_store(store):
            raise InputError(f"{store} exists and is not a geodask store. Choose another --out.")
        if not overwrite:
            raise InputError(f"{store} exists. Choose another --out, or replace it with --overwrite.")
        store.remove()
    attributes = _describe_run(prepared, job)
    write_attributes(store, attributes)
    stages.listeners.append(ProgressRecord(store, attributes))
    contents, results = lay_out(job) if job else {}, Results()
    add_data_results(results, prepared, stages)
    if job:
        pending = Pending(job)
        batches = pending.batch_numbers()
        stages.run("Conditioning", job, lambda: coupling_tasks(job, batches))
        stages.run("Simulating", job, pending.simulation_tasks)
        stages.run("Mapping", job, pending.map_tasks)
        add_ensemble_results(results, prepared, job, stages)
    for path, group in results.groups.items():
        write_group(store, path, group)
        contents[path] = list(group.arrays)

    attributes |= {"contents": contents, "findings": results.findings, "warnings": prepared.warnings + results.warnings}
    timings = stages.seconds | {"total": time.perf_counter() - started}
    write_attributes(store, attributes | {"status": "complete", "timings": timings})
    (store / "scratch").remove()


def _describe_run(prepared: Prepared, job: Job | None) -> dict[str, Any]:
    return {
        "geodask_format": FORMAT,
        "status": "running",
        "name": prepared.source.name,
        "realizations": job.realizations if job else 0,
        "created": timestamp(),
        "study": prepared.study.model_dump(),
        "input_hashes": prepared.input_hashes,
        "versions": {"geodask": VERSION} | {name: version(name) for name in _LIBRARIES},
        "warnings": prepared.warnings,
        "layout": describe_layout(job) if job else None,
    }
