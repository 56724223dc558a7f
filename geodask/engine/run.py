"""A run from end to end: take the store, do what it lacks, and only then call it complete."""

import errno
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from geodask.engine.cache import code_and_libraries
from geodask.engine.claim import Claim
from geodask.engine.products import Plan
from geodask.engine.results import Results, Run
from geodask.engine.resuming import counted_alike, find_damage, obstacles, reopen, version_obstacle
from geodask.engine.runner import Listener, ProgressRecord, Runner
from geodask.engine.scheduling import Threads
from geodask.engine.tiles.carrying import Donor, carry_over, digest_of_fields
from geodask.engine.tiles.cases import keep_cases
from geodask.engine.tiles.job import CASES, Job
from geodask.engine.tiles.layout import describe_grid, describe_layout, lay_out
from geodask.engine.tiles.mixing import Ingredient, mix, mix_cases
from geodask.engine.tiles.overviews import write_overviews
from geodask.engine.tiles.pending import complete_sketches, draw_and_map
from geodask.engine.tiles.pilot import aimed
from geodask.engine.tiles.projection import project, refuse_what_cannot_fit
from geodask.engine.tiles.sketches import SKETCHES, join_sketches, sketched
from geodask.engine.tiles.sums import add_up
from geodask.errors import InputError, RunError, concerning, warn
from geodask.numerics.threads import one_blas_thread
from geodask.store.integrity import Damage
from geodask.store.location import Location
from geodask.store.locking import locked
from geodask.store.metadata import FORMAT, as_json, code_of, is_store, read_attributes, timestamp, write_attributes
from geodask.store.replacing import finish_replacement, is_vacant, refuse_foreign_files, replace_store
from geodask.store.scenarios import SCENARIO_STORES, scenario_store
from geodask.store.writing import write_group
from geodask.version import VERSION


def run_study(plan: Plan, store: Location, runner: Runner, *, overwrite: bool = False) -> None:
    store.check_writable()
    wanted = _describe_run(plan, store)
    with _explained_failures(store), locked(store):
        finish_replacement(store)
        if not is_vacant(store) and not is_store(store):
            raise InputError(f"{store} exists and is not a geodask store. Choose another --out.")
        if overwrite and not is_vacant(store) and not _is_unfinished(store, wanted):
            refuse_foreign_files(store)
            new = store.sibling("new")
            if not _is_unfinished(new, wanted):
                new.remove()
            _settle(replace(plan, earlier=[store, *plan.earlier], replaced=store), new, runner)
            replace_store(store, new)
        else:
            _settle(plan, store, runner)


def _settle(plan: Plan, store: Location, runner: Runner) -> None:
    """A run with a precision goes on in rounds, from the count that its store has, or had before a small change."""
    if plan.precision and is_store(store):
        count = min(read_attributes(store)["realizations"], plan.precision.most)
        plan = plan.grown_to(count) if count > plan.realizations else plan
    elif plan.precision and plan.replaced:
        for donor in Donor.among([plan.replaced], plan.attributes, None):
            if donor.attributes["study"]["precision"] == plan.precision.share:
                plan = plan.grown_to(min(donor.attributes["realizations"], plan.precision.most))
    while next_count := _complete(plan, store, runner, _describe_run(plan, store)):
        plan = plan.grown_to(next_count)


def _is_unfinished(store: Location, wanted: dict[str, Any]) -> bool:
    """Tell whether it is this very run, stopped before its end."""
    stored = read_attributes(store) if is_store(store) else {"status": None}
    return stored["status"] == "running" and not obstacles(stored, wanted) + version_obstacle(stored, wanted)


@dataclass
class _Work:
    """A store while it is written."""

    plan: Plan
    job: Job | None
    claim: Claim
    runner: Runner
    attributes: dict[str, Any]
    results: Results = field(default_factory=Results)
    contents: dict[str, list[str]] = field(default_factory=dict)
    next_count: int | None = None  # if this round was not the last


def _complete(plan: Plan, store: Location, runner: Runner, attributes: dict[str, Any]) -> int | None:
    """Give the count of the next round, if there must be one."""
    stored, damage = _take_up(store, runner, attributes)
    if stored and stored["status"] == "complete" and counted_alike(stored, attributes) and not damage:
        if version_obstacle(stored, attributes):
            warn(
                f"geodask {code_of(stored)} made this result, and this is other code. To make it anew, add --overwrite."
            )
        return None
    with _working(plan, store, runner, attributes, stored, damage) as work:
        if plan.scenarios:
            _mix(work)
        else:
            _draw(work)
        if plan.precision:
            work.next_count = plan.precision.judge(work.results, attributes["realizations"])
        if not (plan.scenarios or work.next_count):
            _keep_cases(work)
    return work.next_count


def _take_up(store: Location, runner: Runner, wanted: dict[str, Any]) -> tuple[dict[str, Any] | None, list[Damage]]:
    """Give the attributes of the store, if it is there already, and its damage."""
    if is_vacant(store):
        return None, []
    _refuse(store, obstacles(stored := read_attributes(store), wanted))
    return stored, find_damage(store, stored, Runner(Threads(), runner.listeners))


@contextmanager
def _working(
    plan: Plan,
    store: Location,
    runner: Runner,
    attributes: dict[str, Any],
    stored: dict[str, Any] | None,
    damage: list[Damage],
) -> Iterator[_Work]:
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
        yield (work := _Work(plan, job, claim, recorded, attributes))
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


def _fill_the_grid(work: _Work, job: Job) -> Job:
    plan, runner, wanted = work.plan, work.runner, work.attributes
    work.contents = lay_out(job)
    if job.realizations:
        job.ledger.create(len(job.tiling.tiles), job.batches)
    job = aimed(job, runner, digest_of_fields(wanted))
    donors = Donor.among([*plan.earlier, *plan.beside], wanted, plan.replaced)
    work.contents |= carry_over(job, (donor for donor in donors if donor.suits(job, wanted)), runner)
    draw_and_map(job, runner)
    work.contents |= write_overviews(job, runner)
    return job


def _draw(work: _Work) -> None:
    runner, results = work.runner, work.results
    job = work.job = work.job and _fill_the_grid(work, work.job)
    sums = add_up(job, runner) if job and job.realizations else {}
    count, digest = work.plan.realizations, digest_of_fields(work.attributes, "realizations")
    run = Run(count, runner, results, job, sums, {}, work.plan.earlier, partial(_write_so_far, work), digest)
    if job:
        run.add_field_totals()
    for product in work.plan.products:
        with one_blas_thread():
            product.add_results(run)
    if job and not any(derived.columns for derived in job.derived):
        means = [f"{name}_mean" for name in job.ensembles if results.has_total(f"{name}_mean")]
        results.check_noise(means)
    if job and sketched(job) and SKETCHES not in work.contents:
        complete_sketches(job, runner)
        results.groups[SKETCHES] = join_sketches(job)


def _keep_cases(work: _Work) -> None:
    if work.job:
        work.contents |= keep_cases(work.job, work.runner, work.results.cases)


def _mix(whole: _Work) -> None:
    """Each scenario is a run of its own. Its store stays open until the mixture has its cases and maps."""
    job, runner, plan = whole.job, replace(whole.runner, made={}), whole.plan
    assert job is not None
    write_attributes(job.store / SCENARIO_STORES, {})
    with ExitStack() as stores:
        works: dict[str, _Work] = {}
        for name, _, own in plan.scenarios:
            store = scenario_store(job.store, name)
            if not is_store(store):
                store.remove()
            earlier, beside = ([scenario_store(x, name) for x in each] for each in (plan.earlier, plan.beside))
            own = replace(
                own, earlier=earlier, beside=beside, replaced=plan.replaced and scenario_store(plan.replaced, name)
            )
            wanted = _describe_run(own, store)
            named = replace(runner, listeners=[partial(_tell_of, name, runner.listeners)])
            with concerning(f"scenarios.{name}"):
                opened = _working(own, store, named, wanted, *_take_up(store, named, wanted))
                works[name] = stores.enter_context(opened)
                _draw(works[name])
        run = Run(plan.realizations, runner, whole.results, job, {}, {name: w.results for name, w in works.items()})
        for product in plan.products:
            with one_blas_thread():
                product.add_results(run)
        ingredients = []
        for (_, numbers, _), work in zip(plan.scenarios, works.values(), strict=True):
            assert work.job is not None
            work.results.cases += np.flatnonzero(np.isin(numbers, whole.results.cases)).tolist()
            _keep_cases(work)
            ingredients.append(Ingredient.of(work.job, numbers, work.results.cases))
        whole.contents = lay_out(job)
        mix(job, ingredients, runner)
    whole.contents |= write_overviews(job, runner) | mix_cases(job, ingredients, runner, whole.results.cases)


def _tell_of(scenario: str, listeners: list[Listener], stage: str, done: float, work: float) -> None:
    for listener in listeners:
        listener(f"{stage}, {scenario}", done, work)


def _write_so_far(work: _Work) -> dict[str, Any]:
    return dict(as_json(work.attributes | _write_results(work)))


def _write_results(work: _Work) -> dict[str, Any]:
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


def _describe_run(plan: Plan, store: Location) -> dict[str, Any]:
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
