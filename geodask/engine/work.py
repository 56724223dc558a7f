"""A store while it is written: taking it up, holding it, and calling it complete."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from geodask.engine.cache import code_and_libraries
from geodask.engine.claim import Claim
from geodask.engine.products import Plan
from geodask.engine.results import Results
from geodask.engine.resuming import find_damage, obstacles, reopen, version_obstacle
from geodask.engine.runner import ProgressRecord, Runner
from geodask.engine.scheduling import Threads
from geodask.engine.tiles.job import CASES, Job
from geodask.engine.tiles.layout import describe_grid, describe_layout
from geodask.engine.tiles.projection import project, refuse_what_cannot_fit
from geodask.errors import InputError
from geodask.store.integrity import Damage
from geodask.store.location import Location
from geodask.store.metadata import FORMAT, as_json, read_attributes, timestamp, write_attributes
from geodask.store.replacing import is_vacant
from geodask.store.writing import write_group
from geodask.version import VERSION


@dataclass
class Work:
    """A store while it is written."""

    plan: Plan
    job: Job | None
    claim: Claim
    runner: Runner
    attributes: dict[str, Any]
    results: Results = field(default_factory=Results)
    contents: dict[str, list[str]] = field(default_factory=dict)
    next_count: int | None = None  # if this round was not the last


def describe_run(plan: Plan, store: Location) -> dict[str, Any]:
    job = plan.job(Claim.on(store))
    draws_apart = any(product.draws_off_the_grid for product in plan.products)
    draws_on_grid = job is not None and job.realizations > 0
    return {
        "geodask_format": FORMAT,
        "status": "running",
        **plan.attributes,
        "realizations": plan.realizations if draws_on_grid or draws_apart else 0,
        "created": timestamp(),
        "versions": {"geodask": VERSION} | code_and_libraries(),
        "warnings": plan.warnings,
        "notes": plan.notes,
        "layout": None,
    }


def take_up(store: Location, runner: Runner, wanted: dict[str, Any]) -> tuple[dict[str, Any] | None, list[Damage]]:
    """Give the attributes of the store, if it is there already, and its damage."""
    if is_vacant(store):
        return None, []
    _refuse(store, obstacles(stored := read_attributes(store), wanted))
    return stored, find_damage(store, stored, Runner(Threads(), runner.listeners))


@contextmanager
def working(
    plan: Plan,
    store: Location,
    runner: Runner,
    attributes: dict[str, Any],
    stored: dict[str, Any] | None,
    damage: list[Damage],
) -> Iterator[Work]:
    """Claim a store. When the work is done, write its results and call it complete."""
    started, claim = time.perf_counter(), Claim.on(store)
    job = plan.job(claim)
    if stored:
        _refuse(store, version_obstacle(stored, attributes))
        attributes = attributes | {"created": stored["created"]}
    if job:
        written = store.files.du(store.address) if stored and store.is_local else 0
        needs = project(job, *plan.scenario_jobs(claim))
        refuse_what_cannot_fit(job, needs, *runner.scheduler.fit(needs.memory), written)
        attributes = attributes | {"layout": describe_layout(job), "grid": describe_grid(job), "kept": job.kept}
        if stored and not plan.scenarios:  # a mixture's own arrays are all written anew
            reopen(job, stored, damage)
    write_attributes(store, attributes)
    with claim.held():
        runner.scheduler.check_workers(claim)
        record = [] if "scenario" in attributes else [ProgressRecord(claim, attributes)]  # its mixture keeps one
        recorded = replace(runner, listeners=[*runner.listeners, *record], seconds={})
        yield (work := Work(plan, job, claim, recorded, attributes))
        if work.next_count:  # the store stays unfinished, so that no figure short of the precision is ever read
            return
        attributes = attributes | _write_results(work)
        claim.confirm()
    for key in store.keys() if stored else store.children():
        if key.endswith(".partial"):  # of a writer that was killed, perhaps before the store had its first file
            (store / key).remove()
    with suppress(OSError):  # a run that was displaced may be writing its last file there
        (store / "scratch").remove()
    (store / "scratch").remove()
    timings = plan.seconds | recorded.seconds | {"total": time.perf_counter() - started}
    write_attributes(store, attributes | {"status": "complete", "timings": timings})


def write_so_far(work: Work) -> dict[str, Any]:
    return dict(as_json(work.attributes | _write_results(work)))


def _write_results(work: Work) -> dict[str, Any]:
    """Give the attributes that the work adds."""
    for path, group in work.results.groups.items():
        work.claim.confirm()
        write_group(work.claim.store, path, group)
        work.contents[path] = list(group.arrays)
    layout = (
        {"layout": describe_layout(work.job, has_cases=CASES in work.contents, has_scratch=False)} if work.job else {}
    )
    return layout | {
        "contents": work.contents,
        "findings": work.results.findings,
        "warnings": work.plan.warnings + work.results.warnings,
    }


def _refuse(store: Location, reasons: list[str]) -> None:
    if reasons:
        listed = "".join(f"\n  {reason}" for reason in reasons[:20])
        raise InputError(f"{store} holds another run:{listed}\nChoose another --out, or replace it with --overwrite.")
