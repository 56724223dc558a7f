"""From prepared variables to the fields that the engine draws."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geodask.errors import InputError, concerning, counted, warn
from geodask.kriging.stability import stabilize
from geodask.model.grid import Grid
from geodask.model.samples import group_firsts, group_means
from geodask.model.tiling import Tiling
from geodask.model.transforms import NormalScore
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.alternating import Alternating
from geodask.simulation.family import Family, Member
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.method import Method, Problem
from geodask.simulation.methods import METHODS
from geodask.simulation.reproduction import plan_reproduction
from geodask.study.families import Link
from geodask.study.models import build_variogram
from geodask.study.variables import Variable
from geodask.uncertainty.correlation import residual_model
from geodask.uncertainty.histograms import UncertainHistogram

# A sample farther from the grid than this many ranges informs the histogram alone.
_CONDITIONING_RANGES = 2.0


def build_fields(
    links: Mapping[str, Link],
    histograms: Mapping[str, UncertainHistogram],
    tiling: Tiling,
    seed: int,
    *,
    in_study: bool,
) -> dict[str, GaussianField]:
    """The fields of one family. In a study, they also leave the sums that the store's checks need."""
    grid, members, values, fields = tiling.domain.grid, {}, {}, {}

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
    """Those of the variable's own field."""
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


def move_to_cells(variable: Variable, grid: Grid) -> tuple[Array, Array, Array]:
    """The cells that hold samples in or near the grid, with their scores and values."""
    samples = variable.samples
    if not len(samples):
        return np.empty((0, 3), dtype=np.int64), np.empty(0), np.empty(0)
    cells = grid.locate(samples.coords)
    outside = np.maximum(np.maximum(-cells, cells + 1 - grid.box.counts), 0)
    extent = np.max(
        [np.zeros(3)] + [max(s.fade, _CONDITIONING_RANGES) * s.extent() for s in variable.model.structures], axis=0
    )
    near = np.all((outside * grid.steps <= extent) & (outside < 2**29), axis=1)
    if not near.any():
        spans = [f"{a} {low:g} to {high:g}" for a, low, high in zip("xyz", *grid.corners, strict=False)]
        first = ", ".join(f"{value:g}" for value in samples.coords[0])
        warn(
            f"no sample lies in or near the grid, so none conditions it. The grid spans {', '.join(spans)}, "
            f"and the first sample is at ({first}). Check grid.origin and the coordinate columns."
        )
    cells, groups = np.unique(cells[near], axis=0, return_inverse=True)
    scores, values = (group_means(groups, column[near]) for column in (variable.scores, samples.values))
    sizes = np.bincount(groups)
    if variable.section.is_categorical:
        values = group_firsts(groups, samples.values[near])
        if np.any(shared := sizes > 1):
            warn(f"{counted(shared.sum(), 'cell')} with several samples took the category of the first.")
    elif np.any(shared := sizes > 1):
        warn(f"averaged {sizes[shared].sum():,} samples that share a cell, into {counted(shared.sum(), 'cell')}.")
        if isinstance(variable.transform, NormalScore):
            scores[shared] = np.clip(scores[shared], *variable.transform.score_limits(values[shared]))
        else:
            scores[shared] = variable.transform.forward(values[shared])
    return cells, scores, values
