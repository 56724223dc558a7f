"""The small groups and findings of a run, gathered once its fields are done."""

from dataclasses import dataclass, field
from typing import Any

from geodask.engine.checks import Check, FieldChecks, class_checks, correlation_check, monte_carlo_check
from geodask.engine.estimates import kriging_findings, validation_groups
from geodask.engine.job import Job
from geodask.engine.means import add_feasible_domain, mean_uncertainty
from geodask.engine.progress import Stages
from geodask.engine.reserves import reserves_results
from geodask.engine.samples import data_group, describe_samples
from geodask.engine.theory import domain_mean_theory
from geodask.engine.totals import add_up, totals_group
from geodask.engine.variograms import variogram_group
from geodask.errors import counted
from geodask.numerics.threads import one_blas_thread
from geodask.simulation.class_fields import ClassField
from geodask.simulation.gaussian_field import GaussianField
from geodask.store.writing import Group
from geodask.study.prepare import Prepared
from geodask.study.toml_text import variogram_line
from geodask.study.variograms import is_fitted


@dataclass
class Results:
    groups: dict[str, Group] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)  # what `show --json` adds to the totals
    warnings: list[str] = field(default_factory=list)

    def add_checks(self, checks: list[Check]) -> None:
        self.findings.setdefault("checks", []).extend(check.describe() for check in checks)
        self.warnings += [check.warning for check in checks if check.passed is False]


def add_data_results(results: Results, prepared: Prepared, stages: Stages) -> None:
    """The stages that need no grid."""
    results.groups |= {
        f"validation/{name}": group for name, group in validation_groups(prepared.validations, stages).items()
    }
    for name, variable in prepared.variables.items():
        if len(variable.samples):
            results.groups[f"data/{name}"] = data_group(variable)
        if len(variable.samples) and variable.section.method != "snesim":
            fitted, tolerances = (
                is_fitted(variable.section.variogram) and not variable.section.variograms,
                variable.section.tolerances,
            )
            optimize = tolerances == "optimized" if tolerances else fitted
            with one_blas_thread():
                results.groups[f"variograms/{name}"] = variogram_group(
                    variable, prepared.study.seed, stages, optimize=optimize
                )
            if fitted and not variable.section.within:
                results.findings.setdefault("fitted_variograms", {})[name] = variogram_line(variable.model.describe())
            results.findings.setdefault("data", {})[name] = describe_samples(variable) | {"unit": variable.section.unit}
        group = Group()
        if study := prepared.ensemble.uncertainties.means.get(name):
            group, results.findings.setdefault("mean_uncertainty", {})[name] = mean_uncertainty(variable, study, stages)
        if domain := prepared.ensemble.uncertainties.feasible.get(name):
            add_feasible_domain(group, domain, variable.ndim)
        if group.arrays:
            results.groups[f"mean_uncertainty/{name}"] = group


def add_kriging_results(results: Results, job: Job, stages: Stages) -> None:
    for name in job.estimates:
        results.findings.setdefault("kriging", {})[name] = found = kriging_findings(job, name, stages)
        if found["unestimated"]:
            results.warnings.append(
                f"{name}: {counted(found['unestimated'], 'cell')} had too few samples in reach, and got NaN."
            )


def add_ensemble_results(results: Results, prepared: Prepared, job: Job, stages: Stages) -> None:
    sums, theory = add_up(job, stages), domain_mean_theory(job, stages)
    results.groups["totals"] = totals = totals_group(job, sums)
    links = {name: link for family in prepared.ensemble.families for name, link in family.items()}
    for name, simulated in job.fields.items():
        if isinstance(simulated, GaussianField):
            checked = FieldChecks(job, simulated, sums, theory.get(name))
            results.groups |= {f"checks/{name}": checked.group} if name in job.outputs else {}
            results.add_checks(checked.checks)
            if name in prepared.ensemble.fitted_parts:
                fitted = variogram_line(prepared.ensemble.fitted_parts[name].describe())
                results.findings.setdefault("fitted_variograms", {})[name] = fitted
            if simulated.parent:
                results.add_checks([correlation_check(job, name, simulated.parent, links[name].correlation, sums)])
        elif isinstance(simulated, ClassField):
            results.add_checks(class_checks(job, simulated, sums))
    names = job.volumes.totals if job.volumes else [name for name in totals.arrays if name.endswith("_mean")]
    results.add_checks([monte_carlo_check(name, totals.arrays[name][1]) for name in names])
    if job.volumes:
        roots = {name: next(iter(family)) for family in prepared.ensemble.families for name in family}
        results.groups["reserves"], findings = reserves_results(job, job.volumes, sums, totals, roots)
        results.findings |= findings
        if not sums["in_place"].any():
            results.warnings.append("there is no oil in any realization. Check the contact, levels and cut-offs.")
