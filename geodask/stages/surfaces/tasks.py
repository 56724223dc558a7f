"""The tasks that evaluate a surface."""

import numpy as np

from geodask.errors import collected_warnings
from geodask.numerics.arrays import Array
from geodask.stages.surfaces.prepare import PreparedSurface
from geodask.surfaces.contours import Contour, trace_contours
from geodask.surfaces.sections import CrossSection, cross_section


def raster_of(surface: PreparedSurface, x: Array, y: Array) -> dict[str, Array]:
    model, points = surface.model, np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    layers = {"value": model(points), "std": np.sqrt(model.variance(points))}
    if model.correlation.trend_share:
        layers["trend"] = model.trend(points)
    return {name: values.reshape(len(y), len(x)) for name, values in layers.items()}


def contours_of(surface: PreparedSurface) -> tuple[list[Contour], list[str]]:
    with collected_warnings() as warnings:
        return trace_contours(surface.model, surface.levels, surface.bounds, surface.tolerance), warnings


def sections_of(surface: PreparedSurface) -> dict[str, CrossSection]:
    return {title: cross_section(surface.model, corners) for title, corners in surface.lines.items()}
