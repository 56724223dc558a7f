"""Preparing one variable: its weights, its transform, and the cells that condition it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodask.errors import InputError, concerning, counted, warn
from geodask.kriging.stability import stabilize
from geodask.model.declustering import cell_weights, decluster_by_cells, polygonal_weights
from geodask.model.distributions import weighted_moments
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.polygons import inside
from geodask.model.samples import Samples, clean, group_means, tie_order
from geodask.model.tiling import Tiling
from geodask.model.transforms import Logarithm, NormalScore, Shift, Transform, fit_normal_scores
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator, stream_key
from geodask.simulation.field import GaussianField
from geodask.simulation.method import Problem
from geodask.simulation.methods import METHODS
from geodask.simulation.reproduction import plan_reproduction
from geodask.study.models import build_variogram
from geodask.study.schema import DeclusteringSection, VariableSection

# A sample farther from the grid than this many ranges informs the histogram alone.
_CONDITIONING_RANGES = 2.0
_FEW_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    section: VariableSection
    samples: Samples  # none if the simulation is unconditional; the weights average 1
    transform: Transform
    scores: Array
    model: Variogram  # of the scores


def prepare_variable(
    name: str, section: VariableSection, samples: Samples | None, domain: Domain, seed: int
) -> Variable:
    ndim = domain.grid.ndim
    if samples is None:
        samples = Samples(np.empty((0, ndim)), np.empty(0), np.empty(0), np.empty(0, dtype=int))
    else:
        samples = _decluster(clean(samples), section, domain)
    transform, scores = _fit_transform(section, samples, generator(seed, name, "ties"))
    with concerning("variogram"):
        model = build_variogram(section.variogram, ndim)
    if isinstance(transform, NormalScore) and not 0.8 <= model.sill <= 1.25:
        warn(
            f"the variogram's nugget and sills add up to {model.sill:g}, but normal scores have a variance of "
            '1, so the histogram will not be reproduced. Scale them to add up to 1, or set transform = "none".'
        )
    return Variable(name, section, samples, transform, scores, model)


def _decluster(samples: Samples, section: VariableSection, domain: Domain) -> Samples:
    rule, weights = section.declustering, samples.weights
    if isinstance(rule, DeclusteringSection):
        if (rule.column is None) == (rule.cell_size is None):
            raise InputError("declustering: give either column or cell_size.")
        if rule.cell_size:
            weights = cell_weights(samples.coords, rule.cell_size)
    elif rule == "cell":
        weights = decluster_by_cells(samples.coords, samples.values).weights
    elif rule == "polygonal":
        active = partial(inside, domain.outline) if domain.outline else None
        weights = polygonal_weights(samples.coords, *domain.grid.corners, active=active)
    # A weight of exactly 0 would give the lowest or highest sample an infinite score.
    weights = np.maximum(weights / weights.mean(), 1e-4)
    return replace(samples, weights=weights / weights.mean())


def _fit_transform(section: VariableSection, samples: Samples, random: np.random.Generator) -> tuple[Transform, Array]:
    values, kind = samples.values, section.transform or "normal_score"
    if kind == "normal_score" and len(samples):
        if section.mean is not None:
            raise InputError('mean goes with transform = "none" or "log"; normal scores take it from the data.')
        bounds = (section.bounds[0], section.bounds[1]) if section.bounds else None
        transform, scores = fit_normal_scores(values, samples.weights, tie_order(samples, random), bounds)
        _warn_of_poor_histogram(samples, transform)
        return transform, scores
    if section.bounds:
        warn("bounds limit the tails of normal scores only, and are not used here.")
    if kind == "log":
        if np.any(values <= 0):
            raise InputError(
                f'transform = "log" needs values above 0, unlike {samples.name_rows(values <= 0)}. Use "normal_score".'
            )
        own_mean = weighted_moments(np.log(values), samples.weights)[0] if len(samples) else 0.0
        logarithm = Logarithm(own_mean if section.mean is None else section.mean)
        return logarithm, logarithm.forward(values)
    shift = Shift(section.mean or 0.0)
    if section.mean is None and len(samples) > _FEW_SAMPLES and abs(values.mean()) > 2 * values.std():
        warn(f"the mean is taken as 0, but the samples average {values.mean():.4g}. Give mean.")
    return shift, shift.forward(values)


def _warn_of_poor_histogram(samples: Samples, transform: NormalScore) -> None:
    if transform.values[0] == transform.values[-1]:
        cause = "there is only one sample," if len(samples) == 1 else "the column is constant at"
        warn(
            f"{cause} {samples.values[0]:g}, so every cell gets that value and the range shows no "
            'uncertainty. Give bounds, or transform = "none" with a mean and a sill.'
        )
    elif len(samples) < _FEW_SAMPLES:
        warn(f"a histogram from only {counted(len(samples), 'sample')} says little; the range will be too narrow.")


def build_field(variable: Variable, tiling: Tiling, seed: int, *, measured: bool = False) -> GaussianField:
    """A `measured` field also leaves the sums that the store's checks need."""
    grid, section = tiling.domain.grid, variable.section
    cells, scores, values = _move_to_cells(variable, grid)
    model = stabilize(variable.model, (cells * grid.steps)[:, : grid.ndim], scores)
    neighbours = grid.size + len(cells) if section.neighbours == "all" else section.neighbours
    probability_model = None
    if section.probability_variogram:
        with concerning("probability_variogram"):
            if section.method != "pfield":
                raise InputError('it goes with method = "pfield". Set that, or remove this key.')
            probability_model = build_variogram(section.probability_variogram, grid.ndim)
    if section.neighbours not in (None, "all") and section.method in ("spectral", "lu"):
        warn(f'neighbours is not used: {section.method} takes all the samples. It goes with method = "sgs".')
    method = METHODS[section.method](Problem(grid, model, cells, tiling.tile, neighbours, probability_model))
    reproduction = plan_reproduction(grid, tiling.tile, model, variable.transform) if measured else None
    stream = stream_key(seed, variable.name)
    return GaussianField(variable.name, method, variable.transform, stream, scores, values, reproduction)


def _move_to_cells(variable: Variable, grid: Grid) -> tuple[Array, Array, Array]:
    """The cells that hold samples in or near the grid, with their scores and values."""
    samples = variable.samples
    if not len(samples):
        return np.empty((0, 3), dtype=np.int64), np.empty(0), np.empty(0)
    cells = grid.locate(samples.coords)
    outside = np.maximum(np.maximum(-cells, cells + 1 - grid.box.counts), 0)
    extent = np.max([np.zeros(3)] + [structure.extent() for structure in variable.model.structures], axis=0)
    near = np.all((outside * grid.steps <= _CONDITIONING_RANGES * extent) & (outside < 2**29), axis=1)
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
    if np.any(shared := sizes > 1):
        warn(f"averaged {sizes[shared].sum():,} samples that share a cell, into {counted(shared.sum(), 'cell')}.")
        if isinstance(variable.transform, NormalScore):
            scores[shared] = np.clip(scores[shared], *variable.transform.score_limits(values[shared]))
        else:
            scores[shared] = variable.transform.forward(values[shared])
    return cells, scores, values
