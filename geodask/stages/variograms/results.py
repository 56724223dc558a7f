"""Each variable's variograms in the store, and its fitted model as a study would spell it."""

from geodask.engine.results import Run
from geodask.stages.variograms.models import is_fitted
from geodask.stages.variograms.tasks import variogram_group
from geodask.study.toml_text import variogram_line


def add_results(run: Run) -> None:
    for name, variable in run.context["variograms"].items():
        section = variable.section
        if not len(variable.samples) or section.method == "snesim" or section.is_inferred:
            continue
        fitted = is_fitted(section.variogram) and not section.variograms
        if not variable.whole:
            optimize = section.tolerances == "optimized" if section.tolerances else fitted
            group = variogram_group(variable, run.context.study.seed, run.runner, optimize=optimize)
            run.results.groups[f"variograms/{name}"] = group
        if fitted and not variable.parts:
            run.results.add_finding("fitted_variograms", name, variogram_line(variable.model.describe()))
