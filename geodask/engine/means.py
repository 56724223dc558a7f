"""The uncertainty of each variable's mean, as a graph over draws and translations."""

from typing import Any

import numpy as np

from geodask.engine.progress import Stages
from geodask.engine.scheduling import Task
from geodask.model.distributions import weighted_moments
from geodask.numerics.arrays import Array
from geodask.store.writing import Group
from geodask.study.variables import Variable
from geodask.uncertainty.means import MeanStudy, Statistics
from geodask.uncertainty.translations import FeasibleDomain

_MOST_TASKS = 16  # for a small data set, where a block is too little for a task
_SMALL = 500


def _resample(study: MeanStudy, method: str, blocks: list[tuple[int, Array]]) -> list[Statistics]:
    return [study.statistics(method, *block) for block in blocks]


def mean_uncertainty(variable: Variable, study: MeanStudy, stages: Stages) -> tuple[Group, dict[str, Any]]:
    """The group, and for each method the spread of its means."""
    tasks = []
    for method in study.methods:
        blocks = list(enumerate(study.blocks(method)))
        step = -(-len(blocks) // _MOST_TASKS) if len(study.values) < _SMALL else 1
        tasks += [Task(_resample, (method, blocks[first : first + step])) for first in range(0, len(blocks), step)]
    results = stages.gather("Resampling", study, tasks)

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


def add_feasible_domain(group: Group, domain: FeasibleDomain, ndim: int) -> None:
    dims = ["shift_x", "shift_y", "shift_z"][: 3 if len(domain.axes[2]) > 1 else 2]
    for name, shifts in zip(dims, domain.axes, strict=False):
        group.add(name, name, shifts)
    penalty = domain.penalty.reshape(domain.penalty.shape[-len(dims) :])
    group.add("penalty", dims[::-1], penalty, cutoff=domain.cutoff).add(
        "feasible", dims[::-1], penalty <= domain.cutoff
    )
    group.add("translations", ("translation", "axis"), domain.drawn[:, :ndim]).add("axis", "axis", list("xyz"[:ndim]))
    group.attributes["cutoff"] = domain.cutoff
