"""One variable's samples: blocked, weighted and transformed."""

from dataclasses import replace

import numpy as np

from geodask.errors import InputError, abbreviate, note, warn
from geodask.model.declustering import cell_weights, polygonal_weights, usual_cell_size
from geodask.model.domain import Domain, domain_around
from geodask.model.samples import Samples, block, clean
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.properties.blocking.grids import NO_GRIDS, Grids
from geodask.properties.blocking.rules import check_categories, check_keys
from geodask.properties.blocking.transforms import fit_transform, is_ranked
from geodask.properties.keys.variable import DeclusteringSection, VariableSection
from geodask.properties.steps import Blocked, InZone
from geodask.simulation.terms import OnGrid

# How far blocking may lower a category's proportion before there is a note, and before there is a warning.
_NOTABLE_LOSS, _LARGE_LOSS = 0.03, 0.06
_FEWEST_IN_A_CLASS = 10


def block_samples(
    name: str,
    section: VariableSection,
    samples: Samples | None,
    domain: Domain | None,
    seed: int,
    *,
    key: str | None = None,
    on_points: bool = False,
    in_zone: InZone | None = None,
    grids: Grids = NO_GRIDS,
) -> Blocked:
    """Clean, block, decluster and transform a variable's samples. It needs samples or a domain, or both."""
    check_keys(section, samples is not None)
    gridded, mean = None if on_points else domain, grids.mean
    if samples is None:
        assert domain is not None
        readings = samples = Samples(np.empty((0, domain.grid.ndim)), np.empty(0), np.empty(0), np.empty(0, dtype=int))
    else:
        readings = samples = clean(samples, is_categorical=section.is_categorical)
        if gridded and section.method != "kriging":
            samples = block(samples, gridded.grid.locate(samples.coords), is_categorical=section.is_categorical)
        if section.is_categorical:
            warn_of_thin_beds(readings, samples, section.names)
        samples = _decluster(samples, section, domain or domain_around(samples.coords))
    if section.is_inferred and len(samples) < 2:
        raise InputError(
            "the posterior needs samples in two cells or more. Add a well; or give a variogram and "
            'histogram_uncertainty = "none", with transform = "none" and a mean.'
        )
    level = section.mean if isinstance(section.mean, float) else None
    trend = None
    ranked_trend = mean if section.is_gaussian and is_ranked(section, samples) else None
    if mean is not None and gridded and ranked_trend is None:
        level, trend = _split_trend(mean, gridded)
    if trend and section.is_inferred:
        level = None  # it is drawn, so the scores may as well be centred
    transform, scores = fit_transform(section, samples, generator(seed, name, "ties"), level)
    if trend and gridded and not section.is_inferred:
        scores = scores - trend.at(gridded.grid.locate(samples.coords))
    variable = Blocked(
        name=name,
        section=section,
        key=key,
        domain=gridded,
        in_zone=in_zone,
        readings=readings,
        samples=samples,
        transform=transform,
        scores=scores,
        residuals=scores,
        trend=trend,
        is_level_known=level is not None,
        secondaries=grids.secondaries,
        ranked_trend=ranked_trend,
        image=grids.training_image,
    )
    if section.is_categorical and gridded:
        variable = replace(variable, codes=_codes(variable), probability_maps=grids.probability_maps)
    return _with_indicator_scores(variable) if section.has_classes and section.method != "snesim" else variable


def warn_of_thin_beds(readings: Samples, blocked: Samples, names: dict[str, str]) -> None:
    codes = np.unique(readings.values)
    before, after = (np.average(each.values == codes[:, None], 1, each.weights) for each in (readings, blocked))
    lost = int(np.argmax(before - after))
    if before[lost] - after[lost] > _NOTABLE_LOSS:
        name = names.get(f"{codes[lost]:.0f}", f"category {codes[lost]:g}")
        tell = warn if before[lost] - after[lost] > _LARGE_LOSS else note
        tell(
            f"{name} is {before[lost]:.0%} of the readings but {after[lost]:.0%} of the cells, which "
            "are simulated. Thinner layers would keep more of it."
        )


def _split_trend(mean: Array, domain: Domain) -> tuple[float, OnGrid | None]:
    """Give a trend's average over the active cells, and the rest. A constant file is then the same as its number."""
    values = domain.active_values(mean)
    if not np.ptp(values):
        return float(values[0]), None
    return float(values.mean()), OnGrid("trend", (mean - values.mean()).astype(np.float32), is_in_own_unit=True)


def _codes(variable: Blocked) -> Array:
    image = variable.image
    if (variable.section.method == "snesim") != (image is not None):
        raise InputError('method = "snesim" and training_image go together. Give both, or neither.')
    section, sampled = variable.section, np.unique(variable.readings.values)
    named = np.union1d(sampled, [float(code) for code in section.names])
    codes = np.unique(section.categories or (named if image is None else image)).astype(float)
    if variable.in_zone and len(codes) == 1 and set(sampled) <= set(codes):  # a zone may be all of one facies
        return codes
    if not len(sampled) and image is None and not (len(codes) and (section.proportions or section.probability_maps)):
        raise InputError("without samples, give categories and their proportions.")
    check_categories(codes)
    for source, found in (
        ("the samples have", sampled),
        ("the training image has", np.unique(codes if image is None else image)),
    ):
        if len(strange := np.setdiff1d(found, codes)):
            listed = abbreviate(f"{code:g}" for code in codes)
            raise InputError(f"{source} the code {strange[0]:g}, which is not among {listed}. Correct it.")
    if section.categories and list(codes) != section.categories:
        raise InputError(f"categories must rise, each once, not {section.categories}.")
    return codes


def indicators_of(variable: Blocked) -> Array:
    """Give a row of flags for each category, or for being at most each threshold."""
    section, values = variable.section, variable.samples.values
    if not section.is_categorical:
        return values <= np.unique(section.thresholds)[:, None]
    codes = np.unique(section.categories or variable.readings.values) if variable.codes is None else variable.codes
    if len(codes) and variable.codes is None:
        check_categories(codes)
    return values == codes[:, None]


def most_even(indicators: Array) -> int:
    """Give the number of the indicator that splits the samples most evenly."""
    return int(np.argmin(np.abs(indicators.mean(axis=1) - 0.5))) if indicators.size else 0


def is_well_seen(flags: Array) -> bool:
    return bool(min(flags.sum(), (~flags).sum()) >= _FEWEST_IN_A_CLASS)


def standardized(flags: Array) -> Array:
    return (flags - flags.mean()) / (flags.std() or 1)


def _with_indicator_scores(variable: Blocked) -> Blocked:
    indicators = indicators_of(variable)
    if not len(variable.samples):
        return variable
    scores = standardized(indicators[most_even(indicators)])
    return replace(variable, scores=scores, residuals=scores)


def _decluster(samples: Samples, section: VariableSection, domain: Domain) -> Samples:
    rule, weights = section.declustering, samples.weights
    if isinstance(rule, DeclusteringSection):
        if (rule.column is None) == (rule.cell_size is None):
            raise InputError("declustering: give either column or cell_size.")
        if rule.cell_size:
            weights = cell_weights(samples.coords, rule.cell_size)
    elif rule == "cell":
        weights = cell_weights(samples.coords, usual_cell_size(samples.coords))
    elif rule == "polygonal":
        active = domain.covers if domain.is_masked else None
        weights = polygonal_weights(samples.coords, *domain.grid.corners, active=active)
    # A weight of exactly 0 would give the lowest or highest sample an infinite score.
    weights = np.maximum(weights / weights.mean(), 1e-4)
    return replace(samples, weights=weights / weights.mean())
