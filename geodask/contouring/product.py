"""Each surface's raster, contours and cross-sections."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.contouring.fitting import PreparedSurface
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.scheduling import Task
from geodask.errors import collected_warnings
from geodask.numerics.arrays import Array
from geodask.store.writing import Group
from geodask.surfaces.contours import Contour, trace_contours
from geodask.surfaces.documents import as_document, parameters
from geodask.surfaces.sections import CrossSection, cross_section

_CELLS_IN_A_TASK = 2**14


@dataclass(frozen=True, eq=False)
class Contours(Product):
    surfaces: Mapping[str, PreparedSurface]

    def add_results(self, run: Run) -> None:
        results = run.results
        for name, surface in self.surfaces.items():
            x, y = (
                low + (high - low) * (np.arange(count) + 0.5) / count
                for (low, high), count in zip(surface.bounds, surface.shape, strict=True)
            )
            rows = max(1, _CELLS_IN_A_TASK // len(x))
            strips = [Task(_raster_of, (x, y[first : first + rows])) for first in range(0, len(y), rows)]
            (contours, warnings), sections, *parts = run.runner.gather(
                "Contouring", surface, [Task(_contours_of, work=len(strips)), Task(_sections_of), *strips]
            )
            group = _group(surface, contours, sections).add("x", "x", x).add("y", "y", y)
            for layer in parts[0]:
                group.add(
                    layer, ("y", "x"), np.concatenate([part[layer] for part in parts]), units=surface.section.unit
                )
            results.groups[f"surfaces/{name}"] = group
            results.add_finding("surfaces", name, _findings(surface, len(contours)))
            results.warnings += [f"surfaces.{name}: {message}" for message in warnings]


def _group(surface: PreparedSurface, contours: list[Contour], sections: dict[str, CrossSection]) -> Group:
    samples = surface.samples
    group = Group(attributes={"unit": surface.section.unit, "bounds": surface.bounds, "tolerance": surface.tolerance})
    group.attributes["model"] = as_document(surface.model)
    group.add("sample_value", "sample", samples.values).add("sample_line", "sample", samples.rows)
    group.add("contour_level", "contour", np.array([contour.level for contour in contours], dtype=float))
    group.add("contour_size", "contour", np.array([len(contour.vertices) for contour in contours], dtype=np.int64))
    group.add("section", "section", list(sections))
    group.add("section_size", "section", [len(section.points) for section in sections.values()])
    stations = CrossSection(*map(np.concatenate, zip(*sections.values(), strict=True)))
    for name in CrossSection._fields[1:]:
        group.add(f"station_{name}", "station", getattr(stations, name))
    vertices = np.concatenate([np.empty((0, 2)), *(contour.vertices for contour in contours)])
    for kind, points in (("sample", samples.coords), ("vertex", vertices), ("station", stations.points)):
        group.add(f"{kind}_x", kind, points[:, 0]).add(f"{kind}_y", kind, points[:, 1])
    return group


def _findings(surface: PreparedSurface, contours: int) -> dict[str, Any]:
    section, area = surface.section, float(np.ptp(surface.bounds, axis=1).prod())
    integral = surface.model.integral(surface.bounds)
    return parameters(surface.model) | {
        "unit": section.unit,
        "samples": len(surface.samples),
        "estimator": "given" if section.correlation_distance else section.estimator,
        "misfit": surface.model.misfit(),
        "integral": integral,
        "map_mean": integral / area,
        "contours": contours,
    }


def _raster_of(surface: PreparedSurface, x: Array, y: Array) -> dict[str, Array]:
    model, points = surface.model, np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    layers = {"value": model(points), "std": np.sqrt(model.variance(points))}
    if model.correlation.trend_share:
        layers["trend"] = model.trend(points)
    return {name: values.reshape(len(y), len(x)) for name, values in layers.items()}


def _contours_of(surface: PreparedSurface) -> tuple[list[Contour], list[str]]:
    with collected_warnings() as warnings:
        return trace_contours(surface.model, surface.levels, surface.bounds, surface.tolerance), warnings


def _sections_of(surface: PreparedSurface) -> dict[str, CrossSection]:
    return {title: cross_section(surface.model, corners) for title, corners in surface.lines.items()}
