"""From prepared variables to the fields that the engine draws."""

from collections.abc import Mapping

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, warn
from geodask.kriging.stability import stabilize
from geodask.model.field import Field
from geodask.model.tiling import Tiling
from geodask.model.transforms import NormalScore
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.alternating import Alternating
from geodask.simulation.class_fields import FaciesMosaic
from geodask.simulation.family import Family, Member
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.method import Method, Problem
from geodask.simulation.methods import METHODS
from geodask.simulation.reproduction import ValueSums, plan_reproduction
from geodask.stages.samples.cells import conditioning_rows
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.coefficients import families_of, residual_of, score_deviation
from geodask.stages.variograms.models import build_variogram


def prepare(context: Context) -> dict[str, Field]:
    """Give the fields in the order in which they are drawn. Those of a study also leave the sums for its checks."""
    if not context["grid"]:
        return {}
    variables = {name: v for name, v in context["posterior"].items() if v.section.is_gaussian}
    fields: dict[str, Field] = {}
    for family in families_of(variables):
        fields |= _family_fields(family, context)
    for name, variable in variables.items():
        if variable.parts:
            facies = context["categories"][variable.section.within]
            fields[name] = FaciesMosaic(name, facies, variable.parts, _value_sums(variable))
    return {name: fields[name] for name in variables}


def _family_fields(variables: Mapping[str, Variable], context: Context) -> dict[str, GaussianField]:
    first, last = (list(variables.values())[end] for end in (0, -1))
    tiling: Tiling = context["grid"].on(first.domain)
    members, values, fields, seed = {}, {}, {}, context.study.seed
    for name, variable in variables.items():
        with concerning(variable.key):
            members[name], values[name] = _member(variable, context)
    with concerning(last.key):
        family = Family(members, tiling.domain.grid.steps, stream_key(seed, *variables, "filling in"))
    for name, variable in variables.items():
        with concerning(variable.key):
            fields[name] = _field(variable, family, values[name], tiling, seed)
    return fields


def _member(variable: Variable, context: Context) -> tuple[Member, Array]:
    """Give the variable as a member of its family, and its values in that member's cells."""
    assert variable.domain is not None
    grid = variable.domain.grid
    rows = conditioning_rows(variable, grid, variable.posterior.models if variable.posterior else [variable.model])
    cells, scores = variable.places[rows], variable.scores[rows]
    if variable.posterior:
        models = variable.posterior.models
    else:
        points = (cells * grid.steps)[:, : grid.ndim]
        models = _stable_models(variable, context["posterior"], points, scores)
    histogram = context["means"].histograms.get(variable.name)
    terms = variable.terms, variable.coefficients
    member = Member(variable.name, cells, scores, models, *terms, variable.posterior, histogram)
    return member, variable.samples.values[rows]


def _stable_models(
    variable: Variable, variables: Mapping[str, Variable], points: Array, scores: Array
) -> list[Variogram]:
    """Give the models of the residual."""
    own = stabilize(residual_of(variable, variable.model, variables), points, scores)
    others = [residual_of(variable, model, variables) for model in variable.other_models]
    return [stabilize(model, points, scores, quiet=True) for model in others] or [own]


def _field(variable: Variable, family: Family, values: Array, tiling: Tiling, seed: int) -> GaussianField:
    name, section, grid = variable.name, variable.section, tiling.domain.grid
    method = _method(variable, family.members[name].models, family.cells[name], tiling)
    if section.match_histogram and (method.problem.is_tiled or not isinstance(variable.transform, NormalScore)):
        raise InputError("match_histogram needs normal scores, and a grid.tile as large as the grid.")
    reproduction = plan_reproduction(grid, tiling.tile, variable.model, variable.transform, score_deviation(variable))
    return GaussianField(
        name=name,
        method=method,
        transform=variable.by_facies or variable.transform,
        family=family,
        stream=stream_key(seed, name),
        values=values,
        trend=variable.trend,
        matches_histogram=section.match_histogram,
        reproduction=reproduction if variable.key else None,
        value_sums=_value_sums(variable) if variable.key else None,
    )


def _value_sums(variable: Variable) -> ValueSums:
    centre = float(variable.transform.backward(np.zeros(1))[0])
    codes = variable.by_facies.facies_codes if variable.by_facies else tuple(variable.parts)
    return ValueSums(centre, tuple(variable.correlations), variable.section.within if codes else None, codes)


def _method(variable: Variable, models: list[Variogram], cells: Array, tiling: Tiling) -> Method:
    section, grid, probability_model = variable.section, tiling.domain.grid, None
    neighbours = grid.size + len(cells) if section.neighbours == "all" else section.neighbours
    is_ordinary = section.kriging is not None and section.kriging.type == "ordinary"
    if section.probability_variogram:
        with concerning("probability_variogram"):
            if section.method != "pfield":
                raise InputError('it goes with method = "pfield". Set that, or remove this key.')
            probability_model = build_variogram(section.probability_variogram, grid.ndim)
    if section.neighbours not in (None, "all") and section.method in ("spectral", "lu"):
        warn(f'neighbours is not used: {section.method} takes all the samples. It goes with method = "sgs".')
    problem = Problem(grid, models[0], cells, tiling.tile, neighbours, probability_model, is_ordinary)
    kind = METHODS[section.method]
    return Alternating(problem, models, kind) if len(models) > 1 else kind(problem)
