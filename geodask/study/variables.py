"""Preparing one variable: its weights, its transform, and the cells that condition it."""

from dataclasses import dataclass, field, replace

import numpy as np

from geodask.errors import InputError, concerning, counted, warn
from geodask.kriging.fields import values_at
from geodask.kriging.stability import stabilize
from geodask.model.declustering import cell_weights, decluster_by_cells, polygonal_weights
from geodask.model.distributions import weighted_moments
from geodask.model.domain import Domain, domain_around
from geodask.model.samples import Samples, clean, tie_order
from geodask.model.transforms import Logarithm, NormalScore, Shift, Transform, fit_normal_scores
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.study.schema import DeclusteringSection, VariableSection
from geodask.study.variable_keys import check_categories, check_keys
from geodask.study.variograms import other_models, resolve_variogram

_FEW_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    section: VariableSection
    samples: Samples  # none if the simulation is unconditional; the weights average 1
    transform: Transform
    scores: Array
    model: Variogram  # of the scores
    other_models: list[Variogram] = field(default_factory=list)
    class_models: list[Variogram] = field(default_factory=list)  # of the indicators: one for all, or one each
    local_mean: Array | None = None  # of the scores, on the grid
    residuals: Array = field(default_factory=lambda: np.empty(0))  # the scores less that mean
    secondary: Array | None = None  # the grid that it correlates with
    secondary_cells: Array | None = None  # where the samples lie in it

    @property
    def ndim(self) -> int:
        return int(self.samples.coords.shape[1])


def prepare_variable(
    name: str,
    section: VariableSection,
    samples: Samples | None,
    domain: Domain | None,
    seed: int,
    *,
    mean: Array | None = None,
    secondary: Array | None = None,
) -> Variable:
    """It needs samples or a domain, or both. `mean` and `secondary` are the grids that its keys name."""
    check_keys(section, samples is not None)
    if samples is None:
        assert domain is not None
        samples = Samples(np.empty((0, domain.grid.ndim)), np.empty(0), np.empty(0), np.empty(0, dtype=int))
    else:
        samples = clean(samples, is_categorical=section.is_categorical)
        samples = _decluster(samples, section, domain or domain_around(samples.coords))
    if section.experimental and samples.coords.shape[1] == 2 and any(d.dip for d in section.experimental.directions):
        raise InputError("experimental: a direction has a dip, but the samples lie in a plane. Remove it.")
    transform, scores = _fit_transform(section, samples, generator(seed, name, "ties"))
    if section.has_classes:
        return _with_classes(Variable(name, section, samples, transform, scores, Variogram(1.0)), seed)
    is_ranked, residuals = isinstance(transform, NormalScore), scores
    if mean is not None and domain:
        residuals = scores - values_at(mean, domain.grid.locate(samples.coords))
    with concerning("variogram"):
        model = resolve_variogram(section.variogram, samples.coords, residuals, 1.0 if is_ranked else None, seed)
        if not model.is_bounded and section.method != "kriging":
            raise InputError("a power model has no sill, so it cannot be simulated. Use a model with a long range.")
    if is_ranked and not 0.8 <= model.sill <= 1.25:
        warn(
            f"the variogram's nugget and sills add up to {model.sill:g}, but normal scores have a variance of "
            '1, so the histogram will not be reproduced. Scale them to add up to 1, or set transform = "none".'
        )
    others = []
    if count := section.variogram_uncertainty:
        others = other_models(
            section.variogram, model, samples.coords, count, generator(seed, name, "variograms"), ranked=is_ranked
        )
    cells = domain.grid.locate(samples.coords) if domain and secondary is not None else None
    return Variable(name, section, samples, transform, scores, model, others, [], mean, residuals, secondary, cells)


def _with_classes(variable: Variable, seed: int) -> Variable:
    """Its scores become the standardized indicator that splits the samples most evenly, which `model` describes."""
    section, samples = variable.section, variable.samples
    if section.method == "snesim":
        return variable
    edges = np.unique(section.categories or samples.values) if section.is_categorical else np.unique(section.thresholds)
    if section.is_categorical and len(edges):
        check_categories(edges)
    indicators = samples.values == edges[:, None] if section.is_categorical else samples.values <= edges[:, None]
    even = int(np.argmin(np.abs(indicators.mean(axis=1) - 0.5))) if len(samples) else 0
    scores = (
        (indicators[even] - indicators[even].mean()) / (indicators[even].std() or 1) if len(samples) else np.empty(0)
    )
    if section.variograms and len(section.variograms) != len(edges):
        raise InputError(f"variograms needs {len(edges)} models, one for each category or threshold, in rising order.")
    with concerning("variogram"):
        models = [
            resolve_variogram(given, samples.coords, scores, 1.0, seed)
            for given in section.variograms or [section.variogram]
        ]
        if not all(model.is_bounded for model in models):
            raise InputError("indicators have a sill, and a power model has none. Use a model with a long range.")
    models = [stabilize(model.scaled(1 / model.sill), samples.coords, scores) for model in models]
    return replace(variable, scores=scores, residuals=scores, model=models[even % len(models)], class_models=models)


def _decluster(samples: Samples, section: VariableSection, domain: Domain) -> Samples:
    rule, weights = section.declustering, samples.weights
    if isinstance(rule, DeclusteringSection):
        if (rule.column is None) == (rule.cell_size is None):
            raise InputError("declustering: give either column or cell_size.")
        if rule.cell_size:
            weights = cell_weights(samples.coords, rule.cell_size)
    elif rule == "cell":
        weights = decluster_by_cells(samples.coords, samples.values).weights
    elif rule == "polygonal":
        active = domain.covers if domain.is_masked else None
        weights = polygonal_weights(samples.coords, *domain.grid.corners, active=active)
    # A weight of exactly 0 would give the lowest or highest sample an infinite score.
    weights = np.maximum(weights / weights.mean(), 1e-4)
    return replace(samples, weights=weights / weights.mean())


def _fit_transform(section: VariableSection, samples: Samples, random: np.random.Generator) -> tuple[Transform, Array]:
    values, kind = samples.values, section.transform or "normal_score"
    if section.is_categorical or (section.method == "kriging" and kind != "log"):
        centre = Shift(float(values.mean()) if section.method == "kriging" else 0.0)
        return centre, centre.forward(values)
    given_mean = section.mean if isinstance(section.mean, float) or section.mean is None else 0.0
    if kind in ("normal_score", "indicator") and len(samples):
        if section.mean is not None:
            raise InputError('mean goes with transform = "none" or "log"; normal scores take it from the data.')
        bounds = (section.bounds[0], section.bounds[1]) if section.bounds else None
        transform, scores = fit_normal_scores(values, samples.weights, tie_order(samples, random), bounds)
        _warn_of_poor_histogram(samples, transform)
        return transform, scores
    if section.bounds:
        warn("bounds limit the tails of normal scores only, and are not used here.")
    if kind == "log":
        if np.any(values <= 0):
            raise InputError(
                f'transform = "log" needs values above 0, unlike {samples.name_rows(values <= 0)}. Use "normal_score".'
            )
        own_mean = weighted_moments(np.log(values), samples.weights)[0] if len(samples) else 0.0
        logarithm = Logarithm(own_mean if given_mean is None else given_mean)
        return logarithm, logarithm.forward(values)
    shift = Shift(given_mean or 0.0)
    if section.mean is None and len(samples) > _FEW_SAMPLES and abs(values.mean()) > 2 * values.std():
        warn(f"the mean is taken as 0, but the samples average {values.mean():.4g}. Give mean.")
    return shift, shift.forward(values)


def _warn_of_poor_histogram(samples: Samples, transform: NormalScore) -> None:
    if transform.values[0] == transform.values[-1]:
        cause = "there is only one sample," if len(samples) == 1 else "the column is constant at"
        warn(
            f"{cause} {samples.values[0]:g}, so every cell gets that value and the range shows no "
            'uncertainty. Give bounds, or transform = "none" with a mean and a sill.'
        )
    elif len(samples) < _FEW_SAMPLES:
        warn(f"a histogram from only {counted(len(samples), 'sample')} says little; the range will be too narrow.")
