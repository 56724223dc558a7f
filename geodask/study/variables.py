"""Preparing one variable: its weights, its transform, and the cells that condition it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodask.errors import InputError, concerning, counted, warn
from geodask.model.declustering import cell_weights, decluster_by_cells, polygonal_weights
from geodask.model.distributions import weighted_moments
from geodask.model.domain import Domain, domain_around
from geodask.model.polygons import inside
from geodask.model.samples import Samples, clean, tie_order
from geodask.model.transforms import Logarithm, NormalScore, Shift, Transform, fit_normal_scores
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.study.schema import DeclusteringSection, VariableSection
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
    other_models: list[Variogram]

    @property
    def ndim(self) -> int:
        return int(self.samples.coords.shape[1])


def prepare_variable(
    name: str, section: VariableSection, samples: Samples | None, domain: Domain | None, seed: int
) -> Variable:
    """It needs samples or a domain, or both."""
    if samples is None:
        assert domain is not None
        samples = Samples(np.empty((0, domain.grid.ndim)), np.empty(0), np.empty(0), np.empty(0, dtype=int))
    else:
        samples = clean(samples)
        samples = _decluster(samples, section, domain or domain_around(samples.coords))
    transform, scores = _fit_transform(section, samples, generator(seed, name, "ties"))
    is_ranked = isinstance(transform, NormalScore)
    with concerning("variogram"):
        model = resolve_variogram(section.variogram, samples.coords, scores, 1.0 if is_ranked else None, seed)
        if not model.is_bounded:
            raise InputError("a power model has no sill, so it cannot be simulated. Use a model with a long range.")
    if is_ranked and not 0.8 <= model.sill <= 1.25:
        warn(
            f"the variogram's nugget and sills add up to {model.sill:g}, but normal scores have a variance of "
            '1, so the histogram will not be reproduced. Scale them to add up to 1, or set transform = "none".'
        )
    others = []
    if count := section.variogram_uncertainty:
        others = other_models(model, samples.coords, count, generator(seed, name, "variograms"), ranked=is_ranked)
    return Variable(name, section, samples, transform, scores, model, others)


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
        active = partial(inside, domain.outline) if domain.outline else None
        weights = polygonal_weights(samples.coords, *domain.grid.corners, active=active)
    # A weight of exactly 0 would give the lowest or highest sample an infinite score.
    weights = np.maximum(weights / weights.mean(), 1e-4)
    return replace(samples, weights=weights / weights.mean())


def _fit_transform(section: VariableSection, samples: Samples, random: np.random.Generator) -> tuple[Transform, Array]:
    values, kind = samples.values, section.transform or "normal_score"
    if kind == "normal_score" and len(samples):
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
        logarithm = Logarithm(own_mean if section.mean is None else section.mean)
        return logarithm, logarithm.forward(values)
    shift = Shift(section.mean or 0.0)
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
