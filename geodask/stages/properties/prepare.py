"""From prepared variables to the fields that the engine draws."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, warn
from geodask.kriging.stability import stabilize
from geodask.model.field import Field
from geodask.model.grid import Grid
from geodask.model.tiling import Tiling
from geodask.model.transforms import NormalScore
from geodask.model.variogram import Variogram
from geodask.numerics.noise import stream_key
from geodask.simulation.alternating import Alternating
from geodask.simulation.family import Family, Member
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.method import Method, Problem
from geodask.simulation.methods import METHODS
from geodask.simulation.reproduction import plan_reproduction
from geodask.stages.samples.cells import move_to_cells
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.families import Link
from geodask.stages.variograms.models import build_variogram
from geodask.uncertainty.correlation import residual_model
from geodask.uncertainty.histograms import UncertainHistogram


def prepare(context: Context) -> dict[str, Field]:
    """Give the fields in the order in which they are drawn, with the facies' parts before their mosaics."""
    tiling, trends, fields = context["grid"], context["trends"], dict[str, Field]()
    histograms = context["means"].histograms if context["means"] else {}
    for links in trends.families:
        first = next(iter(links.values())).variable
        if tiling and first.section.is_gaussian and not first.section.within:
            fields |= _family_fields(links, histograms, tiling.in_dimensions(first.ndim), context.study.seed)
    return fields | trends.mosaics


def _family_fields(
    links: Mapping[str, Link], histograms: Mapping[str, UncertainHistogram], tiling: Tiling, seed: int
) -> dict[str, GaussianField]:
    """In a study, the fields also leave the sums that the store's checks need."""
    grid, members, values, fields = tiling.domain.grid, {}, {}, {}
    in_study = all(link.variable.key for link in links.values())

    def subject(name: str) -> Any:
        return concerning(f"variables.{name}" if in_study else None)

    for name, link in links.items():
        with subject(name):
            cells, scores, values[name] = move_to_cells(link.variable, grid)
            model = stabilize(link.model, (cells * grid.steps)[:, : grid.ndim], scores)
        members[name] = Member(name, cells, scores, model, link.parent, link.beta, histograms.get(name), link.offset)
    with subject(name):
        family = Family(members, grid.steps, stream_key(seed, *links, "filling in"))
    for name, link in links.items():
        variable = link.variable
        with subject(name):
            problem = Problem(grid, members[name].model, family.cells[name], tiling.tile)
            others = [replace(problem, model=model) for model in _other_models(link, links, members[name], grid)]
            method = (
                Alternating(problem, [_build_method(variable, p) for p in others])
                if others
                else _build_method(variable, problem)
            )
        measured = plan_reproduction(grid, tiling.tile, variable.model, variable.transform) if in_study else None
        if measured and link.offset is not None:  # its own field is measured, and a varying mean has no target
            measured = replace(measured, model=link.model, has_histogram=variable.local_mean is None)
        if variable.section.match_histogram and (problem.is_tiled or not isinstance(variable.transform, NormalScore)):
            raise InputError(f"{name}: match_histogram needs normal scores, and a grid.tile as large as the grid.")
        fields[name] = GaussianField(
            name,
            method,
            variable.transform,
            family,
            stream_key(seed, name),
            values[name],
            measured,
            variable.section.match_histogram,
        )
    return fields


def _other_models(link: Link, links: Mapping[str, Link], member: Member, grid: Grid) -> list[Variogram]:
    """Give the other models of the variable's own field."""
    models = link.variable.other_models
    if link.parent:
        parent = links[link.parent].variable.model
        models = [
            residual_model(model.scaled(link.variable.model.sill / model.sill), parent, link.beta)[0]
            for model in models
        ]
    return [
        stabilize(model, (member.cells * grid.steps)[:, : grid.ndim], member.scores, quiet=True) for model in models
    ]


def _build_method(variable: Variable, problem: Problem) -> Method:
    section, probability_model = variable.section, None
    neighbours = problem.grid.size + len(problem.cells) if section.neighbours == "all" else section.neighbours
    is_ordinary = section.kriging is not None and section.kriging.type == "ordinary"
    if section.probability_variogram:
        with concerning("probability_variogram"):
            if section.method != "pfield":
                raise InputError('it goes with method = "pfield". Set that, or remove this key.')
            probability_model = build_variogram(section.probability_variogram, problem.grid.ndim)
    if section.neighbours not in (None, "all") and section.method in ("spectral", "lu"):
        warn(f'neighbours is not used: {section.method} takes all the samples. It goes with method = "sgs".')
    return METHODS[section.method](
        replace(problem, neighbours=neighbours, probability_model=probability_model, is_ordinary=is_ordinary)
    )
