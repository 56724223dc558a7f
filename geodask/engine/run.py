"""A run from end to end: take the store, do what it lacks, and only then call it complete."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from geodask.engine.claim import Claim
from geodask.engine.coupling import coupling_tasks
from geodask.engine.job import Job, build_job
from geodask.engine.layout import describe_layout, lay_out
from geodask.engine.pending import Pending
from geodask.engine.progress import ProgressRecord, Stages
from geodask.engine.province_results import add_province_results
from geodask.engine.resources import project, refuse_what_cannot_fit
from geodask.engine.results import Results, add_data_results, add_ensemble_results, add_kriging_results
from geodask.engine.resuming import find_damage, obstacles, reopen, version_obstacle
from geodask.engine.scheduling import Threads
from geodask.engine.surfaces import add_surface_results
from geodask.errors import InputError, RunError
from geodask.store.location import Location
from geodask.store.locking import locked
from geodask.store.metadata import FORMAT, is_store, read_attributes, timestamp, write_attributes
from geodask.store.replacing import finish_replacement, is_vacant, refuse_foreign_files, replace_store
from geodask.store.writing import write_group
from geodask.study.prepare import Prepared
from geodask.version import VERSION

_LIBRARIES = ("numpy", "scipy", "numba", "dask", "zarr")


def run_study(prepared: Prepared, store: Location, stages: Stages, *, overwrite: bool = False) -> None:
    wanted = _describe_run(prepared)
    with _explained_failures(store), locked(store):
        finish_replacement(store)
        if not is_vacant(store) and not is_store(store):
            raise InputError(f"{store} exists and is not a geodask store. Choose another --out.")
        if overwrite and not is_vacant(store) and not _is_unfinished(store, wanted):
            refuse_foreign_files(store)
            new = store.sibling("new")
            if not _is_unfinished(new, wanted):
                new.remove()
            _complete(prepared, new, stages, wanted)
            replace_store(store, new)
        else:
            _complete(prepared, store, stages, wanted)


def _is_unfinished(store: Location, wanted: dict[str, Any]) -> bool:
    """Whether it is this very run, stopped before its end."""
    stored = read_attributes(store) if is_store(store) else {"status": None}
    return stored["status"] == "running" and not obstacles(stored, wanted) + version_obstacle(stored, wanted)


def _complete(prepared: Prepared, store: Location, stages: Stages, attributes: dict[str, Any]) -> None:
    started, claim = time.perf_counter(), Claim.on(store)
    job = build_job(prepared, claim) if prepared.tiling and prepared.variables else None
    stored, damage = None if is_vacant(store) else read_attributes(store), []
    if stored:
        _refuse(store, obstacles(stored, attributes))
        damage = find_damage(store, stored, Stages(Threads(), stages.listeners))
        if stored["status"] == "complete" and stored["realizations"] == attributes["realizations"] and not damage:
            return
        _refuse(store, version_obstacle(stored, attributes))
        attributes = attributes | {"created": stored["created"]}
    if job:
        written = store.files.du(store.address) if stored and store.is_local else 0
        refuse_what_cannot_fit(job, *stages.scheduler.fit(project(job).memory), written)
        attributes = attributes | {"layout": describe_layout(job)}
        if stored:
            reopen(job, stored, damage)
    write_attributes(store, attributes)
    with claim.held():
        stages.scheduler.check_workers(claim)
        recorded = Stages(stages.scheduler, [*stages.listeners, ProgressRecord(store, attributes)])
        attributes = attributes | _compute(prepared, job, store, recorded)
        claim.confirm()
    if stored:
        for key in store.keys():  # noqa: SIM118
            if key.endswith(".partial"):  # of a writer that was killed
                (store / key).remove()
    (store / "scratch").remove()
    timings = recorded.seconds | {"total": time.perf_counter() - started}
    write_attributes(store, attributes | {"status": "complete", "timings": timings})


def _compute(prepared: Prepared, job: Job | None, store: Location, stages: Stages) -> dict[str, Any]:
    """Gives the attributes that the work adds."""
    contents, results = lay_out(job) if job else {}, Results()
    add_data_results(results, prepared, stages)
    add_surface_results(results, prepared, stages)
    if job:
        pending = Pending(job)
        batches = pending.batch_numbers()
        stages.run("Conditioning", job, lambda: coupling_tasks(job, batches))
        stages.run("Simulating", job, pending.simulation_tasks)
        stages.run("Mapping", job, pending.map_tasks)
        add_kriging_results(results, job, stages)
        if job.fields:
            add_ensemble_results(results, prepared, job, stages)
    add_province_results(results, prepared, stages)
    for path, group in results.groups.items():
        write_group(store, path, group)
        contents[path] = list(group.arrays)
    return {"contents": contents, "findings": results.findings, "warnings": prepared.warnings + results.warnings}


def _refuse(store: Location, reasons: list[str]) -> None:
    if reasons:
        listed = "".join(f"\n  {reason}" for reason in reasons[:20])
        raise InputError(f"{store} holds another run:{listed}\nChoose another --out, or replace it with --overwrite.")


@contextmanager
def _explained_failures(store: Location) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise RunError(
                f"the disk is full at {store} ({error.strerror}). Free some space, and repeat the command to resume."
            ) from None
        if isinstance(error, PermissionError | NotADirectoryError | FileExistsError) or error.errno == errno.EROFS:
            raise InputError(f"{store} cannot be written: {error.strerror or error}. Choose another --out.") from None
        raise RunError(f"writing {store} failed: {error}. Repeat the command to resume.") from None


def _describe_run(prepared: Prepared) -> dict[str, Any]:
    return {
        "geodask_format": FORMAT,
        "status": "running",
        "name": prepared.source.name,
        "realizations": prepared.study.realizations if prepared.province else prepared.realizations,
        "created": timestamp(),
        **prepared.source.describe(),
        "input_hashes": prepared.input_hashes,
        "versions": {"geodask": VERSION} | {name: version(name) for name in _LIBRARIES},
        "warnings": prepared.warnings,
        "layout": None,
    }
