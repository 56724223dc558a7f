"""Each property's checks."""

from geodask.engine.results import Run
from geodask.simulation.gaussian_field import GaussianField
from geodask.stages.properties.checks import FieldChecks, correlation_check
from geodask.stages.properties.theory import domain_mean_theory
from geodask.stages.variograms.prepare import is_fitted
from geodask.study.toml_text import variogram_line


def add_results(run: Run) -> None:
    job, results, trends = run.job, run.results, run.context["trends"]
    assert job is not None
    theory = domain_mean_theory(job, run.runner)
    links = {name: link for family in trends.families for name, link in family.items()}
    for name, field in run.context["properties"].items():
        if not isinstance(field, GaussianField):
            continue
        checked = FieldChecks(job, field, run.sums, theory.get(name))
        results.add_checks(checked.checks)
        if name in job.outputs:
            results.groups[f"checks/{name}"] = checked.group
        if name in trends.parts and is_fitted(trends.parts[name].section.variogram):
            results.add_finding("fitted_variograms", name, variogram_line(trends.parts[name].model.describe()))
        if field.parent:
            results.add_checks([correlation_check(job, name, field.parent, links[name].correlation, run.sums)])
