"""A smooth surface: its map with contours, its standard deviation, and its cross-sections."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from geodask.contouring.stored import contour_lines, section_profiles
from geodask.numerics.arrays import Array

from ..run import Run
from .maps import picture
from .style import BLUE, GREY, INK, ORANGE, RED, chart, labelled, line, map_frame, plain, tidy, whole_numbers

MAP_PIXELS = (505, 480)
_MOST_LABELS = 30
# Light throughout, so that dark contours show on every part of it.
_COLOURS = hv.plotting.util.polylinear_gradient(["#5b9bd0", "#b5dbe8", "#fdfbd4", "#fdc27a", "#e8684a"], 256)
_ERROR_COLOURS = hv.plotting.util.polylinear_gradient(["#ffffff", "#cbc9e2", "#756bb1"], 256)


def surface_map(run: Run, name: str, layer: str = "value") -> hv.Overlay:
    """Map a surface. `layer` is "value", which has the contours, "std", or a two-stage surface's "trend"."""
    group = run[f"surfaces/{name}"]
    (left, right), (bottom, top) = group.attrs["bounds"]
    title = labelled({"value": name, "std": "Standard deviation", "trend": "Trend"}[layer], group.attrs["unit"])
    values, is_error = group[layer].values, layer == "std"
    limits = (0, float(values.max()) or 1) if is_error else None
    layers = [picture(values, (left, bottom, right, top), title, _ERROR_COLOURS if is_error else _COLOURS, limits)]
    if layer == "value":
        layers += _contours(group) + _section_lines(group)
    columns = {key: group[f"sample_{key}"].values for key in ("x", "y", "value", "line")}
    samples = hv.Points(columns, ["x", "y"], ["value", "line"])
    size = 6 if len(samples) < 300 else 3
    layers.append(samples.opts(color=INK, line_color="white", size=size, tools=["hover"]))
    frame = map_frame((left, right), (bottom, top), MAP_PIXELS)
    return chart(layers, labelled("x", run.length_unit), labelled("y", run.length_unit), show_legend=False, **frame)


def _texts(places: Any, texts: list[str], colour: str, size: int) -> hv.Labels:
    x, y = np.transpose(places)
    labels = hv.Labels({"x": x, "y": y, "text": texts}, ["x", "y"], "text")
    return labels.opts(text_font_size=f"{size}px", text_color=colour, hooks=[_backed])


def _backed(plot: Any, _: Any) -> None:
    plot.handles["glyph"].update(background_fill_color="white", background_fill_alpha=0.75, padding=1, border_radius=2)


def _contours(group: xr.Dataset) -> list[Any]:
    if not (lines := contour_lines(group)):
        return []
    gapped = np.concatenate([np.r_[vertices, [[np.nan, np.nan]]] for _, vertices in lines])
    layers = [line(gapped[:, 0], gapped[:, 1], INK, line_width=0.8, alpha=0.75)]
    if labels := _label_places(group, lines):
        layers.append(_texts([place for _, place in labels], [f"{level:,.10g}" for level, _ in labels], INK, 10))
    return layers


def _label_places(group: xr.Dataset, lines: list[tuple[float, Array]]) -> list[tuple[float, Array]]:
    """Label the largest contours, each as far as may be from the edge, the samples and the labels before it."""
    bounds = np.array(group.attrs["bounds"])
    pixel = (np.ptp(bounds, axis=1) / MAP_PIXELS).max()
    samples, labels = np.column_stack([group["sample_x"], group["sample_y"]])[:300], list[tuple[float, Array]]()
    for level, vertices in sorted(lines, key=lambda each: -np.ptp(each[1], axis=0).sum())[: 3 * _MOST_LABELS]:
        places = vertices[:: len(vertices) // 100 + 1]
        room = np.minimum(places - bounds[:, 0], bounds[:, 1] - places).min(axis=1)
        room = np.minimum(room, 1.5 * np.linalg.norm(places[:, None] - samples, axis=2).min(axis=1))
        for taken in [*_name_places(group), *(place for _, place in labels)]:
            room = np.minimum(room, np.linalg.norm(places - taken, axis=1) / 2)
        if room.max() > 18 * pixel and len(labels) < _MOST_LABELS:
            labels.append((level, places[room.argmax()]))
    return labels


def _name_places(group: xr.Dataset) -> list[list[float]]:
    """A section is named near its start."""
    return [[along[axis][len(along[axis]) // 16] for axis in "xy"] for along in section_profiles(group).values()]


def _section_lines(group: xr.Dataset) -> list[Any]:
    profiles = section_profiles(group)
    layers = [line(along["x"], along["y"], RED, line_width=1.3, line_dash="dashed") for along in profiles.values()]
    return [*layers, _texts(_name_places(group), [plain(title[:24]) for title in profiles], RED, 12)]


def cross_section(run: Run, name: str, section: str) -> hv.Overlay:
    group = run[f"surfaces/{name}"]
    along = section_profiles(group)[section]
    distance, value, std = along["distance"], along["value"], along["std"]
    band = hv.Area((distance, value - std, value + std), vdims=["y", "y2"], label="± 1 standard deviation")
    trend = ("Trend", ORANGE) if "trend" in group else ("Mean", GREY)
    layers = [
        band.opts(color=BLUE, alpha=0.18, line_alpha=0),
        line(distance, along["trend"], trend[1], trend[0], line_dash="dashed", line_width=1.5),
        line(distance, value, BLUE, "Surface"),
    ]
    across, up = labelled("Distance along the line", run.length_unit), labelled(name, group.attrs["unit"])
    options = {"xformatter": whole_numbers(), "yformatter": whole_numbers(), "hooks": [tidy, _space_legend]}
    return chart(layers, across, up, legend_position="top", padding=(0, (0.05, 0.15)), **options)


def _space_legend(plot: Any, _: Any) -> None:
    plot.state.legend.spacing = 16
