"""A variable within facies. Each facies has its own histogram.

Under the posterior the facies are strata, and one residual serves them all. Otherwise the variable is split into one
part for each facies, with a variogram and a field of its own.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geodask.errors import InputError, abbreviate, counted, suggest, warn
from geodask.model.open_scores import fit_open_scores
from geodask.model.samples import Samples, rows_in, tie_order
from geodask.model.transforms import Logarithm, NormalScore, Shift, Stretched, Transform, fit_normal_scores
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.stages.samples.transforms import fit_transform, physical_limits, shaping_weights
from geodask.stages.samples.variable import Variable
from geodask.stages.variograms.keys import VariogramSection

_FEWEST_TO_RESAMPLE, _FEWEST_FOR_A_SHAPE = 3, 5
_NO_VARIOGRAM = VariogramSection(nugget=1.0)


def part_name(name: str, code: float) -> str:
    return f"{name} in {code:g}"


def facies_of(variable: Variable, variables: Mapping[str, Variable]) -> Variable:
    name = variable.section.within or ""
    choices = [
        other.name for other in variables.values() if other.section.is_categorical and other.ndim == variable.ndim
    ]
    if name not in choices:
        raise InputError(f"within: {name!r} is no variable of categories on this grid. {suggest(name, choices)}")
    return variables[name]


def facies_at(places: Array, facies: Variable) -> Array:
    """Give the category that the wells show in each cell, and NaN where they show none."""
    return np.r_[facies.samples.values, np.nan][rows_in(facies.places, places)]


def in_known_facies(variable: Variable, facies: Variable) -> tuple[Variable, Array]:
    """Give the variable without the samples that have no facies, and the facies of the others."""
    codes = facies_at(variable.places, facies)
    if lacking := np.isnan(codes).sum():
        warn(f"dropped {counted(lacking, 'sample')} with no {facies.name}.")
    return taking(variable, ~np.isnan(codes)), codes[~np.isnan(codes)]


def taking(variable: Variable, chosen: Array) -> Variable:
    scores = variable.scores[chosen]
    return replace(variable, samples=variable.samples.take(chosen), scores=scores, residuals=scores)


def split_by_facies(variable: Variable, facies: Variable, seed: int) -> tuple[Variable, list[Variable]]:
    section, (placed, codes), parts = variable.section, in_known_facies(variable, facies), []
    assert facies.codes is not None
    if section.variograms and len(section.variograms) != len(facies.codes):
        raise InputError(f"variograms needs {len(facies.codes)} models, one for each of {facies.name}'s categories.")
    for number, code in enumerate(facies.codes.tolist()):
        variogram = section.variograms[number] if section.variograms else section.variogram
        own = section.model_copy(update={"variogram": variogram, "variograms": None, "mean_uncertainty": None})
        part = replace(taking(placed, codes == code), name=part_name(variable.name, code), section=own)
        parts.append(replace(_with_own_histogram(part, placed, codes, seed), whole=variable.name, code=code))
    varied = [part for part in parts if not is_constant(part.transform)] or parts
    pooled = np.vstack([part.samples.coords for part in varied]), np.concatenate([part.scores for part in varied])
    parts = [replace(part, pooled=pooled) for part in parts]
    tell_of_borrowing(facies, codes)
    return replace(variable, parts={part.code: part.name for part in parts}), parts


def tell_of_borrowing(facies: Variable, codes: Array) -> None:
    assert facies.codes is not None
    if len(codes) and (absent := [facies.name_of(code) for code in facies.codes if code not in codes]):
        warn(f"no sample lies in {facies.name} {abbreviate(absent)}, which takes its values from the others.")


def _with_own_histogram(part: Variable, whole: Variable, codes: Array, seed: int) -> Variable:
    """A facies with few samples borrows its histogram's shape, and is not resampled. A constant one stays so."""
    values, random = part.samples.values, generator(seed, part.name, "ties")
    is_flat = len(values) > 1 and not np.ptp(values)
    if is_flat or len(values) < _FEWEST_TO_RESAMPLE:
        part = replace(part, section=part.section.model_copy(update={"histogram_uncertainty": "none"}))
    if is_flat:
        transform, scores = fit_normal_scores(values, np.ones(len(values)), random.random(len(values)), None)
        plain = part.section.model_copy(update={"variogram": _NO_VARIOGRAM, "variogram_uncertainty": None})
        return replace(part, section=plain, transform=transform, scores=scores, residuals=scores, trend=None)
    if len(values) < _FEWEST_FOR_A_SHAPE and (isinstance(whole.transform, NormalScore) or not len(values)):
        deviations = deviations_within(whole, codes) if len(values) else values
        borrowed, scores = transform_within(whole, part.samples, deviations, random)
        return replace(part, transform=borrowed, scores=scores, residuals=scores)
    return _transformed_alone(part, whole, seed)


def _transformed_alone(part: Variable, whole: Variable, seed: int) -> Variable:
    """The weights stay those of the whole variable, which saw every well.

    A mean that the study gives is that of all the facies together, and each lies as far from it as its samples say.
    """
    samples = replace(part.samples, weights=part.samples.weights / part.samples.weights.mean())
    if part.section.mean is not None and isinstance(part.transform, Shift | Logarithm):
        own, of_all = (float(np.average(each.scores, weights=each.samples.weights)) for each in (part, whole))
        transform, scores = replace(part.transform, mean=part.transform.mean + own - of_all), part.scores - own + of_all
        return replace(part, samples=samples, transform=transform, scores=scores, residuals=scores)
    fitted, scores = fit_transform(part.section, samples, generator(seed, part.name, "ties"), None)
    return replace(part, samples=samples, transform=fitted, scores=scores, residuals=scores)


def _gaussian(variable: Variable, values: Array) -> Array:
    return np.log(values) if isinstance(variable.transform, Logarithm) else values


def _anomalies(variable: Variable, samples: Samples) -> Array:
    assert variable.domain is not None
    trend = variable.trend.at(variable.domain.grid.locate(samples.coords)) if variable.trend else 0.0
    return _gaussian(variable, samples.values) - trend


def deviations_within(variable: Variable, codes: Array) -> Array:
    """Give the deviations of the samples from the means of their facies, which a thinly sampled facies borrows."""
    values = _anomalies(variable, variable.samples)
    groups = [values[codes == code] for code in np.unique(codes) if np.ptp(variable.samples.values[codes == code])]
    varied = [(group - group.mean()) * np.sqrt(len(group) / (len(group) - 1)) for group in groups]
    return np.concatenate(varied) if varied else values - values.mean()


def transform_within(
    variable: Variable, samples: Samples, deviations: Array, random: np.random.Generator, columns: Array | None = None
) -> tuple[Transform, Array]:
    values, whole = samples.values, variable.transform
    if not len(samples):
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
        level = float(_gaussian(variable, values).mean())
        if variable.is_level_known and spread:
            level += whole.mean - float(_gaussian(variable, variable.samples.values).mean())
        stretched = Stretched(type(whole)(level), float(spread))
        return stretched, stretched.forward(values)
    if has_own_shape:
        weights = shaping_weights(variable.section, samples) if variable.section.is_inferred else None
        return fit_open_scores(values, tie_order(samples, random), limits, columns=columns, weights=weights)
    borrowed = np.r_[values, values.mean() + spread * deviations]
    transform, scores = fit_open_scores(borrowed, random.random(len(borrowed)), limits)
    return transform, scores[: len(values)]


def _room_for(deviations: Array, mean: float, limits: tuple[float, float]) -> float:
    """Give the most by which the deviations can be multiplied and stay within the limits. Clipping moves the mean."""
    if not np.ptp(deviations):
        return 1.0
    return 0.95 * float(min((limits[0] - mean) / deviations.min(), (limits[1] - mean) / deviations.max()))


def is_constant(transform: Transform) -> bool:
    return not np.ptp(transform.backward(np.array([-4.0, 4.0])))


def share_between_facies(variable: Variable, facies: Variable) -> float:
    """Give the share of the samples' variance that their facies explain, beyond what chance would."""
    codes = facies_at(variable.places, facies)
    values = variable.samples.values[~np.isnan(codes)]
    groups = np.unique(codes[~np.isnan(codes)], return_inverse=True)[1]
    counts = np.bincount(groups)
    if len(values) < len(counts) + _FEWEST_FOR_A_SHAPE or not np.ptp(values):
        return 0.0
    left = values - (np.bincount(groups, values) / counts)[groups]
    return float(1 - left.var(ddof=len(counts)) / values.var(ddof=1))
