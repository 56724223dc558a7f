"""A run from end to end: take the store, do what it lacks, and only then call it complete."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from geodask.engine.filling import draw, keep_its_cases, mix_scenarios
from geodask.engine.products import Plan
from geodask.engine.resuming import counted_alike, obstacles, version_obstacle
from geodask.engine.runner import Runner
from geodask.engine.tiles.carrying import Donor
from geodask.engine.work import describe_run, take_up, working
from geodask.errors import InputError, RunError, warn
from geodask.store.location import Location
from geodask.store.locking import locked
from geodask.store.metadata import code_of, is_store, read_attributes
from geodask.store.replacing import finish_replacement, is_vacant, refuse_foreign_files, replace_store


def run_study(plan: Plan, store: Location, runner: Runner, *, overwrite: bool = False) -> None:
    store.check_writable()
    wanted = describe_run(plan, store)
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
    while next_count := _complete(plan, store, runner, describe_run(plan, store)):
        plan = plan.grown_to(next_count)


def _is_unfinished(store: Location, wanted: dict[str, Any]) -> bool:
    """Tell whether it is this very run, stopped before its end."""
    stored = read_attributes(store) if is_store(store) else {"status": None}
    return stored["status"] == "running" and not obstacles(stored, wanted) + version_obstacle(stored, wanted)


def _complete(plan: Plan, store: Location, runner: Runner, attributes: dict[str, Any]) -> int | None:
    """Give the count of the next round, if there must be one."""
    stored, damage = take_up(store, runner, attributes)
    if stored and stored["status"] == "complete" and counted_alike(stored, attributes) and not damage:
        if version_obstacle(stored, attributes):
            warn(
                f"geodask {code_of(stored)} made this result, and this is other code. To make it anew, add --overwrite."
            )
        return None
    with working(plan, store, runner, attributes, stored, damage) as work:
        if plan.scenarios:
            mix_scenarios(work)
        else:
            draw(work)
        if plan.precision:
            work.next_count = plan.precision.judge(work.results, attributes["realizations"])
        if not (plan.scenarios or work.next_count):
            keep_its_cases(work)
    return work.next_count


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
