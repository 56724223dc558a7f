"""The uncertainty of each variable's mean, as a graph over draws and translations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.model.distributions import weighted_moments
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.properties.inferring.histograms import NODES, histogram_values
from geodask.properties.means.resampling import Uncertainties
from geodask.properties.steps import Blocked, Inferred
from geodask.store.writing import Group
from geodask.uncertainty.means import FAN_CURVES, MeanStudy, Statistics, fan_levels, statistics_of
from geodask.uncertainty.translations import FeasibleDomain

# With fewer samples than `_SMALL`, one block is too little work for a task, so a method has `_MOST_TASKS` at most.
_MOST_TASKS, _SMALL = 16, 500
_POSTERIOR_DRAWS, _DRAWS_AT_ONCE = 2000, 4096


def record_means(
    uncertainties: Uncertainties, variables: Mapping[str, Inferred], blocked: Mapping[str, Blocked], run: Run
) -> None:
    for name, variable in variables.items():
        if not len(variable.samples):
            continue
        study, samples = uncertainties.means.get(name), blocked[name].samples
        levels = study.levels if study else fan_levels(samples.values, samples.weights)
        found = _resampled(study, run.runner) if study else {}
        if variable.posterior:
            found["posterior"] = _from_posterior(variable, study.draws if study else _POSTERIOR_DRAWS, levels)
        group = Group()
        if found:
            group, spreads = _group(blocked[name], found, levels)
            run.results.add_finding("mean_uncertainty", name, spreads)
        if domain := uncertainties.feasible.get(name):
            _add_feasible_domain(group, domain, variable.ndim)
        if group.arrays:
            run.results.groups[f"mean_uncertainty/{name}"] = group


def _resample(study: MeanStudy, method: str, blocks: list[tuple[int, Array]]) -> list[Statistics]:
    return [study.statistics(method, *block) for block in blocks]


def _joined(parts: list[Statistics]) -> Statistics:
    return Statistics(*map(np.concatenate, zip(*parts, strict=True)))


def _resampled(study: MeanStudy, runner: Runner) -> dict[str, Statistics]:
    tasks = []
    for method in study.methods:
        blocks = list(enumerate(study.blocks(method)))
        step = -(-len(blocks) // _MOST_TASKS) if len(study.values) < _SMALL else 1
        tasks += [Task(_resample, (method, blocks[first : first + step])) for first in range(0, len(blocks), step)]
    parts: dict[str, list[Statistics]] = {method: [] for method in study.methods}
    for task, done in zip(tasks, runner.gather("Resampling", study, tasks), strict=True):
        parts[task.arguments[0]] += done
    return {method: _joined(found) for method, found in parts.items()}


def _from_posterior(variable: Inferred, count: int, levels: Array) -> Statistics:
    posterior, parts = variable.posterior, []
    assert posterior is not None
    turns = len(posterior.models)
    rounds = -(-count // (turns * _DRAWS_AT_ONCE))  # each has a block for every model, so that they weigh alike
    blocks = np.array_split(np.arange(count), min(count, turns * rounds))
    shown_every = -(-count // FAN_CURVES)
    for number, draws in enumerate(blocks):
        drawn = posterior.draw_under(number % turns, len(draws), generator(posterior.stream, "means", number))
        values = histogram_values(variable, *drawn)
        parts.append(statistics_of(values, np.ones(NODES), draws % shown_every == 0, levels))
    return _joined(parts)


def _group(variable: Blocked, found: dict[str, Statistics], levels: Array) -> tuple[Group, dict[str, Any]]:
    """Give the group, and for each method the spread of its means."""
    samples, unit, spreads = variable.samples, variable.section.unit, {}
    order = np.argsort(samples.values, kind="stable")
    cumulative = np.r_[0, np.cumsum(samples.weights[order]) / samples.weights.sum()]
    draws = len(next(iter(found.values())).means)
    group = Group().add("draw", "draw", np.arange(draws)).add("value", "value", levels, units=unit)
    group.add("data_cdf", "value", cumulative[np.searchsorted(samples.values[order], levels, side="right")])
    variance = weighted_moments(samples.values, samples.weights)[1] ** 2
    for method, (means, variances, curves) in found.items():
        spreads[method] = {
            "mean": means.mean(),
            "std": means.std(ddof=1),
            "q10": np.quantile(means, 0.1),
            "q90": np.quantile(means, 0.9),
            "effective_samples": variance / means.var(ddof=1) if means.var() else None,
        }
        group.add(method, "draw", means, units=unit, effective_samples=spreads[method]["effective_samples"])
        group.add(f"{method}_variance", "draw", variances).add(f"{method}_cdf", ("curve", "value"), curves)
    return group, spreads


def _add_feasible_domain(group: Group, domain: FeasibleDomain, ndim: int) -> None:
    dims = ["shift_x", "shift_y", "shift_z"][: 3 if len(domain.axes[2]) > 1 else 2]
    for name, shifts in zip(dims, domain.axes, strict=False):
        group.add(name, name, shifts)
    penalty = domain.penalty.reshape(domain.penalty.shape[-len(dims) :])
    group.add("penalty", dims[::-1], penalty, cutoff=domain.cutoff)
    group.add("feasible", dims[::-1], penalty <= domain.cutoff)
    group.add("translations", ("translation", "axis"), domain.drawn[:, :ndim]).add("axis", "axis", list("xyz"[:ndim]))
    group.attributes["cutoff"] = domain.cutoff
