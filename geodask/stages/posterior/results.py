"""What each realization drew, and the variograms of the samples beside the drawn ones."""

from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.stages.posterior.histograms import histogram_values
from geodask.stages.samples.variable import Variable
from geodask.stages.variograms.tasks import variogram_group
from geodask.store.writing import Group

_DRAWS_AT_ONCE = 1024


def add_results(run: Run) -> None:
    for name, variable in run.context["posterior"].items():
        if variable.posterior is None:
            continue
        optimize = variable.section.tolerances == "optimized"
        group = variogram_group(
            variable, run.context.study.seed, run.runner, optimize=optimize, frame=run.context.inputs.frame
        )
        group.attributes["drawn"] = variable.section.variogram == "auto"
        run.results.groups[f"variograms/{name}"] = group
        if run.job and name in run.job.fields:
            run.results.groups[f"posterior/{name}"] = draws = _draws(variable, run)
            run.results.add_finding("posterior", name, _describe(draws, variable))


def _draws(variable: Variable, run: Run) -> Group:
    posterior, count = variable.posterior, run.context.study.realizations
    assert posterior is not None
    batches = [posterior.draw(batch) for batch in range(-(-count // LANES))]
    coefficients, scales = (np.concatenate(part, axis=-1)[..., :count] for part in zip(*batches, strict=True))
    models = [run.context.inputs.frame.geographic(model.describe()) for model in posterior.models]
    group = Group(attributes={"models": models})
    group.add("realization", "realization", np.arange(count))
    group.add("term", "term", [term.label for term in variable.terms])
    group.add("coefficient", ("realization", "term"), coefficients.T).add("scale", "realization", scales)
    group.add("model", "realization", np.arange(count) // LANES % len(posterior.models))
    means, deviations = np.empty(count), np.empty(count)
    for first in range(0, count, _DRAWS_AT_ONCE):
        draws = slice(first, first + _DRAWS_AT_ONCE)
        values = histogram_values(variable, coefficients[:, draws], scales[draws])
        means[draws], deviations[draws] = values.mean(axis=1), values.std(axis=1)
    unit = variable.section.unit
    return group.add("mean", "realization", means, units=unit).add("std", "realization", deviations, units=unit)


def _between(values: Array) -> dict[str, float]:
    return dict(zip(("P90", "P50", "P10"), np.quantile(values, [0.1, 0.5, 0.9]).tolist(), strict=True))


def _describe(draws: Group, variable: Variable) -> dict[str, Any]:
    assert variable.posterior is not None
    values = {name: array[1] for name, array in draws.arrays.items()}
    described = {name: _between(values[name]) | {"unit": variable.section.unit} for name in ("mean", "std")}
    for label, coefficients in zip(values["term"].tolist(), values["coefficient"].T, strict=True):
        if label != "constant" and not any(getattr(t, "facies", None) for t in variable.terms if t.label == label):
            described[f"coefficient of {label}"] = _between(coefficients) | {"unit": ""}
    if variable.section.variogram == "auto":
        ranges = np.array([model.structures[0].ranges for model in variable.posterior.models])
        nuggets = np.array([model.nugget for model in variable.posterior.models])
        in_plan = np.sqrt(np.prod(ranges[:, :2], axis=1))
        described["nugget"] = _between(nuggets) | {"unit": "of the sill"}
        described["range"] = _between(in_plan) | {"unit": ""}
        if variable.ndim == 3:
            described["vertical range"] = _between(ranges[:, 2]) | {"unit": ""}
    return described
