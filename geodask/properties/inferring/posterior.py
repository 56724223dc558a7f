"""Inferring each variable's model. Drawing its variograms is one task, and weighing the samples under each another."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.errors import InputError, concerning, counted, warn
from geodask.inference.levels import Levels, about_one_level
from geodask.inference.likelihood import evidence_under
from geodask.inference.posterior import EXACT, SHAPES, Allowance, DrawnShapes, Posterior, draw_shapes
from geodask.inference.probes import PROBES, extent_and_probes
from geodask.inference.regression import Evidence, RegressionPrior
from geodask.kriging.conditional import conditional_moments
from geodask.kriging.stability import stabilize
from geodask.model.spacing import even_points
from geodask.model.transforms import NormalScore
from geodask.numerics.arrays import Array, in_three_dimensions
from geodask.numerics.noise import for_inference, stream_key
from geodask.properties.explaining.facies import follows_grid
from geodask.properties.explaining.partners import informs_grids, label_of
from geodask.properties.inferring.priors import regression_prior, shape_prior
from geodask.properties.inferring.variograms import has_drawn_variogram, with_models
from geodask.properties.steps import Explained, Inferred
from geodask.simulation.terms import InCategory, OnGrid, Parent

# These were tuned on benchmarks/calibration.py, with other seeds than its own. The cost is in degrees of freedom.
_COST_OF_SCORES, _FOR_SCORES, _LEAN = 0.4, Allowance(1.3, 0.12), 0.3
# Where the logarithm of the width of P90–P10 has a larger standard deviation than this, the prior is said to decide.
_MOST_DOUBT = 0.42


class Design(NamedTuple):
    """What a variable's inference starts from."""

    points: Array  # (sample, 3)
    columns: Array  # the terms, and then the scores
    prior: RegressionPrior
    blur: Array  # for each term, the mean variance of the parent's scores that had to be estimated
    strata: tuple[Array, Array] | None = None  # where one level stands for theirs: their flags, and the other columns


def infer(explained: Mapping[str, Explained], runner: Runner, seed: int) -> dict[str, Inferred]:
    return _with_posteriors(with_models(explained, runner, seed), runner, seed)


def _with_posteriors(given: Mapping[str, Inferred], runner: Runner, seed: int) -> dict[str, Inferred]:
    variables = dict(given)
    waiting = [name for name, variable in variables.items() if variable.section.is_inferred]
    while waiting:
        ready = [name for name in waiting if not set(_unsampled_parents(variables[name])) & set(waiting)]
        variables |= _infer({name: variables[name] for name in ready}, variables, runner, seed)
        waiting = [name for name in waiting if name not in ready]
    return variables


def _unsampled_parents(variable: Inferred) -> list[str]:
    """Name the parents that must be estimated at some of the variable's samples, by a model of their own."""
    parents = [term for term in variable.terms if isinstance(term, Parent)]
    return [term.label for term in parents if np.isnan(term.at(variable.places)).any()]


def _infer(
    subjects: Mapping[str, Inferred], variables: Mapping[str, Inferred], runner: Runner, seed: int
) -> dict[str, Inferred]:
    designs, drawing = {}, {}
    for name, variable in subjects.items():
        with concerning(variable.key):
            designs[name] = _design(variable, variables)
            if has_drawn_variogram(variable):
                drawing[name] = Call(variable.key, _shape_drawer(variable, designs[name]))
    drawn = dict(zip(drawing, runner.call("Drawing variograms", list(drawing.values())), strict=True))
    shapes = {name: drawn.get(name) or _given_shapes(variable) for name, variable in subjects.items()}
    weighing = [
        Call(subjects[name].key, partial(evidence_under, model, design.points, design.columns))
        for name, design in designs.items()
        for model in shapes[name].models
    ]
    evidence, inferred = iter(runner.call("Weighing the samples", weighing)), {}
    for name, variable in subjects.items():
        models, design = shapes[name].models, designs[name]
        found = [_discounted(next(evidence), variable, design) for _ in models]
        posterior = Posterior.of(models, found, design.prior, design.blur, stream_key(seed, name, "posterior"))
        levels = Levels.of(models[0], design.points, *design.strata) if design.strata else None
        posterior = replace(posterior, allowance=_allowance(variable), levels=levels)
        with concerning(variable.key):
            _tell_if_the_prior_decides(variable, shapes[name], posterior)
        inferred[name] = _with_central_model(variable, posterior, variables)
    return inferred


def _discounted(evidence: Evidence, variable: Inferred, design: Design) -> Evidence:
    """Normal scores and the strata's levels are fitted to the very samples that they then describe."""
    cost = _COST_OF_SCORES * isinstance(variable.transform, NormalScore)
    cost += np.count_nonzero(design.strata[0].any(axis=0)) - 1 if design.strata else 0
    return evidence._replace(samples=max(evidence.samples - cost, 1.0))


def _allowance(variable: Inferred) -> Allowance:
    """What an analogue states is taken at its word."""
    if not isinstance(variable.transform, NormalScore):
        return EXACT
    prior = variable.section.prior
    return Allowance(
        EXACT.widening if prior and prior.mean else _FOR_SCORES.widening,
        EXACT.scale_error if prior and prior.std else _FOR_SCORES.scale_error,
    )


def _points(variable: Inferred) -> Array:
    """On a grid, the samples stand at the centres of their cells, as they do in the conditioning."""
    if variable.domain:
        return variable.places * variable.domain.grid.steps
    return in_three_dimensions(variable.samples.coords - variable.samples.coords.min(axis=0))


def _columns(variable: Inferred, variables: Mapping[str, Inferred]) -> tuple[Array, Array]:
    """Give the terms at the samples, and the variance of each entry. A parent is kriged where it has no sample."""
    columns = np.column_stack([term.at(variable.places) for term in variable.terms])
    variances = np.zeros_like(columns)
    for number, term in enumerate(variable.terms):
        if np.any(gaps := np.isnan(columns[:, number])):
            parent, steps = variables[term.label], variable.domain.grid.steps if variable.domain else 1.0
            known, wanted = (in_three_dimensions(places * steps) for places in (parent.places, variable.places[gaps]))
            centre = parent.scores.mean() if len(known) else 0.0
            kriged, variances[gaps, number] = conditional_moments(parent.model, known, parent.scores - centre, wanted)
            columns[gaps, number] = centre + kriged
    return columns, variances


def _design(variable: Inferred, variables: Mapping[str, Inferred]) -> Design:
    if len(variable.samples) < 2:
        raise InputError("the posterior needs two samples or more in a facies that is not constant.")
    columns, variances = _columns(variable, variables)
    in_facies = columns[:, [isinstance(term, InCategory) for term in variable.terms]]
    for number, term in enumerate(variable.terms):
        known = np.ones(len(columns), dtype=bool)
        if is_secondary := isinstance(term, OnGrid) and not term.is_in_own_unit:
            # Outside the active cells, all that is known of a secondary grid is its mean.
            known = informs_grids(variable)
            columns[~known, number] = 0.0
        is_blind = isinstance(term, OnGrid) and is_secondary and not _facies_follow(term, variable, variables)
        if is_blind or (isinstance(term, Parent) and not variables[term.label].by_facies):
            columns[known, number] = _as_if_blind_to_facies(columns[known, number], in_facies[known])
    prior = regression_prior(variable, variables)
    design = Design(_points(variable), np.column_stack([columns, variable.scores]), prior, variances.mean(axis=0))
    return _with_one_level(design, in_facies) if in_facies.size and not variable.is_level_known else design


def _with_one_level(design: Design, flags: Array) -> Design:
    """The strata's terms come first."""
    count, others = flags.shape[1], design.columns[:, flags.shape[1] :]
    columns = np.column_stack([np.ones(len(flags)), about_one_level(others, flags)])
    kept = np.r_[0, count : len(design.blur)]
    prior = design.prior._replace(means=design.prior.means[kept], deviations=design.prior.deviations[kept])
    return Design(design.points, columns, prior, design.blur[kept], (flags, others))


def _facies_follow(term: OnGrid, variable: Inferred, variables: Mapping[str, Inferred]) -> bool:
    """Tell whether what makes the variable's strata is simulated with one of its secondary grids."""
    own = [entry for entry in variable.section.partners if not isinstance(entry, str) and label_of(entry) == term.label]
    cuts = variable.by_facies.cuts if variable.by_facies else ()
    makers = [
        variables[name] for name in (variable.section.within or "", *(cut.parent for cut in cuts)) if name in variables
    ]
    return any(follows_grid(maker, entry, term.values) for entry in own for maker in makers)


def _as_if_blind_to_facies(column: Array, in_facies: Array) -> Array:
    """Give a term its overall mean and spread in every facies, since the facies are simulated without regard to it.

    Seismic is brighter and more even in the wells' sand than it will be in the simulated sand, whose porosity would
    come out too low and too varied.
    """
    counts = in_facies.sum(axis=0)
    if (seen := np.count_nonzero(counts)) < 2 or len(column) <= seen:
        return column
    within = column - in_facies @ (column @ in_facies / np.maximum(counts, 1))
    if (spread := within.std(ddof=seen)) > 1e-6 * column.std():
        within *= max(1.0, column.std(ddof=1) / spread)
    return column.mean() + within


def _shape_drawer(variable: Inferred, design: Design) -> partial[DrawnShapes]:
    if domain := variable.domain:
        extent, probes = extent_and_probes(domain)
    else:
        extent = np.ptp(design.points, axis=0)
        probes = even_points(PROBES, 3) * extent
        extent = np.where(extent > 0, extent, extent.max())
    count = variable.section.variogram_uncertainty or SHAPES
    random = for_inference(variable.name, "shapes")
    arguments = (design.prior, design.points, design.columns, probes, count, random, _LEAN)
    return partial(draw_shapes, shape_prior(variable, extent), *arguments)


def _given_shapes(variable: Inferred) -> DrawnShapes:
    """Give the study's own variograms. Only their shapes count, since the sill is drawn."""
    models = variable.other_models or [variable.model]
    stable = [stabilize(model, variable.samples.coords, variable.scores - variable.scores.mean()) for model in models]
    return DrawnShapes([model.scaled(1 / model.sill) for model in stable], None)


def _tell_if_the_prior_decides(variable: Inferred, shapes: DrawnShapes, posterior: Posterior) -> None:
    doubt = shapes.doubt or float(np.sqrt(posterior.regression.log_scale_moments()[1].mean()))
    if doubt > _MOST_DOUBT:
        wells = counted(len(np.unique(variable.places[:, :2], axis=0)), "place")
        mend = "It rests on prior." if variable.section.prior else "If an analogue knows better, say so in prior."
        factor = np.exp(1.28 * doubt)  # from P50 to P10 of a lognormal
        warn(
            f"the prior decides most of the range: samples at {wells} leave its width uncertain by a factor of "
            f"{factor:.1f} either way. {mend}"
        )


def _with_central_model(variable: Inferred, posterior: Posterior, variables: Mapping[str, Inferred]) -> Inferred:
    """For what needs one model, such as cross-validation, the variable gets the middle one and its residuals."""
    central = [posterior.central(turn) for turn in range(len(posterior.models))]
    models = [model.scaled(scale**2) for model, (_, scale) in zip(posterior.models, central, strict=True)]
    residuals = variable.scores - _columns(variable, variables)[0] @ central[0][0]
    others = models if len(models) > 1 else []
    return replace(variable, posterior=posterior, model=models[0], other_models=others, residuals=residuals)
