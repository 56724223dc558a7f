"""The variograms of the samples beside the models, and what each realization drew."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.inputs.toml_text import variogram_line
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.properties.inferring.experimental import variogram_group
from geodask.properties.inferring.histograms import histogram_values
from geodask.properties.inferring.variograms import has_drawn_variogram
from geodask.properties.models import is_fitted
from geodask.properties.steps import Inferred
from geodask.simulation.terms import Constant, InCategory, SlopeInStrata, TrendInFacies
from geodask.store.writing import Group

_DRAWS_AT_ONCE = 1024


def record_variograms(variables: Mapping[str, Inferred], frame: Frame, seed: int, run: Run) -> None:
    """Store those that are not drawn, and spell each fitted model as a study would."""
    for name, variable in variables.items():
        section = variable.section
        is_elsewhere = section.method in ("plurigaussian", "snesim") or section.is_inferred or variable.is_one_category
        if not len(variable.samples) or is_elsewhere or has_drawn_variogram(variable):
            continue
        fitted = is_fitted(section.variogram) and not section.variograms
        if np.ptp(variable.samples.coords, axis=0).any():
            optimize = section.tolerances == "optimized" if section.tolerances else fitted
            group = variogram_group(variable, seed, run.runner, optimize=optimize, frame=frame)
            run.results.groups[f"variograms/{name}"] = group
        if len(models := variable.class_models) > 1 and any(map(is_fitted, section.stated_variograms)):
            tables = [
                variogram_line(frame.geographic(model.describe())).removeprefix("variogram = ") for model in models
            ]
            run.results.add_finding("fitted_variograms", name, "variograms = [\n  " + ",\n  ".join(tables) + ",\n]")
        elif fitted:
            run.results.add_finding(
                "fitted_variograms", name, variogram_line(frame.geographic(variable.model.describe()))
            )


def record_posteriors(variables: Mapping[str, Inferred], frame: Frame, seed: int, run: Run) -> None:
    for name, variable in variables.items():
        if variable.posterior is None:
            continue
        optimize = variable.section.tolerances == "optimized"
        group = variogram_group(variable, seed, run.runner, optimize=optimize, frame=frame)
        group.attributes["drawn"] = variable.section.variogram == "auto"
        run.results.groups[f"variograms/{name}"] = group
        if run.job and name in run.job.fields:
            run.results.groups[f"posterior/{name}"] = draws = _draws(variable, run.realizations, frame)
            run.results.add_finding("posterior", name, _describe(draws, variable))


def _draws(variable: Inferred, count: int, frame: Frame) -> Group:
    posterior = variable.posterior
    assert posterior is not None
    batches = [posterior.draw(batch) for batch in range(-(-count // LANES))]
    coefficients, scales = (np.concatenate(part, axis=-1)[..., :count] for part in zip(*batches, strict=True))
    models = [frame.geographic(model.describe()) for model in posterior.models]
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


def _describe(draws: Group, variable: Inferred) -> dict[str, Any]:
    assert variable.posterior is not None
    values = {name: array[1] for name, array in draws.arrays.items()}
    described = {name: _between(values[name]) | {"unit": variable.section.unit} for name in ("mean", "std")}
    unshown = [t.label for t in variable.terms if isinstance(t, Constant | InCategory | SlopeInStrata | TrendInFacies)]
    for label, coefficients in zip(values["term"].tolist(), values["coefficient"].T, strict=True):
        if label not in unshown:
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
