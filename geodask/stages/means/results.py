"""The uncertainty of each variable's mean, as a graph over draws and translations."""

from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.model.distributions import weighted_moments
from geodask.numerics.arrays import Array
from geodask.stages.samples.variable import Variable
from geodask.store.writing import Group
from geodask.uncertainty.means import MeanStudy, Statistics
from geodask.uncertainty.translations import FeasibleDomain

_MOST_TASKS = 16  # for a small data set, where a block is too little for a task
_SMALL = 500


def add_results(run: Run) -> None:
    uncertainties = run.context["means"]
    for family in run.context["trends"].families:
        for name, link in family.items():
            group = Group()
            if study := uncertainties.means.get(name):
                group, spreads = _mean_uncertainty(link.variable, study, run.runner)
                run.results.add_finding("mean_uncertainty", name, spreads)
            if domain := uncertainties.feasible.get(name):
                _add_feasible_domain(group, domain, link.variable.ndim)
            if group.arrays and name not in run.context["trends"].parts:
                run.results.groups[f"mean_uncertainty/{name}"] = group


def _resample(study: MeanStudy, method: str, blocks: list[tuple[int, Array]]) -> list[Statistics]:
    return [study.statistics(method, *block) for block in blocks]


def _mean_uncertainty(variable: Variable, study: MeanStudy, runner: Runner) -> tuple[Group, dict[str, Any]]:
    """Give the group, and for each method the spread of its means."""
    tasks = []
    for method in study.methods:
        blocks = list(enumerate(study.blocks(method)))
        step = -(-len(blocks) // _MOST_TASKS) if len(study.values) < _SMALL else 1
        tasks += [Task(_resample, (method, blocks[first : first + step])) for first in range(0, len(blocks), step)]
    results = runner.gather("Resampling", study, tasks)

    samples, unit, levels = variable.samples, variable.section.unit, study.levels
    group = Group().add("draw", "draw", np.arange(study.draws)).add("value", "value", levels, units=unit)
    group.add("data_cdf", "value", study.cumulative[np.searchsorted(study.values, levels, side="right") - 1])
    variance, findings = weighted_moments(samples.values, samples.weights)[1] ** 2, {}
    for method in study.methods:
        blocks_done = [
            block for task, done in zip(tasks, results, strict=True) if task.arguments[0] == method for block in done
        ]
        means, variances, curves = (np.concatenate(part) for part in zip(*blocks_done, strict=True))
        findings[method] = {
            "mean": means.mean(),
            "std": means.std(ddof=1),
            "q10": np.quantile(means, 0.1),
            "q90": np.quantile(means, 0.9),
            "effective_samples": variance / means.var(ddof=1) if means.var() else None,
        }
        group.add(method, "draw", means, units=unit, effective_samples=findings[method]["effective_samples"])
        group.add(f"{method}_variance", "draw", variances).add(f"{method}_cdf", ("curve", "value"), curves)
    return group, findings


def _add_feasible_domain(group: Group, domain: FeasibleDomain, ndim: int) -> None:
    dims = ["shift_x", "shift_y", "shift_z"][: 3 if len(domain.axes[2]) > 1 else 2]
    for name, shifts in zip(dims, domain.axes, strict=False):
        group.add(name, name, shifts)
    penalty = domain.penalty.reshape(domain.penalty.shape[-len(dims) :])
    group.add("penalty", dims[::-1], penalty, cutoff=domain.cutoff)
    group.add("feasible", dims[::-1], penalty <= domain.cutoff)
    group.add("translations", ("translation", "axis"), domain.drawn[:, :ndim]).add("axis", "axis", list("xyz"[:ndim]))
    group.attributes["cutoff"] = domain.cutoff
