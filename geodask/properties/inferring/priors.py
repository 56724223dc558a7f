"""From a variable, its field and what an analogue says, to the priors of its model."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from geodask.errors import InputError
from geodask.inference.regression import RegressionPrior
from geodask.inference.shapes import FACIES, PROPERTIES, Normal, ShapePrior
from geodask.model.transforms import NormalScore
from geodask.numerics.arrays import Array
from geodask.properties.explaining.coefficients import score_deviation
from geodask.properties.keys.uncertainty import PriorSection
from geodask.properties.models import is_fitted
from geodask.properties.steps import Inferred
from geodask.simulation.terms import Constant, InCategory, OnGrid, Parent, SlopeInStrata, Term

# In standard deviations of the scores. The first two are so wide that two samples outweigh them.
_LEVEL, _LOG_SCALE = 10.0, 1.5
_SLOPE, _SLOPE_OF_GRID, _LEAST_SEEN = 0.7, 1.0, 0.4
# A trend in the variable's own unit, or a line that was fitted, is expected to hold as it is.
_TREND = Normal(1.0, 0.5)
_NORMAL = ndtri((np.arange(200) + 0.5) / 200)


def _logarithms(pair: list[float] | None) -> Normal | None:
    return Normal.between(math.log(pair[0]), math.log(pair[1])) if pair else None


def shape_prior(variable: Inferred, extent: Array) -> ShapePrior:
    """`extent` is the field's size along x, y and z."""
    given = variable.section.prior or PriorSection()
    if given.vertical_range and variable.ndim == 2:
        raise InputError("prior.vertical_range: this variable lies in a plane. Remove it.")
    width, thickness = float(extent[:2].mean()), float(extent[2]) if variable.ndim == 3 else None
    ranges = _logarithms(given.range), _logarithms(given.vertical_range)
    family = FACIES if variable.section.method == "plurigaussian" else PROPERTIES
    return ShapePrior.for_field(width, thickness, *ranges, family=family)


def regression_prior(variable: Inferred, variables: Mapping[str, Inferred]) -> RegressionPrior:
    section, deviation = variable.section, score_deviation(variable)
    given = section.prior or PriorSection()
    if (given.range or given.vertical_range) and section.variogram != "auto":
        raise InputError('prior: ranges go with variogram = "auto". Remove them, or the variogram.')
    if (given.mean or given.std) and variable.by_facies:
        raise InputError("prior: each facies has its own mean and std, so one for all cannot be given. Remove them.")
    log_scale = Normal(math.log(deviation), _LOG_SCALE)
    if not (is_fitted(section.variogram) or isinstance(variable.transform, NormalScore)):
        log_scale = Normal(math.log(variable.model.sill) / 2, _LOG_SCALE)
    if spread := _logarithms(given.std):
        log_scale = spread.shifted(-math.log(_values_for_a_score(variable, deviation)))
    priors = [
        Normal(known, 0.0) if math.isfinite(known) else _coefficient(term, variable, variables, deviation)
        for term, known in zip(variable.terms, variable.coefficients, strict=True)
    ]
    if given.mean:
        priors[0] = Normal.between(*(_level_for(variable, mean, math.exp(log_scale.mean)) for mean in given.mean))
    means, deviations = np.array(priors).T
    return RegressionPrior(means, deviations, log_scale)


def _coefficient(term: Term, variable: Inferred, variables: Mapping[str, Inferred], deviation: float) -> Normal:
    if isinstance(term, Constant | InCategory):
        return Normal(0.0, _LEVEL * deviation)
    if isinstance(term, SlopeInStrata) or (isinstance(term, OnGrid) and term.is_in_own_unit):
        return _TREND
    if isinstance(term, OnGrid):
        return Normal(0.0, _slope_of_grid(term, variable) * max(deviation, float(variable.scores.std())))
    return Normal(0.0, _SLOPE * deviation / (score_deviation(variables[term.label]) if isinstance(term, Parent) else 1))


def _slope_of_grid(term: OnGrid, variable: Inferred) -> float:
    """Wells that see little of a grid's range show little of the variable's, so the slope is steep in their units.

    Where they see none of it, as with a flag that none has met, its whole range may make about one deviation.
    """
    if (seen := float(term.at(variable.places).std())) > 1e-6:
        return _SLOPE_OF_GRID / max(seen, _LEAST_SEEN)
    return 1 / float(np.ptp(term.values))


def _values_for_a_score(variable: Inferred, deviation: float) -> float:
    """Give how much the values change for one unit of the scores."""
    return float(variable.transform.backward(deviation * _NORMAL).std() / deviation)


def _level_for(variable: Inferred, mean: float, scale: float) -> float:
    """Give the mean score at which the values have this mean."""
    levels = scale * np.sinh(np.linspace(-12, 12, 2001)) / 4
    with np.errstate(over="ignore"):
        means = variable.transform.backward(levels[:, None] + scale * _NORMAL).mean(axis=1)
    if not means[0] < mean < means[-1]:
        raise InputError(
            f"prior.mean: {mean:g} is out of this variable's reach, which is {means[0]:g} to {means[-1]:g}. "
            "Check its unit, and bounds."
        )
    return float(np.interp(mean, means, levels))
