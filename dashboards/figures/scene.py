"""A solid and its wells, as a figure of plotly.js, which Panel carries."""

from base64 import b64encode
from html import escape
from typing import Any

import numpy as np
from holoviews.plotting.util import process_cmap
from scipy.ndimage import gaussian_filter1d, minimum_filter

from geodask.numerics.arrays import Array

from ..faults import Faults
from ..field import Field
from ..run import Run
from ..solid import Skin
from .maps import Layer, colour_limits
from .style import FAULT, INK

_FITTING_HEIGHT = 0.3  # of the width
_PANE = 0.04  # of the height


def _packed(values: Array, kind: str) -> dict[str, str]:
    return {"dtype": kind, "bdata": b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def _colouring(values: Array, layer: Layer, title: str) -> dict[str, Any]:
    bar: dict[str, Any] = {"title": {"text": escape(title, quote=False), "side": "right"}, "thickness": 14, "len": 0.7}
    colours = process_cmap(layer.colours, 16) if isinstance(layer.colours, str) else layer.colours
    stops = np.linspace(0, 1, len(colours))
    if layer.categories:
        values = np.searchsorted(list(layer.categories), values)
        stops, colours = np.linspace(0, 1, len(colours) + 1).repeat(2)[1:-1], np.repeat(colours, 2).tolist()
        names = [escape(name, quote=False) for name in layer.categories.values()]
        bar |= {"tickvals": list(range(len(names))), "ticktext": names}
    low, high = layer.limits or colour_limits(values)
    return {
        "intensity": _packed(values.repeat(2), "f4"),
        "intensitymode": "cell",
        "colorscale": [list(pair) for pair in zip(stops.tolist(), colours, strict=True)],
        "cmin": low,
        "cmax": high,
        "colorbar": bar,
    }


def _mesh(skin: Skin) -> dict[str, Any]:
    triangles = (4 * np.arange(len(skin.values))[:, None, None] + [[0, 1, 2], [0, 2, 3]]).reshape(-1, 3)
    points = {axis: _packed(along, "f4") for axis, along in zip("xyz", skin.corners.reshape(-1, 3).T, strict=True)}
    links = {axis: _packed(along, "i4") for axis, along in zip("ijk", triangles.T, strict=True)}
    lighting = {"ambient": 0.92, "diffuse": 0.2, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0}
    light = {"lighting": lighting, "lightposition": {"x": -1e4, "y": 3e4, "z": 0}}
    return {"type": "mesh3d", "flatshading": True, "hoverinfo": "skip", **light, **points, **links}


def _wells(run: Run, top: float, base: float) -> list[dict[str, Any]]:
    traces = []
    for name, path in Field(run).wells.items() if run.is_field else ():
        if len(path := path[path[:, 2] <= base]):
            path = np.vstack([[*path[np.abs(path[:, 2] - top).argmin(), :2], top], path[path[:, 2] > top]])
            label = {"text": [escape(name, quote=False)] + [""] * (len(path) - 1), "textposition": "top center"}
            style = {"mode": "lines+text", "line": {"color": INK, "width": 3}, "hoverinfo": "skip"}
            traces.append({"type": "scatter3d", **dict(zip("xyz", path.T.tolist(), strict=True)), **label, **style})
    return traces


def _faults(run: Run, realization: int | None, base: float, height: float) -> list[dict[str, Any]]:
    """Each is a pane that stands this high above the top of the reservoir, and reaches down to its base."""
    if not (faults := Faults.of(run, realization)):
        return []
    field, traces = Field(run, is_whole=True), []
    tops, bases = minimum_filter(np.nan_to_num(field.top, nan=base), 5), field.map(field.horizons[-1]).values
    for name, line in faults.lines.items():
        x, y = faults.columns_by(points := line.points[line.known]).T
        top = gaussian_filter1d(tops[y, x], 4, mode="nearest") - height
        upper, lower = np.c_[points, top], np.c_[points, np.fmin(bases[y, x], base)]
        quads = np.stack([upper[:-1], upper[1:], lower[1:], lower[:-1]], axis=1)[np.diff(line.known) == 1]
        traces.append(_mesh(Skin(quads, np.zeros(len(quads)))) | {"color": FAULT, "opacity": 0.75})
        label = {"text": [escape(name, quote=False)], "textfont": {"color": FAULT, "size": 15}, "hoverinfo": "skip"}
        place = dict(zip("xyz", (upper[len(upper) // 6] - [0, 0, height])[:, None].tolist(), strict=True))
        traces.append({"type": "scatter3d", "mode": "text", **place, **label})
    return traces


def scene(
    run: Run, skin: Skin, box: Array, layer: Layer, title: str, exaggeration: float | None, realization: int | None
) -> dict[str, Any]:
    """Build the figure. `box` has the lowest and highest corner of the uncut grid, so a cut does not move the view."""
    low, high = box + np.array([[0, 0, -0.2], [0, 0, 0.02]]) * np.ptp(box, axis=0)
    sizes = (high - low) / (high - low)[:2].max()
    height = run.framework.height
    if not height.is_length:
        sizes[2] = 0.03
    exaggeration = exaggeration or max(round(_FITTING_HEIGHT / sizes[2]), 1)
    sizes[2] *= exaggeration
    titles = *run.map_titles, height.title + f", exaggerated {exaggeration:g}×" * height.is_length
    axes = {
        f"{axis}axis": {
            "title": {"text": text},
            "range": [start, stop],
            "tickformat": ",",
            "nticks": 5,
            "showspikes": False,
        }
        for axis, text, start, stop in zip("xyz", titles, low.tolist(), high.tolist(), strict=True)
    }
    if height.runs_down:
        axes["zaxis"]["range"] = [high[2], low[2]]
    shape = {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", (1.7 * sizes / max(1, 2 * sizes[2])).tolist(), strict=True)),
    }
    camera = {"eye": {"x": -1.1, "y": -1.6, "z": 1.0}, "center": {"x": 0, "y": 0, "z": -0.2}}
    if "faults" in run:  # from higher up, one does not hide another
        camera = {"eye": {"x": -0.8, "y": -1.3, "z": 1.4}, "center": {"x": 0, "y": 0, "z": -0.35}}
    layout = {"margin": dict.fromkeys("lrtb", 0), "showlegend": False, "font": {"color": INK, "size": 11}}
    faults = _faults(run, realization, high[2], _PANE * (high - low)[2])
    return {
        "data": [_mesh(skin) | _colouring(skin.values, layer, title), *faults, *_wells(run, low[2], high[2])],
        "layout": layout | {"scene": axes | shape | {"camera": camera}},
    }
