"""Each variable's variograms in the store, and its fitted model as a study would spell it."""

from geodask.engine.results import Run
from geodask.stages.variograms.prepare import is_fitted
from geodask.stages.variograms.tasks import variogram_group
from geodask.study.toml_text import variogram_line


def add_results(run: Run) -> None:
    for name, variable in run.context["variograms"].items():
        section = variable.section
        if not len(variable.samples) or section.method == "snesim":
            continue
        fitted = is_fitted(section.variogram) and not section.variograms
        optimize = section.tolerances == "optimized" if section.tolerances else fitted
        group = variogram_group(variable, run.context.study.seed, run.runner, optimize=optimize)
        run.results.groups[f"variograms/{name}"] = group
        if fitted and not section.within:
            run.results.add_finding("fitted_variograms", name, variogram_line(variable.model.describe()))
