"""From prepared variables to the fields that the engine draws."""

from collections.abc import Mapping

import numpy as np

from geodask.errors import InputError, concerning, warn
from geodask.kriging.stability import stabilize
from geodask.model.tiling import Tiling
from geodask.model.transforms import NormalScore
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.properties.explaining.coefficients import score_deviation
from geodask.properties.inferring.cells import conditioning_rows
from geodask.properties.inferring.families import families_of, residual_of
from geodask.properties.models import build_variogram
from geodask.properties.steps import Inferred
from geodask.simulation.alternating import Alternating
from geodask.simulation.family import Family, Member
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.method import Method, Problem
from geodask.simulation.methods import METHODS
from geodask.simulation.reproduction import ValueSums, plan_reproduction
from geodask.uncertainty.histograms import UncertainHistogram


def gaussian_fields(
    everyone: Mapping[str, Inferred], histograms: Mapping[str, UncertainHistogram], whole: Tiling, seed: int
) -> dict[str, GaussianField]:
    """Give the fields in the order in which they are drawn. Those of a study also leave the sums for its checks."""
    variables, fields = {name: each for name, each in everyone.items() if each.section.is_gaussian}, {}
    for related in families_of(variables):
        first, last = (list(related.values())[end] for end in (0, -1))
        assert first.domain is not None
        tiling, members, values = whole.on(first.domain), {}, {}
        for name, variable in related.items():
            with concerning(variable.key):
                members[name], values[name] = _member(variable, everyone, histograms.get(name))
        with concerning(last.key):
            family = Family(members, tiling.domain.grid.steps, stream_key(seed, *related, "filling in"))
        for name, variable in related.items():
            with concerning(variable.key):
                fields[name] = _field(variable, family, values[name], tiling, seed)
    return {name: fields[name] for name in variables}


def _member(
    variable: Inferred, everyone: Mapping[str, Inferred], histogram: UncertainHistogram | None
) -> tuple[Member, Array]:
    """Give the variable as a member of its family, and its values in that member's cells."""
    assert variable.domain is not None
    grid = variable.domain.grid
    rows = conditioning_rows(variable, grid, variable.posterior.models if variable.posterior else [variable.model])
    cells, scores = variable.places[rows], variable.scores[rows]
    if variable.posterior:
        models = variable.posterior.models
    else:
        points = (cells * grid.steps)[:, : grid.ndim]
        models = _stable_models(variable, everyone, points, scores)
    terms = variable.terms, variable.coefficients
    member = Member(variable.name, cells, scores, models, *terms, variable.posterior, histogram)
    return member, variable.samples.values[rows]


def _stable_models(
    variable: Inferred, variables: Mapping[str, Inferred], points: Array, scores: Array
) -> list[Variogram]:
    """Give the models of the residual."""
    own = stabilize(residual_of(variable, variable.model, variables), points, scores)
    others = [residual_of(variable, model, variables) for model in variable.other_models]
    return [stabilize(model, points, scores, quiet=True) for model in others] or [own]


def _field(variable: Inferred, family: Family, values: Array, tiling: Tiling, seed: int) -> GaussianField:
    name, section, grid = variable.name, variable.section, tiling.domain.grid
    method = _method(variable, family.members[name].models, family.cells[name], tiling)
    if section.match_histogram and (method.problem.is_tiled or not isinstance(variable.transform, NormalScore)):
        raise InputError("match_histogram needs normal scores, and a grid.tile as large as the grid.")
    reproduction = plan_reproduction(grid, tiling.tile, variable.model, variable.transform, score_deviation(variable))
    centre = float(variable.transform.backward(np.zeros(1))[0])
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
        value_sums=ValueSums(centre, tuple(variable.correlations)) if variable.key else None,
    )


def _method(variable: Inferred, models: list[Variogram], cells: Array, tiling: Tiling) -> Method:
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
