"""Each sample's estimate from the others, and how often its error lies within the kriging variance."""

from collections.abc import Callable
from functools import partial

import numpy as np

from geodask.engine.results import Run
from geodask.engine.runner import Call
from geodask.errors import collected_warnings
from geodask.kriging.fields import ACCURACY_LEVELS, Validation
from geodask.numerics.arrays import Array
from geodask.store.writing import Group


def add_results(run: Run) -> None:
    makers = run.context["cross_validation"]
    calls = [Call(f"variables.{name}", partial(_validate, make)) for name, make in makers.items()]
    for name, found in zip(makers, run.runner.call("Cross-validating", calls), strict=True):
        if found:
            run.results.groups[f"validation/{name}"] = _group(found)


def _validate(make: Callable[[], Validation | None]) -> dict[str, Array] | None:
    with collected_warnings():  # the variable's own preparation has given the same ones
        validation = make()
    return validation.run() if validation else None


def _group(found: dict[str, Array]) -> Group:
    errors = (found["estimate"] - found["actual"])[np.isfinite(found["estimate"])]
    attributes = {"mean_error": errors.mean(), "rms_error": np.sqrt(np.mean(errors**2))} if len(errors) else {}
    group = Group(attributes=attributes).add("interval", "interval", ACCURACY_LEVELS)
    for key, values in found.items():
        group.add(key, "interval" if key == "accuracy" else "sample", values)
    return group
