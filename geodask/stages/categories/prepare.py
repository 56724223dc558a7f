"""Preparing a variable that is drawn as classes: by indicators, or from a training image."""

from dataclasses import replace

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, warn
from geodask.model.tiling import Tiling
from geodask.model.transforms import NormalScore, chord_table
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.class_fields import KNOTS_IN_A_CLASS, ClassField
from geodask.simulation.indicator import DEFAULT_NEIGHBOURS, Classes, IndicatorProbabilityField, SequentialIndicator
from geodask.simulation.method import Method, Problem
from geodask.simulation.snesim import Snesim
from geodask.stages.estimates.builder import EstimatorBuilder, KrigingData
from geodask.stages.samples.cells import conditioning_rows
from geodask.stages.samples.variable import Variable
from geodask.stages.variograms.models import build_variogram


def prepare(context: Context) -> dict[str, ClassField]:
    tiling, fields = context["grid"], {}
    for name, variable in context["variograms"].items():
        if tiling and variable.section.has_classes and variable.section.method != "kriging":
            with concerning(variable.key):
                fields[name] = _class_field(variable, tiling.in_dimensions(variable.ndim), context.study.seed)
    return fields


def _class_field(variable: Variable, tiling: Tiling, seed: int) -> ClassField:
    section, samples, image = variable.section, variable.samples, variable.image
    codes = variable.codes
    edges = np.unique(section.thresholds) if codes is None else codes
    rows = conditioning_rows(variable, tiling.domain.grid, [variable.model])
    cells, values = variable.places[rows], samples.values[rows]
    sampled = np.bincount(np.searchsorted(edges, samples.values), samples.weights, len(edges) + (codes is None))
    shares = _shares(variable, sampled, image, edges)
    return ClassField(
        name=variable.name,
        method=_method(variable, tiling, cells, edges, shares),
        stream=stream_key(seed, variable.name),
        classes=np.searchsorted(edges, values),
        values=values,
        shares=shares,
        codes=None if codes is None else codes.astype(np.float32),
        table=_quantile_table(variable, edges) if codes is None else None,
    )


def _method(variable: Variable, tiling: Tiling, cells: Array, edges: Array, shares: Array) -> Method:
    section, image, grid = variable.section, variable.image, tiling.domain.grid
    problem = Problem(grid, variable.model, cells, tiling.tile)
    neighbours = grid.size + len(cells) if section.neighbours == "all" else section.neighbours
    own = build_variogram(section.probability_variogram, grid.ndim) if section.probability_variogram else None
    if image is not None:
        if (grid.ndim == 2 and len(image) > 1) or min(image.shape[1:]) < 5 or (neighbours or 0) > 200:
            raise InputError(
                "the training image must have the grid's axes and 5 cells across, and neighbours be at most 200."
            )
        return Snesim(
            replace(problem, neighbours=neighbours), np.searchsorted(edges, image), shares, section.multigrids
        )
    if section.method == "sis":
        classes = Classes(shares, variable.class_models, is_ordered=not section.is_categorical)
        return SequentialIndicator(replace(problem, neighbours=neighbours or DEFAULT_NEIGHBOURS), classes)
    builder = EstimatorBuilder(variable, KrigingData(np.empty((len(variable.samples), 0))), np.array(grid.origin), grid)
    method = IndicatorProbabilityField(replace(problem, probability_model=own), builder.indicators("simple"))
    warn("pfield makes the samples local extremes and overstates continuity.")
    return method


def _shares(variable: Variable, sampled: Array, image: Array | None, codes: Array) -> Array:
    given = variable.section.proportions
    if given and (len(given) != len(sampled) or abs(sum(given) - 1) > 0.01):
        raise InputError(
            f"proportions needs {len(sampled)} numbers, one for each class, that add up to 1; found {given}."
        )
    shares = np.array(given) if given else sampled if image is None else (image[..., None] == codes).sum(axis=(0, 1, 2))
    return np.asarray(shares / shares.sum())


def _quantile_table(variable: Variable, thresholds: Array) -> Array:
    """Within a class, values follow the declustered histogram."""
    histogram = variable.transform
    assert isinstance(histogram, NormalScore)
    limits = np.r_[0, np.interp(thresholds, histogram.values, histogram.probabilities), 1]
    levels = np.linspace(limits[:-1], limits[1:], KNOTS_IN_A_CLASS, axis=1)
    above = np.nextafter(thresholds.astype(np.float32), np.float32("inf"))
    quantiles = np.interp(levels, histogram.probabilities, histogram.values)
    return chord_table(np.clip(quantiles, np.r_[-np.inf, above][:, None], np.r_[thresholds, np.inf][:, None]).ravel())
