"""Fitting the transform between a variable's values and its scores."""

import math

import numpy as np

from geodask.errors import InputError, counted, warn
from geodask.model.distributions import weighted_moments
from geodask.model.open_scores import OpenScore, fit_open_scores
from geodask.model.samples import Samples, tie_order
from geodask.model.transforms import Logarithm, NormalScore, Shift, Transform, fit_normal_scores
from geodask.model.units import FRACTIONS
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection

_FEW_SAMPLES = 5


def is_ranked(section: VariableSection, samples: Samples) -> bool:
    return section.transform in (None, "normal_score", "indicator") and len(samples) > 0


def fit_transform(
    section: VariableSection, samples: Samples, random: np.random.Generator, mean: float | None
) -> tuple[Transform, Array]:
    """Give the transform and the samples' scores. `mean` is that which the study gives, or that of its trend."""
    values = samples.values
    if section.is_categorical or (section.method == "kriging" and section.transform != "log"):
        centre = Shift(float(values.mean()) if section.method == "kriging" else 0.0)
        return centre, centre.forward(values)
    if is_ranked(section, samples):
        if mean is not None:
            raise InputError('mean goes with transform = "none" or "log"; normal scores take it from the data.')
        return _normal_scores(section, samples, random)
    if section.bounds:
        warn("bounds limit the tails of normal scores only, and are not used here.")
    transform: Transform
    if section.transform == "log":
        if np.any(values <= 0):
            raise InputError(
                f'transform = "log" needs values above 0, unlike {samples.name_rows(values <= 0)}. Use "normal_score".'
            )
        own_mean = weighted_moments(np.log(values), samples.weights)[0] if len(samples) else 0.0
        transform = Logarithm(own_mean if mean is None else mean)
    elif section.is_inferred:
        transform = Shift(float(values.mean()) if mean is None else mean)
    else:
        transform = Shift(mean or 0.0)
        if (
            mean is None
            and not section.within
            and len(samples) > _FEW_SAMPLES
            and abs(values.mean()) > 2 * values.std()
        ):
            warn(f"the mean is taken as 0, but the samples average {values.mean():.4g}. Give mean.")
    return transform, transform.forward(values)


def open_scores(
    section: VariableSection, samples: Samples, random: np.random.Generator, columns: Array | None = None
) -> tuple[OpenScore, Array]:
    """Give the posterior's normal scores. `columns` are the terms that explain the samples."""
    limits, weights = physical_limits(section, samples.values), shaping_weights(section, samples)
    ties, spread = tie_order(samples, random), _spread_of_analogue(section)
    return fit_open_scores(samples.values, ties, limits, spread, columns=columns, weights=weights)


def _spread_of_analogue(section: VariableSection) -> float:
    return math.sqrt(math.prod(section.prior.std)) if section.prior and section.prior.std else 0.0


def shaping_weights(section: VariableSection, samples: Samples) -> Array | None:
    """Declustering shapes the posterior's histogram. Its level comes from the likelihood, which allows for clusters."""
    return None if section.declustering == "none" else samples.weights


def _normal_scores(
    section: VariableSection, samples: Samples, random: np.random.Generator
) -> tuple[NormalScore, Array]:
    values = samples.values
    if section.is_inferred:
        if not np.ptp(values) and not _spread_of_analogue(section):
            warn(f"every sample is {values[0]:g}, so every cell is too, with no uncertainty. Give prior.std.")
        return open_scores(section, samples, random)
    bounds = (section.bounds[0], section.bounds[1]) if section.bounds else None
    transform, scores = fit_normal_scores(values, samples.weights, tie_order(samples, random), bounds)
    _warn_of_poor_histogram(samples, transform)
    return transform, scores


def physical_limits(section: VariableSection, values: Array) -> tuple[float, float]:
    """What is never negative stays so, and a fraction stays below 1. Values from 0 to 1 with no unit are fractions."""
    if section.bounds:
        return section.bounds[0], section.bounds[1]
    unit = section.unit.strip().lower()
    if unit in FRACTIONS and values.max() * FRACTIONS[unit] <= 1.5:
        return min(0.0, values.min()), max(1 / FRACTIONS[unit], values.max())  # logs overshoot a little
    if values.min() < 0:
        return -math.inf, math.inf
    return 0.0, 1.0 if not unit and values.max() <= 1 else math.inf


def _warn_of_poor_histogram(samples: Samples, transform: NormalScore) -> None:
    if transform.values[0] == transform.values[-1]:
        cause = "there is only one sample," if len(samples) == 1 else "the column is constant at"
        warn(
            f"{cause} {samples.values[0]:g}, so every cell gets that value and the range shows no "
            'uncertainty. Give bounds, or transform = "none" with a mean and a sill.'
        )
    elif len(samples) < _FEW_SAMPLES:
        warn(f"a histogram from only {counted(len(samples), 'sample')} says little; the range will be too narrow.")
