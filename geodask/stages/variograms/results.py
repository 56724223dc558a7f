"""Each variable's variograms in the store, and its fitted model as a study would spell it."""

import numpy as np

from geodask.engine.results import Run
from geodask.stages.variograms.models import is_fitted
from geodask.stages.variograms.prepare import has_drawn_variogram
from geodask.stages.variograms.tasks import variogram_group
from geodask.study.toml_text import variogram_line


def add_results(run: Run) -> None:
    frame = run.context.inputs.frame
    for name, variable in run.context["variograms"].items():
        section = variable.section
        is_elsewhere = section.method in ("plurigaussian", "snesim") or section.is_inferred or variable.is_one_category
        if not len(variable.samples) or is_elsewhere or has_drawn_variogram(variable):
            continue
        fitted = is_fitted(section.variogram) and not section.variograms
        if not variable.whole and np.ptp(variable.samples.coords, axis=0).any():
            optimize = section.tolerances == "optimized" if section.tolerances else fitted
            group = variogram_group(variable, run.context.study.seed, run.runner, optimize=optimize, frame=frame)
            run.results.groups[f"variograms/{name}"] = group
        if len(models := variable.class_models) > 1 and any(map(is_fitted, section.variograms or [section.variogram])):
            tables = [
                variogram_line(frame.geographic(model.describe())).removeprefix("variogram = ") for model in models
            ]
            run.results.add_finding("fitted_variograms", name, "variograms = [\n  " + ",\n  ".join(tables) + ",\n]")
        elif fitted and not variable.parts:
            run.results.add_finding(
                "fitted_variograms", name, variogram_line(frame.geographic(variable.model.describe()))
            )
