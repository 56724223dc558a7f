"""Preparing the uncertainty of a family's histograms and means."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from geodask.engine.context import Context
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.errors import InputError, concerning
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.stages.means.keys import CfdSection
from geodask.stages.means.resamplers import build_resamplers
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.families import Link
from geodask.uncertainty.histograms import UncertainHistogram
from geodask.uncertainty.means import MeanStudy
from geodask.uncertainty.resampling import Resampler
from geodask.uncertainty.translations import FeasibleDomain, PenaltyMap, choose_translations, translation_axes

_FEWEST_SAMPLES = 3
_PENALTY_TASKS, _PAIRS_IN_A_TASK = 16, 100_000


@dataclass
class Uncertainties:
    histograms: dict[str, UncertainHistogram] = field(default_factory=dict)
    means: dict[str, MeanStudy] = field(default_factory=dict)
    feasible: dict[str, FeasibleDomain] = field(default_factory=dict)

    def add_family(self, family: Mapping[str, Link], seed: int, runner: Runner) -> None:
        asking = {name: link.variable for name, link in family.items() if _methods(link.variable)}
        for name, variable in asking.items():
            if len(variable.samples) < _FEWEST_SAMPLES:
                raise InputError(
                    f"variables.{name}: resampling needs {_FEWEST_SAMPLES} samples or more, and there are "
                    f"{len(variable.samples)}. Remove histogram_uncertainty and mean_uncertainty."
                )
        if not asking:
            return
        with concerning(f"variables.{next(iter(asking))}"):
            # Independent draws need no matrix, and thinning would widen them by the root of its factor.
            methods = {method for variable in asking.values() for method in _methods(variable)}
            resamplers = build_resamplers(family, seed, thin=methods != {"bootstrap"})
            whole = build_resamplers(family, seed, thin=False) if methods > {"bootstrap"} else resamplers
        translating = [variable for variable in asking.values() if "cfd" in _methods(variable)]
        if translating:
            # Correlated variables move together, by the settings of the first of them.
            domain = _feasible_domain(translating[0], resamplers[translating[0].name], seed, runner)
            self.feasible |= {variable.name: domain for variable in translating}
        for name, variable in asking.items():
            self._add_variable(variable, resamplers[name], whole[name])

    def _add_variable(self, variable: Variable, resampler: Resampler, whole: Resampler) -> None:
        name, section, samples = variable.name, variable.section, variable.samples
        deviation = float(np.sqrt(variable.model.sill))
        shifts = self.feasible[name].drawn if name in self.feasible else None
        if section.histogram_uncertainty != "none":
            largest = float(np.abs(variable.scores).max())
            translations = shifts if section.histogram_uncertainty == "cfd" else None
            self.histograms[name] = UncertainHistogram(resampler, deviation, largest, translations)
        if asked := section.mean_uncertainty:
            order = np.argsort(samples.values, kind="stable")
            ranked = samples.values[order], np.cumsum(samples.weights[order]) / samples.weights.sum()
            methods = tuple(dict.fromkeys(asked.methods))
            self.means[name] = MeanStudy(
                resampler, variable.transform, deviation, *ranked, methods, asked.draws, shifts, whole
            )


def prepare(context: Context) -> Uncertainties | None:
    uncertainties = Uncertainties()
    for family in context["trends"].families:
        uncertainties.add_family(family, context.study.seed, context.runner)
    return uncertainties if uncertainties.histograms or uncertainties.means else None


def _methods(variable: Variable) -> set[str]:
    asked = variable.section.mean_uncertainty
    return {variable.section.histogram_uncertainty, *(asked.methods if asked else ())} - {"none"}


def _feasible_domain(variable: Variable, resampler: Resampler, seed: int, runner: Runner) -> FeasibleDomain:
    asked, points = variable.section.mean_uncertainty, resampler.loadings[0][1].points
    settings = asked.cfd if asked else CfdSection()
    with concerning(f"variables.{variable.name}.mean_uncertainty.cfd"):
        axes = translation_axes(points[:, : variable.ndim], settings.extent, settings.step)
        lattice = PenaltyMap(points, axes, settings.a1, settings.a2, settings.half_angle)
        random = generator(seed, variable.name, "translations")
        return choose_translations(lattice, _penalty(lattice, runner), settings.cutoff, settings.translations, random)


def _penalty(lattice: PenaltyMap, runner: Runner) -> Array:
    """Each task takes a strip of the translations, so that the bits do not depend on their number."""
    shifts = lattice.translations
    count = shifts.size // 3
    tasks = min(_PENALTY_TASKS, count, 1 + count * len(lattice.points) // _PAIRS_IN_A_TASK)
    strips = [Task(PenaltyMap.penalty_of, (rows,)) for rows in np.array_split(np.arange(count), tasks)]
    return np.concatenate(runner.gather("Mapping the CFD penalty", lattice, strips)).reshape(shifts.shape[:-1])
