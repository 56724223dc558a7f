"""A variable within facies. Each facies has its own histogram, and one residual serves them all."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geodask.errors import InputError, abbreviate, counted, suggest, warn
from geodask.inputs.keys import GridFileSection
from geodask.kriging.fields import values_at
from geodask.model.open_scores import fit_open_scores
from geodask.model.samples import Samples, rows_in, tie_order
from geodask.model.transforms import Logarithm, Shift, Stretched, Transform, fit_normal_scores
from geodask.numerics.arrays import Array
from geodask.properties.blocking.transforms import physical_limits, shaping_weights
from geodask.properties.steps import Blocked, Explained

_FEWEST_FOR_A_SHAPE = 5
_CELLS, _RELATED = 2000, 0.4


def part_name(name: str, code: float) -> str:
    return f"{name} in {code:g}"


def facies_of(variable: Explained, variables: Mapping[str, Explained]) -> Explained:
    name = variable.section.within or ""
    choices = [
        other.name for other in variables.values() if other.section.is_categorical and other.ndim == variable.ndim
    ]
    if name not in choices:
        raise InputError(f"within: {name!r} is no variable of categories on this grid. {suggest(name, choices)}")
    return variables[name]


def facies_at(places: Array, facies: Blocked) -> Array:
    """Give the category that the wells show in each cell, and NaN where they show none."""
    return np.r_[facies.samples.values, np.nan][rows_in(facies.places, places)]


def in_known_facies(variable: Explained, facies: Explained) -> tuple[Explained, Array]:
    """Give the variable without the samples that have no facies, and the facies of the others."""
    codes = facies_at(variable.places, facies)
    if lacking := np.isnan(codes).sum():
        warn(f"dropped {counted(lacking, 'sample')} with no {facies.name}.")
    return taking(variable, ~np.isnan(codes)), codes[~np.isnan(codes)]


def taking(variable: Explained, chosen: Array) -> Explained:
    scores = variable.scores[chosen]
    return replace(variable, samples=variable.samples.take(chosen), scores=scores, residuals=scores)


def tell_of_borrowing(facies: Explained, codes: Array) -> None:
    assert facies.codes is not None
    if len(codes) and (absent := [facies.name_of(code) for code in facies.codes if code not in codes]):
        warn(f"no sample lies in {facies.name} {abbreviate(absent)}, which takes its values from the others.")


def _gaussian(variable: Explained, values: Array) -> Array:
    return np.log(values) if isinstance(variable.transform, Logarithm) else values


def _anomalies(variable: Explained, samples: Samples) -> Array:
    assert variable.domain is not None
    trend = variable.trend.at(variable.domain.grid.locate(samples.coords)) if variable.trend else 0.0
    return _gaussian(variable, samples.values) - trend


def deviations_within(variable: Explained, codes: Array) -> Array:
    """Give the deviations of the samples from the means of their facies, which a thinly sampled facies borrows."""
    values = _anomalies(variable, variable.samples)
    groups = [values[codes == code] for code in np.unique(codes) if np.ptp(variable.samples.values[codes == code])]
    varied = [(group - group.mean()) * np.sqrt(len(group) / (len(group) - 1)) for group in groups]
    return np.concatenate(varied) if varied else values - values.mean()


def transform_within(
    variable: Explained, samples: Samples, deviations: Array, random: np.random.Generator, columns: Array | None = None
) -> tuple[Transform, Array]:
    values, whole = samples.values, variable.transform
    if not len(samples):
        if isinstance(whole, Shift) and not (variable.section.is_inferred or variable.is_level_known):
            whole = Shift(_level(variable, variable.samples))
        return whole, np.empty(0)
    has_own_shape = len(values) >= _FEWEST_FOR_A_SHAPE or (len(values) > 1 and not np.ptp(values))
    limits = physical_limits(variable.section, variable.samples.values)
    spread = _anomalies(variable, samples).std(ddof=1) / (deviations.std() or 1.0) if np.ptp(values) else 0.0
    if not has_own_shape:
        # The other facies count as one more degree of freedom.
        spread = spread ** (1 - 1 / len(values))
        if not isinstance(whole, Logarithm):
            spread = min(spread, _room_for(deviations, values.mean(), limits))
    if isinstance(whole, Shift | Logarithm):
        level = _level(variable, samples)
        if variable.is_level_known and spread:
            level += whole.mean - _level(variable, variable.samples)
        stretched = Stretched(type(whole)(level), float(spread))
        return stretched, stretched.forward(values)
    if has_own_shape and not variable.section.is_inferred:
        bounds = limits if variable.section.bounds and np.ptp(values) else None
        return fit_normal_scores(values, samples.weights, tie_order(samples, random), bounds)
    if has_own_shape:
        weights = shaping_weights(variable.section, samples)
        return fit_open_scores(values, tie_order(samples, random), limits, columns=columns, weights=weights)
    borrowed = np.r_[values, values.mean() + spread * deviations]
    transform, scores = fit_open_scores(borrowed, random.random(len(borrowed)), limits)
    return transform, scores[: len(values)]


def _level(variable: Explained, samples: Samples) -> float:
    """The posterior allows for clusters and for a trend itself. A level that is taken as known must do so here."""
    if variable.section.is_inferred or not np.ptp(samples.values):
        return float(_gaussian(variable, samples.values).mean())
    return float(np.average(_anomalies(variable, samples), weights=samples.weights))


def _room_for(deviations: Array, mean: float, limits: tuple[float, float]) -> float:
    """Give the most by which the deviations can be multiplied and stay within the limits. Clipping moves the mean."""
    if not np.ptp(deviations):
        return 1.0
    return 0.95 * float(min((limits[0] - mean) / deviations.min(), (limits[1] - mean) / deviations.max()))


def follows_grid(facies: Blocked, entry: GridFileSection, values: Array) -> bool:
    """Tell whether facies are simulated with a grid, or by maps of probability that were made from it."""
    if entry in facies.section.partners:
        return True
    cells = facies.domain.some_cells(_CELLS) if facies.domain else np.empty((0, 3), dtype=np.int64)
    own, maps = values_at(values, cells), [values_at(each, cells) for each in facies.probability_maps.values()]
    return any(np.ptp(own) and np.ptp(each) and abs(np.corrcoef(own, each)[0, 1]) > _RELATED for each in maps)


def is_constant(transform: Transform) -> bool:
    return not np.ptp(transform.backward(np.array([-4.0, 4.0])))


def share_between_facies(variable: Explained, facies: Explained) -> float:
    """Give the share of the samples' variance that their facies explain, beyond what chance would."""
    codes = facies_at(variable.places, facies)
    values = variable.samples.values[~np.isnan(codes)]
    groups = np.unique(codes[~np.isnan(codes)], return_inverse=True)[1]
    counts = np.bincount(groups)
    if len(values) < len(counts) + _FEWEST_FOR_A_SHAPE or not np.ptp(values):
        return 0.0
    left = values - (np.bincount(groups, values) / counts)[groups]
    return float(1 - left.var(ddof=len(counts)) / values.var(ddof=1))
