"""The small groups and findings of a run, gathered once its fields are done."""

from dataclasses import dataclass, field
from typing import Any

from geodask.engine.checks import Check, FieldChecks, domain_mean_theory, monte_carlo_check
from geodask.engine.job import Job
from geodask.engine.progress import Stages
from geodask.engine.samples import data_group
from geodask.engine.totals import add_up, totals_group
from geodask.store.writing import Group
from geodask.study.prepare import Prepared


@dataclass
class Results:
    groups: dict[str, Group] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)  # what `show --json` adds to the totals
    warnings: list[str] = field(default_factory=list)

    def add_checks(self, checks: list[Check]) -> None:
        self.findings.setdefault("checks", []).extend(check.describe() for check in checks)
        self.warnings += [check.warning for check in checks if check.passed is False]


def collect_results(prepared: Prepared, job: Job, stages: Stages) -> Results:
    results, sums, theory = Results(), add_up(job, stages), domain_mean_theory(job, stages)
    results.groups["totals"] = totals = totals_group(job, sums)
    for name, variable in prepared.variables.items():
        if len(variable.samples):
            results.groups[f"data/{name}"] = data_group(variable)
    for name, simulated in job.fields.items():
        checked = FieldChecks(job, simulated, sums, theory.get(name))
        results.groups[f"checks/{name}"] = checked.group
        results.add_checks(checked.checks)
    names = job.volumes.totals if job.volumes else [f"{name}_mean" for name in job.fields]
    results.add_checks([monte_carlo_check(name, totals.arrays[name][1]) for name in names])
    return results
