"""Preparing the uncertainty of a family's histograms and means."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.errors import InputError, collected_warnings, concerning
from geodask.model.samples import Samples
from geodask.model.transforms import Logarithm, Shift
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.properties.blocking.transforms import fit_transform
from geodask.properties.inferring.families import families_of, residual_of
from geodask.properties.keys.uncertainty import CfdSection
from geodask.properties.means.resamplers import Resampled, build_resamplers
from geodask.properties.steps import Blocked, Inferred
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

    def add_family(
        self, family: Mapping[str, Inferred], everyone: Mapping[str, Inferred], seed: int, runner: Runner
    ) -> None:
        asking = {name: variable for name, variable in family.items() if _methods(variable)}
        for name, variable in asking.items():
            if len(variable.samples) < _FEWEST_SAMPLES:
                raise InputError(
                    f"variables.{name}: resampling needs {_FEWEST_SAMPLES} samples or more, and there are "
                    f"{len(variable.samples)}. Remove histogram_uncertainty and mean_uncertainty."
                )
        if not asking:
            return
        methods = {method for variable in asking.values() for method in _methods(variable)}
        with collected_warnings():  # building the fields gives the same warnings
            models = {name: residual_of(v, v.model, everyone) for name, v in family.items()}
        with concerning(f"variables.{next(iter(asking))}"):
            # Independent draws need no matrix, and thinning would widen them by the root of its factor.
            resampled = build_resamplers(family, models, seed, thin=methods != {"bootstrap"})
            whole = build_resamplers(family, models, seed, thin=False) if methods > {"bootstrap"} else resampled
        if translating := [variable for variable in asking.values() if "cfd" in _methods(variable)]:
            # Correlated variables move together, by the settings of the first of them.
            first = translating[0]
            domain = _feasible_domain(first, resampled[first.name].resampler, seed, runner)
            self.feasible |= {variable.name: domain for variable in translating}
        for name, variable in asking.items():
            self._add_variable(variable, resampled[name], whole[name].resampler, float(np.sqrt(models[name].sill)))

    def _add_variable(self, variable: Inferred, resampled: Resampled, whole: Resampler, deviation: float) -> None:
        name, section, samples = variable.name, variable.section, variable.samples
        shifts = self.feasible[name].drawn if name in self.feasible else None
        if section.histogram_uncertainty != "none" and not section.has_classes:
            largest = float(np.abs(np.r_[variable.scores, resampled.residuals]).max())
            translations = shifts if section.histogram_uncertainty == "cfd" else None
            self.histograms[name] = UncertainHistogram(
                resampled.resampler.of_residual(), deviation, largest, resampled.strata, translations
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


def resample(
    variables: Mapping[str, Inferred], blocked: Mapping[str, Blocked], seed: int, runner: Runner
) -> Uncertainties:
    """The mean of a variable with a posterior or with facies is studied apart from the histograms that it draws."""
    uncertainties = Uncertainties()
    together = {
        name: replace(each, section=each.section.model_copy(update={"mean_uncertainty": None}))
        if each.by_facies
        else each
        for name, each in variables.items()
        if not each.posterior
    }
    for family in families_of(together):
        uncertainties.add_family(family, variables, seed, runner)
    for name, variable in variables.items():
        if variable.section.mean_uncertainty and (variable.posterior or variable.by_facies):
            uncertainties.add_family(
                {name: _standing_alone(variable, blocked[name].samples, seed)}, variables, seed, runner
            )
    return uncertainties


def _standing_alone(variable: Inferred, samples: Samples, seed: int) -> Inferred:
    """Give the variable as a whole, with no terms."""
    section = variable.section.model_copy(update={"histogram_uncertainty": "none"})
    with collected_warnings():
        level = variable.transform.mean if isinstance(variable.transform, Shift | Logarithm) else None
        transform, scores = fit_transform(section, samples, generator(seed, variable.name, "ties"), level)
    variance = 1.0 if level is None else float(scores.var(ddof=1)) or 1.0
    plain = replace(variable, section=section, samples=samples, trend=None, terms=(), coefficients=(), posterior=None)
    return replace(plain, transform=transform, scores=scores, model=plain.model.scaled(variance / plain.model.sill))


def _methods(variable: Inferred) -> set[str]:
    asked = variable.section.mean_uncertainty
    own = "none" if variable.section.has_classes else variable.section.histogram_uncertainty
    return {own, *(asked.methods if asked else ())} - {"none"}


def _feasible_domain(variable: Inferred, resampler: Resampler, seed: int, runner: Runner) -> FeasibleDomain:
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
