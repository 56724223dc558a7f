"""One variable: its samples, blocked, weighted and transformed, and what the later stages learn of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, abbreviate, note, suggest, warn
from geodask.geometry.blocking import BlockedLog
from geodask.inference.posterior import Posterior
from geodask.io.tables.table import label
from geodask.model.declustering import cell_weights, decluster_by_cells, polygonal_weights
from geodask.model.domain import Domain, domain_around
from geodask.model.samples import Samples, block, clean
from geodask.model.transforms import Transform
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.simulation.gaussian_field import ByFacies
from geodask.simulation.terms import OnGrid, Term
from geodask.stages.samples.keys import DeclusteringSection, VariableKeys
from geodask.stages.samples.rules import check_categories, check_keys
from geodask.stages.samples.transforms import fit_transform, is_ranked

_PURE_NUGGET = Variogram(1.0)
# How far blocking may lower a category's proportion before there is a note, and before there is a warning.
_NOTABLE_LOSS, _LARGE_LOSS = 0.03, 0.06
_FEWEST_IN_A_CLASS = 10


class InZone(NamedTuple):
    """The place of a variable that is one zone's part of a field's."""

    variable: str
    zone: str
    log: BlockedLog | None


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    section: Any  # with the variable's keys of every stage
    key: str | None  # that leads a user to it in the study; None where it comes from arrays
    domain: Domain | None  # the grid on which it is simulated
    readings: Samples  # as they were read; none if the simulation is unconditional
    samples: Samples  # on a grid, one for each cell; the weights average 1
    transform: Transform
    scores: Array  # less the known trend, if there is one
    residuals: Array  # what the variogram describes
    trend: OnGrid | None = None  # from a `mean` file, about its own average
    is_level_known: bool = False  # `mean` is a number, or a file of one value
    secondaries: Sequence[Array] = ()  # the files of `correlate_with`
    ranked_trend: Array | None = None  # a `mean` file under normal scores, which is then one more secondary
    image: Array | None = None  # its training image
    codes: Array | None = None  # of its categories
    probability_maps: Mapping[str, Array] = field(default_factory=dict)
    in_zone: InZone | None = None
    zone_parts: tuple[str, ...] = ()  # of a field's variable as a whole

    # The trends stage adds these.
    terms: tuple[Term, ...] = ()
    coefficients: tuple[float, ...] = ()  # NaN where the posterior is to draw one
    explained: float = 0.0  # the share of the scores' variance that known coefficients account for
    correlations: dict[str, float] = field(default_factory=dict)  # that its values should have with its parents'
    by_facies: ByFacies | None = None  # in place of `transform`, where one residual serves all the facies
    parts: dict[float, str] = field(default_factory=dict)  # or else a variable's name for each facies
    whole: str | None = None  # of which it is such a part
    code: float = math.nan  # and in which facies
    pooled: tuple[Array, Array] | None = None  # positions and scores in all the facies, should its own not do

    # The variograms and posterior stages add these.
    model: Variogram = _PURE_NUGGET
    other_models: list[Variogram] = field(default_factory=list)
    class_models: list[Variogram] = field(default_factory=list)  # of the indicators: one for all, or one each
    posterior: Posterior | None = None

    @property
    def ndim(self) -> int:
        return int(self.samples.coords.shape[1])

    @property
    def is_one_category(self) -> bool:
        return self.codes is not None and len(self.codes) == 1

    @property
    def places(self) -> Array:
        """Samples of two variables are at one place if these rows are equal: their cells, or else their positions."""
        return self.domain.grid.locate(self.samples.coords) if self.domain else self.samples.coords

    def name_of(self, code: float) -> str:
        return self.section.names.get(f"{code:.0f}", f"{code:.0f}")

    def code_of(self, category: int | str) -> int:
        """Give the code that a key means by a code or a name."""
        codes = [] if self.codes is None else self.codes.astype(int).tolist()
        known = {label(code): code for code in codes} | {label(self.name_of(code)): code for code in codes}
        if isinstance(category, int) and category in codes:
            return category
        if isinstance(category, str) and label(category) in known:
            return known[label(category)]
        if isinstance(category, str) and self.section.names:
            raise InputError(f"{self.name} has no {category!r}. {suggest(category, map(self.name_of, codes))}")
        raise InputError(
            f"{self.name} has no {category!r}, only {abbreviate(codes)}. If the wells missed it, list it in categories."
        )


def prepare_variable(
    name: str,
    section: Any,
    samples: Samples | None,
    domain: Domain | None,
    seed: int,
    *,
    key: str | None = None,
    on_points: bool = False,
    in_zone: InZone | None = None,
    mean: Array | None = None,
    secondaries: Sequence[Array] = (),
    training_image: Array | None = None,
    probability_maps: Mapping[str, Array] | None = None,
) -> Variable:
    """Clean, block, decluster and transform a variable's samples.

    It needs samples or a domain, or both. The arrays are the grids that its keys name.
    """
    check_keys(section, samples is not None)
    gridded = None if on_points else domain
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
    variable = Variable(
        name, section, key, gridded, readings, samples, transform, scores, residuals=scores, in_zone=in_zone
    )
    variable = replace(variable, trend=trend, secondaries=secondaries, ranked_trend=ranked_trend, image=training_image)
    variable = replace(variable, is_level_known=level is not None)
    if section.is_categorical and gridded:
        variable = replace(variable, codes=_codes(variable), probability_maps=probability_maps or {})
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


def _codes(variable: Variable) -> Array:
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


def indicators_of(variable: Variable) -> Array:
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


def _with_indicator_scores(variable: Variable) -> Variable:
    indicators = indicators_of(variable)
    if not len(variable.samples):
        return variable
    scores = standardized(indicators[most_even(indicators)])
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
