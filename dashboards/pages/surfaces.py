"""Smooth surfaces through the samples: contours, errors and cross-sections."""

import json
from functools import partial
from typing import Any

from geodask.contouring.stored import contour_features, section_profiles
from geodask.errors import counted
from geodask.model.units import figure

from .. import parts
from ..figures import surfaces as charts
from ..run import Run
from ..view import View

TITLE = "Surfaces"
_SOURCES = {"likelihood": "by maximum likelihood", "pairs": "from neighbouring pairs", "given": "as given"}
_MOST_SECTIONS = 12


def applies(run: Run) -> bool:
    return bool(run.names("surfaces"))


def build(run: Run, view: View) -> Any:
    # A report has the warnings at its head.
    warnings = [] if view.is_static else [text for text in run.summary["warnings"] if text.startswith("surfaces.")]
    page = view.choose(partial(_page, run, view), surface=("Surface", run.names("surfaces")))
    return parts.stack(parts.notices(warnings), page)


def _page(run: Run, view: View, name: str) -> Any:
    group, found = run[f"surfaces/{name}"], run.summary["surfaces"][name]
    tolerance = f"{figure(group.attrs['tolerance'], 2)} {found['unit']}".strip()
    contours = f"Contours keep within {tolerance} of their level." if found["contours"] else "It crosses no level."
    remarks = {
        "value": (name, f"Through {counted(found['samples'], 'sample')}. {contours}"),
        "std": ("Standard deviation", "Of the surface's error, taking the model's parameters as known."),
        "trend": ("Trend", "The mean and the long-range stage, without the residual."),
    }
    maps = [
        parts.box(title, charts.surface_map(run, name, layer), remark=remark, width=charts.MAP_PIXELS[0] + 170)
        for layer, (title, remark) in remarks.items()
        if layer in group
    ]
    sections = [
        parts.box(
            f"Section {title}",
            charts.cross_section(run, name, title),
            remark="From ({}, {}) to ({}, {}).".format(*(f"{along[a][end]:.7g}" for end in (0, -1) for a in "xy")),
            width=560,
        )
        for title, along in list(section_profiles(group).items())[:_MOST_SECTIONS]
    ]
    if (hidden := group.sizes["section"] - _MOST_SECTIONS) > 0:
        sections.append(parts.note(f"The GeoJSON export has {counted(hidden, 'more section')}."))
    return parts.stack(parts.row(*maps), parts.row(*sections), parts.row(_model(run, view, name)))


def _model(run: Run, view: View, name: str) -> Any:
    found, length = run.summary["surfaces"][name], run.length_unit
    unit, distances = found["unit"], found["correlation_distance"]
    axes = [" along x", " along y"] if found["azimuth"] is None else [" along the azimuth", " across it"]
    named = {"": distances[0]} if distances[0] == distances[1] else dict(zip(axes, distances, strict=True))
    rows = [("mean μ", unit, found["mean"]), ("standard deviation σ", unit, found["sill"] ** 0.5)]
    rows += [(f"correlation distance ρ{axis}", length, distance) for axis, distance in named.items()]
    if found["azimuth"] is not None:
        rows.append(("azimuth", "°", found["azimuth"]))
    if found["trend_share"]:
        rows += [(f"the trend's ρ{axis}", length, found["trend_ratio"] * distance) for axis, distance in named.items()]
        rows.append(("the trend's share of the variance", "%", 100 * found["trend_share"]))
    rows += [("mean over the map", unit, found["map_mean"]), ("largest misfit at a sample", unit, found["misfit"])]

    def geojson() -> bytes:
        return json.dumps(
            {"type": "FeatureCollection", "features": contour_features(run[f"surfaces/{name}"], name)}
        ).encode()

    button = parts.download("Download GeoJSON", "contours.geojson", geojson)
    remark = f"The correlation is exp(−r²/2ρ²), with ρ {_SOURCES[found['estimator']]} (Schagen, 1981)."
    return parts.box("The model", view.table("surface", ["", "unit", "value"], rows, button), remark=remark)
