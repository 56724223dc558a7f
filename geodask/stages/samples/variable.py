"""Preparing one variable: its weights and its transform."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geodask.errors import InputError, counted, warn
from geodask.kriging.fields import values_at
from geodask.model.declustering import cell_weights, decluster_by_cells, polygonal_weights
from geodask.model.distributions import weighted_moments
from geodask.model.domain import Domain, domain_around
from geodask.model.samples import Samples, clean, tie_order
from geodask.model.transforms import Logarithm, NormalScore, Shift, Transform, fit_normal_scores
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.stages.samples.keys import DeclusteringSection, VariableKeys
from geodask.stages.samples.rules import check_categories, check_keys

_FEW_SAMPLES = 5
_PURE_NUGGET = Variogram(1.0)


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    section: Any  # with the variable's keys of every stage
    samples: Samples  # none if the simulation is unconditional; the weights average 1
    transform: Transform
    scores: Array
    model: Variogram = _PURE_NUGGET  # of the scores, once the variograms stage has been
    other_models: list[Variogram] = field(default_factory=list)
    class_models: list[Variogram] = field(default_factory=list)  # of the indicators: one for all, or one each
    local_mean: Array | None = None  # of the scores, on the grid
    residuals: Array = field(default_factory=lambda: np.empty(0))  # the scores less that mean
    secondary: Array | None = None  # the grid that it correlates with
    secondary_cells: Array | None = None  # where the samples lie in it
    image: Array | None = None  # its training image
    key: str | None = None  # that leads a user to it in the study; None where it comes from arrays

    @property
    def ndim(self) -> int:
        return int(self.samples.coords.shape[1])


def prepare_variable(
    name: str,
    section: VariableKeys,
    samples: Samples | None,
    domain: Domain | None,
    seed: int,
    *,
    mean: Array | None = None,
    secondary: Array | None = None,
    training_image: Array | None = None,
    key: str | None = None,
) -> Variable:
    """It needs samples or a domain, or both. The arrays are the grids that its keys name."""
    check_keys(section, samples is not None)
    if samples is None:
        assert domain is not None
        samples = Samples(np.empty((0, domain.grid.ndim)), np.empty(0), np.empty(0), np.empty(0, dtype=int))
    else:
        samples = clean(samples, is_categorical=section.is_categorical)
        samples = _decluster(samples, section, domain or domain_around(samples.coords))
    transform, scores = _fit_transform(section, samples, generator(seed, name, "ties"))
    variable = Variable(name, section, samples, transform, scores, residuals=scores, image=training_image, key=key)
    if section.has_classes:
        return variable if section.method == "snesim" else _with_indicator_scores(variable)
    if mean is not None and domain:
        residuals = scores - values_at(mean, domain.grid.locate(samples.coords))
        variable = replace(variable, local_mean=mean, residuals=residuals)
    if secondary is not None and domain:
        variable = replace(variable, secondary=secondary, secondary_cells=domain.grid.locate(samples.coords))
    return variable


def indicators_of(variable: Variable) -> Array:
    """Give a row of flags for each category, or for being at most each threshold."""
    section, values = variable.section, variable.samples.values
    if not section.is_categorical:
        return values <= np.unique(section.thresholds)[:, None]
    codes = np.unique(section.categories or values)
    if len(codes):
        check_categories(codes)
    return values == codes[:, None]


def most_even(indicators: Array) -> int:
    """Give the number of the indicator that splits the samples most evenly."""
    return int(np.argmin(np.abs(indicators.mean(axis=1) - 0.5))) if indicators.size else 0


def _with_indicator_scores(variable: Variable) -> Variable:
    indicators = indicators_of(variable)
    if not len(variable.samples):
        return variable
    flags = indicators[most_even(indicators)]
    scores = (flags - flags.mean()) / (flags.std() or 1)
    return replace(variable, scores=scores, residuals=scores)


def _decluster(samples: Samples, section: VariableKeys, domain: Domain) -> Samples:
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


def _fit_transform(section: VariableKeys, samples: Samples, random: np.random.Generator) -> tuple[Transform, Array]:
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
