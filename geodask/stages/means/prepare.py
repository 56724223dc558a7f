"""Preparing the uncertainty of a family's histograms and means."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from geodask.engine.context import Context
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.errors import InputError, collected_warnings, concerning
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.stages.means.keys import CfdSection
from geodask.stages.means.resamplers import Resampled, build_resamplers
from geodask.stages.samples.transforms import fit_transform
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.coefficients import families_of, residual_of
from geodask.uncertainty.histograms import UncertainHistogram
from geodask.uncertainty.means import MeanStudy, fan_levels
from geodask.uncertainty.resampling import Resampler
from geodask.uncertainty.translations import FeasibleDomain, PenaltyMap, choose_translations, translation_axes

_FEWEST_SAMPLES = 3
_PENALTY_TASKS, _PAIRS_IN_A_TASK = 16, 100_000


@dataclass
class Uncertainties:
    histograms: dict[str, UncertainHistogram] = field(default_factory=dict)
    means: dict[str, MeanStudy] = field(default_factory=dict)
    feasible: dict[str, FeasibleDomain] = field(default_factory=dict)

    def add_family(self, family: Mapping[str, Variable], context: Context) -> None:
        asking = {name: variable for name, variable in family.items() if _methods(variable)}
        for name, variable in asking.items():
            if len(variable.samples) < _FEWEST_SAMPLES:
                raise InputError(
                    f"variables.{name}: resampling needs {_FEWEST_SAMPLES} samples or more, and there are "
                    f"{len(variable.samples)}. Remove histogram_uncertainty and mean_uncertainty."
                )
        if not asking:
            return
        seed, methods = context.study.seed, {method for variable in asking.values() for method in _methods(variable)}
        with collected_warnings():  # the properties stage gives the same warnings
            models = {name: residual_of(v, v.model, context["posterior"]) for name, v in family.items()}
        with concerning(f"variables.{next(iter(asking))}"):
            # Independent draws need no matrix, and thinning would widen them by the root of its factor.
            resampled = build_resamplers(family, models, seed, thin=methods != {"bootstrap"})
            whole = build_resamplers(family, models, seed, thin=False) if methods > {"bootstrap"} else resampled
        if translating := [variable for variable in asking.values() if "cfd" in _methods(variable)]:
            # Correlated variables move together, by the settings of the first of them.
            first = translating[0]
            domain = _feasible_domain(first, resampled[first.name].resampler, seed, context.runner)
            self.feasible |= {variable.name: domain for variable in translating}
        for name, variable in asking.items():
            self._add_variable(variable, resampled[name], whole[name].resampler, float(np.sqrt(models[name].sill)))

    def _add_variable(self, variable: Variable, resampled: Resampled, whole: Resampler, deviation: float) -> None:
        name, section, samples = variable.name, variable.section, variable.samples
        shifts = self.feasible[name].drawn if name in self.feasible else None
        if section.histogram_uncertainty != "none" and not section.has_classes:
            largest = float(np.abs(np.r_[variable.scores, resampled.residuals]).max())
            translations = shifts if section.histogram_uncertainty == "cfd" else None
            self.histograms[name] = UncertainHistogram(
                resampled.resampler.of_residual(), deviation, largest, translations
            )
        if asked := section.mean_uncertainty:
            order = np.argsort(samples.values, kind="stable")
            self.means[name] = MeanStudy(
                resampler=resampled.resampler,
                transform=variable.transform,
                known=resampled.known,
                values=samples.values[order],
                cumulative=np.cumsum(samples.weights[order]) / samples.weights.sum(),
                methods=tuple(dict.fromkeys(asked.methods)),
                draws=asked.draws,
                translations=shifts,
                whole=whole,
                levels=fan_levels(samples.values, samples.weights),
            )


def prepare(context: Context) -> Uncertainties:
    variables, uncertainties = context["posterior"], Uncertainties()
    alone = {n: _standing_alone(v, context.study.seed) for n, v in variables.items() if v.posterior or v.parts}
    for family in families_of({name: variable for name, variable in variables.items() if name not in alone}):
        uncertainties.add_family(family, context)
    for name, variable in alone.items():
        uncertainties.add_family({name: variable}, context)
    return uncertainties


def _standing_alone(variable: Variable, seed: int) -> Variable:
    """For `mean_uncertainty`, a variable that is not drawn by resampling is taken as a whole, with no terms."""
    section = variable.section.model_copy(update={"histogram_uncertainty": "none"})
    plain = replace(variable, section=section, terms=(), coefficients=(), posterior=None)
    if not (variable.posterior and section.mean_uncertainty):
        return plain
    with collected_warnings():
        level = getattr(variable.transform, "mean", None)
        transform, scores = fit_transform(section, variable.samples, generator(seed, variable.name, "ties"), level)
    variance = 1.0 if level is None else float(scores.var(ddof=1)) or 1.0
    return replace(plain, transform=transform, scores=scores, model=plain.model.scaled(variance / plain.model.sill))


def _methods(variable: Variable) -> set[str]:
    asked = variable.section.mean_uncertainty
    own = "none" if variable.section.has_classes else variable.section.histogram_uncertainty
    return {own, *(asked.methods if asked else ())} - {"none"}


def _feasible_domain(variable: Variable, resampler: Resampler, seed: int, runner: Runner) -> FeasibleDomain:
    asked, points = variable.section.mean_uncertainty, resampler.loadings[0][1].points
    settings = asked.cfd if asked else CfdSection()
    with concerning(f"variables.{variable.name}.mean_uncertainty.cfd"):
        axes = translation_axes(points[:, : variable.ndim], settings.extent, settings.step)
        lattice = PenaltyMap(points, axes, settings.a1, settings.a2, settings.half_angle)
        random = generator(seed, variable.name, "translations")
        return choose_translations(lattice, _penalty(lattice, runner), settings.cutoff, settings.translations, random)


def _penalty(lattice: PenaltyMap, runner: Runner) -> Array:
    """Each task takes a strip of the translations, so the result is exactly the same for any number of tasks."""
    shifts = lattice.translations
    count = shifts.size // 3
    tasks = min(_PENALTY_TASKS, count, 1 + count * len(lattice.points) // _PAIRS_IN_A_TASK)
    strips = [Task(PenaltyMap.penalty_of, (rows,)) for rows in np.array_split(np.arange(count), tasks)]
    return np.concatenate(runner.gather("Mapping the CFD penalty", lattice, strips)).reshape(shifts.shape[:-1])
