"""Preparing an indicator or a multiple-point simulation, and the proportions that its realizations aim at."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geodask.errors import InputError, warn
from geodask.inference.posterior import SHAPES, DrawnShapes, draw_shapes
from geodask.inference.probes import extent_and_probes
from geodask.inference.regression import RegressionPrior
from geodask.inference.shapes import Normal
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import for_inference, stream_key
from geodask.properties.blocking.samples import indicators_of, is_well_seen, most_even, standardized
from geodask.properties.classes.drafts import Draft, Simulation, Subject
from geodask.properties.estimates.builder import EstimatorBuilder, KrigingData
from geodask.properties.inferring.priors import shape_prior
from geodask.properties.inferring.variograms import has_drawn_variogram
from geodask.properties.models import build_variogram
from geodask.simulation.alternating import Alternating
from geodask.simulation.indicator import DEFAULT_NEIGHBOURS, Classes, IndicatorProbabilityField, SequentialIndicator
from geodask.simulation.method import Problem
from geodask.simulation.snesim import DEFAULT_STEERING, Snesim
from geodask.uncertainty.resampling import thin_evenly
from geodask.uncertainty.shares import DrawnShares, bootstrap_counts, field_counts, image_correlations, kriged_counts

# Given proportions count as this many independent samples. So do a training image's, where there are no wells.
_ANALOGUE = 20.0
_MOST_FOR_SHARES = 1500
# An indicator's variance is nearly fixed by its mean.
_OF_AN_INDICATOR = RegressionPrior(np.zeros(1), np.full(1, 3.0), Normal(0.1, 0.2))


def _problem(subject: Subject, default_neighbours: int | None = None) -> Problem:
    section, grid = subject.variable.section, subject.tiling.domain.grid
    neighbours = grid.size + len(subject.cells) if section.neighbours == "all" else section.neighbours
    return Problem(grid, subject.variable.model, subject.cells, subject.tiling.tile, neighbours or default_neighbours)


def _drawn(subject: Subject, counts: Sequence[Array]) -> DrawnShares:
    return DrawnShares(np.array(counts), stream_key(subject.seed, subject.variable.name, "shares"))


def _mean(targets: DrawnShares) -> Array:
    return (targets.counts / targets.counts.sum(axis=1, keepdims=True)).mean(axis=0)


def draft_pfield(subject: Subject) -> Draft:
    variable, grid = subject.variable, subject.tiling.domain.grid
    given = variable.section.probability_variogram
    problem = replace(_problem(subject), probability_model=build_variogram(given, grid.ndim) if given else None)
    builder = EstimatorBuilder(variable, KrigingData(np.empty((len(variable.samples), 0))), np.array(grid.origin), grid)
    method = IndicatorProbabilityField(problem, builder.indicators("simple"))
    warn("pfield makes the samples local extremes and overstates continuity.")
    return Draft([], lambda _: Simulation(method, subject.sampled_shares()))


def draft_snesim(subject: Subject) -> Draft:
    section, image, problem = subject.variable.section, subject.variable.image, _problem(subject)
    assert image is not None
    if (problem.grid.ndim == 2 and len(image) > 1) or min(image.shape[1:]) < 5 or (problem.neighbours or 0) > 200:
        raise InputError(
            "the training image must have the grid's axes and 5 cells across, and neighbours be at most 200."
        )
    image, given = np.searchsorted(subject.edges, image), subject.given_shares()
    shares = np.bincount(image.ravel(), minlength=subject.count) / image.size if given is None else given
    targets = _field_targets(subject, image, shares, is_given=given is not None)
    steering = DEFAULT_STEERING if section.steering is None else section.steering
    method = Snesim(problem, image, shares, section.multigrids, steering)
    return Draft([], lambda _: Simulation(method, _mean(targets) if targets else shares, targets))


def _field_targets(subject: Subject, image: Array, shares: Array, *, is_given: bool) -> DrawnShares | None:
    """SNESIM is held to its target, so that must be the field's own share, which the wells inform in any case."""
    box, is_uncertain = subject.tiling.domain.grid.box, subject.variable.section.histogram_uncertainty != "none"
    rows = np.flatnonzero(box.holds(subject.cells))
    if not is_uncertain and (is_given or not len(rows)):
        return None
    rows = rows[thin_evenly(subject.cells[rows], _MOST_FOR_SHARES)]
    level = is_uncertain * (1 / _ANALOGUE if is_given or not len(rows) else 1.0)
    cells, indicators = subject.cells[rows], subject.indicators[:, rows]
    return _drawn(subject, [field_counts(image_correlations(image), box, cells, indicators, shares, level)])


def draft_sis(subject: Subject) -> Draft:
    variable = subject.variable
    if not has_drawn_variogram(variable):
        return Draft([], lambda _: _sis(subject, [variable.class_models]))
    indicators = indicators_of(variable)
    evenest = most_even(indicators)
    if not indicators.shape[1] or len(np.unique(indicators[evenest])) < 2:
        raise InputError(
            'variogram: the samples show no two classes to infer it from. Give a model, or method = "plurigaussian".'
        )
    # A category with too few samples for a variogram of its own borrows that of the most even indicator.
    has_own = variable.section.is_categorical and subject.count > 2
    sources = [n if is_well_seen(flags) else evenest for n, flags in enumerate(indicators)] if has_own else [evenest]
    distinct = sorted(set(sources))

    def finish(drawn: list[DrawnShapes]) -> Simulation:
        by_class = [drawn[distinct.index(source)].models for source in sources]
        return _sis(subject, list(zip(*by_class, strict=True)))

    return Draft([_shape_drawer(subject, indicators[source], source) for source in distinct], finish)


def _shape_drawer(subject: Subject, flags: Array, number: int) -> partial[DrawnShapes]:
    variable, domain = subject.variable, subject.tiling.domain
    extent, probes = extent_and_probes(domain)
    points, columns = variable.places * domain.grid.steps, np.column_stack([np.ones(len(flags)), standardized(flags)])
    random = for_inference(variable.name, "shapes", number)
    return partial(
        draw_shapes, shape_prior(variable, extent), _OF_AN_INDICATOR, points, columns, probes, SHAPES, random
    )


def _sis(subject: Subject, turns: Sequence[Sequence[Variogram]]) -> Simulation:
    """Each turn has one model for all the classes, or one for each."""
    section, given = subject.variable.section, subject.given_shares()
    targets = None if section.histogram_uncertainty == "none" else _drawn(subject, [_counts(subject, t) for t in turns])
    if targets:
        shares = _mean(targets)
    elif given is None:
        shares = subject.sampled_shares()
    else:
        shares = given
    # A problem has one model, so that of the most even indicator stands for its turn.
    if section.is_categorical:
        evenest = int(np.argmin(np.abs(shares - 0.5)))
    else:
        evenest = most_even(indicators_of(subject.variable))
    leads = [models[evenest % len(models)] for models in turns]
    classes = {
        lead: Classes(shares, list(models), not section.is_categorical, section.steering != 0)
        for lead, models in zip(leads, turns, strict=True)
    }
    problem = replace(_problem(subject, DEFAULT_NEIGHBOURS), model=leads[0])
    kind = partial(_sis_of_turn, classes)
    return Simulation(Alternating(problem, leads, kind) if len(turns) > 1 else kind(problem), shares, targets)


def _sis_of_turn(classes: Mapping[Variogram, Classes], problem: Problem) -> SequentialIndicator:
    return SequentialIndicator(problem, classes[problem.model])


def _counts(subject: Subject, models: Sequence[Variogram]) -> Array:
    """Give the Dirichlet counts from which the realizations draw their target proportions."""
    variable, given = subject.variable, subject.given_shares()
    before = np.full(subject.count, 1 / subject.count) if given is None else _ANALOGUE * given
    if not len(variable.samples):
        return before
    rows = thin_evenly(variable.places, _MOST_FOR_SHARES)
    points = variable.places[rows] * subject.tiling.domain.grid.steps
    indicators = np.searchsorted(subject.edges, variable.samples.values[rows]) == np.arange(subject.count)[:, None]
    if variable.section.histogram_uncertainty == "posterior":
        return before + kriged_counts(models, points, indicators)
    counts = bootstrap_counts(models, points, indicators, variable.samples.weights[rows])
    return counts if given is None else before + counts
