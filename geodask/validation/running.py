"""A validation from end to end, and its record beside the store."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geodask.engine.claim import CODE
from geodask.engine.runner import Runner
from geodask.errors import collected_warnings, warn
from geodask.numerics.threads import one_blas_thread
from geodask.pipeline import Prepared
from geodask.scenarios.dealing import deal
from geodask.store.location import Location
from geodask.store.metadata import as_json, timestamp
from geodask.store.validations import record_of, write_validation
from geodask.validation.blind import blind_test
from geodask.validation.order import drilling_order
from geodask.validation.replay import replay
from geodask.validation.wells import Dealt, Wells


def validate_study(
    whole: Prepared,
    runner: Runner,
    store: Location,
    *,
    order: str | None,
    folds: int | None,
    realizations: int,
    announce: Callable[[str], None],
) -> dict[str, Any]:
    """Each study, with each choice of options, has a record of its own. One that is there already is the answer."""
    scenarios, source = _dealt(whole, runner, realizations), whole.source
    with collected_warnings() as warnings, one_blas_thread():
        drilled = drilling_order(next(iter(scenarios)), order)
        options = {"order": drilled, "folds": folds, "realizations": realizations, "code": CODE}
        record = record_of(store, source.describe()["study"], whole.plan.attributes["input_hashes"], options)
        if record.exists():
            return dict(record.read_json())
        found = blind_test(scenarios, folds, announce)
        found["replay"] = replay(scenarios, drilled, announce) if drilled else None
    found = as_json({"name": source.name, "created": timestamp(), "realizations": realizations, **found})
    found["warnings"] = warnings
    try:
        write_validation(record, found)
    except OSError as error:
        warn(
            f"{record} cannot be written ({error.strerror}), so the dashboard will not show this. Choose another --out."
        )
    return found


def _dealt(whole: Prepared, runner: Runner, realizations: int) -> Dealt:
    if not whole.scenarios:
        return {Wells.of(whole, runner): realizations}
    dealt, sharing = deal(whole.plan.attributes["scenarios"], realizations), replace(runner, made={})
    return {Wells.of(whole.scenarios[name], sharing): len(numbers) for name, numbers in dealt.items() if len(numbers)}
