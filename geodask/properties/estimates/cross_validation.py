"""How well each variable's model predicts samples that it has not seen."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from geodask.engine.results import Run
from geodask.engine.runner import Call
from geodask.errors import collected_warnings
from geodask.kriging.cokriging import Cokriging
from geodask.kriging.estimators import Kriging, Targets
from geodask.kriging.fields import ACCURACY_LEVELS, Validation
from geodask.kriging.systems import MOST_NEIGHBOURS
from geodask.model.transforms import Shift
from geodask.numerics.arrays import Array
from geodask.properties.estimates.builder import EstimatorBuilder, KrigingData
from geodask.properties.estimates.kriged import Kriged
from geodask.properties.keys.kriging import KrigingSection
from geodask.properties.steps import Inferred
from geodask.store.writing import Group

_NEIGHBOURS, _MOST_FOR_ALL, _MOST_VALIDATED = 64, 150, 2000


def cross_validate_all(variables: Mapping[str, Inferred], kriged: Mapping[str, Kriged], run: Run) -> None:
    """Store each sample's estimate from the others, and how often its error lies within the kriging variance."""
    makers: dict[str, Callable[[], Validation | None]] = {}
    for name, variable in variables.items():
        if own := kriged.get(name):
            makers[name] = partial(validation_of, own.builder, whole_wells=own.builder.keys.leave_out == "well")
        elif variable.section.is_gaussian and len(variable.samples):
            makers[name] = partial(_validation_of_scores, variable)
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


def validation_of(builder: EstimatorBuilder, *, whole_wells: bool) -> Validation | None:
    """Set up the cross-validation of points, and of their logarithms where those are kriged.

    Give None for fewer than three samples, and for the kinds of kriging that estimate no single sample.
    """
    count = len(builder.values)
    if builder.keys.type == "random" or builder.data.block_averages is not None or count < 3:
        return None
    section = builder.variable.section
    changes = {
        "kriging": builder.keys.model_copy(update={"block": False}),
        "neighbours": _neighbours(section.neighbours, max([count, *map(len, builder.data.others)])),
    }
    on_points = replace(builder.variable, section=section.model_copy(update=changes))
    estimator = replace(builder, variable=on_points).build()
    if isinstance(estimator, Kriging):
        estimator = replace(estimator, lognormal_mean=None)
    groups = _wells(builder) if whole_wells else np.arange(count)
    if whole_wells and isinstance(estimator, Cokriging):
        estimator = replace(estimator, other_groups=builder.wells_of_others(groups))
    targets = Targets(builder.points, builder.data.secondary, (groups, groups))
    chosen = slice(None, None, -(-count // _MOST_VALIDATED))
    return Validation(estimator, targets.take(chosen), builder.values[chosen])


def _neighbours(given: int | str | None, count: int) -> int:
    if isinstance(given, int):
        return min(given, MOST_NEIGHBOURS)
    return count if count <= _MOST_FOR_ALL else _NEIGHBOURS


def _wells(builder: EstimatorBuilder) -> Array:
    """Without a column that names them, a well is a position in plan."""
    if builder.data.wells is not None:
        return builder.data.wells
    return np.unique(builder.points[:, :2], axis=0, return_inverse=True)[1]


def _validation_of_scores(variable: Inferred) -> Validation | None:
    """A simulated variable is validated by simple kriging of its scores, a well at a time."""
    changes = {"kriging": KrigingSection(type="simple", mean=0.0), "neighbours": 32, "mean": None}
    samples = replace(variable.samples, values=variable.residuals)
    scores = replace(variable, section=variable.section.model_copy(update=changes), transform=Shift(), samples=samples)
    builder = EstimatorBuilder(scores, KrigingData(np.empty((len(samples), 0))), samples.coords.min(axis=0))
    return validation_of(builder, whole_wells=True)
