"""A figure as data for BokehJS's own plotting interface.

HoloViews takes a third of a second to build each figure's Bokeh models, and a field's report has over a hundred.
"""

import zlib
from base64 import b64encode
from collections.abc import Callable
from functools import cache
from typing import Any

import holoviews as hv
import numpy as np
from holoviews.plotting.util import process_cmap

from geodask.numerics.arrays import Array

_STYLE_PREFIXES = ("line_", "fill_", "text_", "background_")
_OF_THE_CHART = ("xlabel", "ylabel", "xticks", "yticks", "xrotation", "height", "frame_width", "frame_height")
_PADDING = 0.04


def _columns(*names: str) -> Callable[[Any], dict[str, Array]]:
    return lambda element: {name: element.dimension_values(number) for number, name in enumerate(names)}


def _gapped(element: Any) -> dict[str, Array]:
    lines = element.split(datatype="array", dimensions=element.kdims)
    x, y = np.vstack([np.empty((0, 2)), *(np.vstack([line, [np.nan] * 2]) for line in lines)]).T
    return {"x": x, "y": y}


def _band(element: Any) -> dict[str, Array]:
    x, low, high = map(element.dimension_values, range(3))
    return {"x": np.r_[x, x[::-1]], "y": np.r_[low, high[::-1]]}


def _bars(element: Any) -> dict[str, Array]:
    heights = element.dimension_values(1)
    return {"left": element.edges[:-1], "bottom": 0 * heights, "right": element.edges[1:], "top": heights}


def _mesh(element: Any) -> dict[str, Array]:
    x, y = np.meshgrid(*(element.interface.coords(element, axis, edges=True) for axis in element.kdims))
    sides = {"left": x[1:, :-1], "bottom": y[:-1, 1:], "right": x[1:, 1:], "top": y[1:, 1:]}
    return {
        name: values.ravel() for name, values in (sides | {"shade": element.dimension_values(2, flat=False)}).items()
    }


_GLYPHS: dict[type, tuple[str, Callable[[Any], dict[str, Array]]]] = {
    hv.Curve: ("line", _columns("x", "y")),
    hv.Path: ("line", _gapped),
    hv.Polygons: ("patch", _gapped),
    hv.Area: ("patch", _band),
    hv.Scatter: ("scatter", _columns("x", "y")),
    hv.Points: ("scatter", _columns("x", "y")),
    hv.Labels: ("text", _columns("x", "y", "text")),
    hv.Histogram: ("quad", _bars),
    hv.Rectangles: ("quad", _columns("left", "bottom", "right", "top")),
    hv.QuadMesh: ("quad", _mesh),
    hv.Segments: ("segment", _columns("x0", "y0", "x1", "y1")),
    hv.HLines: ("hspan", _columns("y")),
    hv.VLine: ("vspan", lambda element: {"x": np.array([element.x])}),
    hv.Image: ("image", lambda element: {"shade": element.data[::-1]}),
}
_TRANSPOSED = {"x": "y", "y": "x"}


def _packed(name: str, values: Array, numbers: bytearray) -> Any:
    """Add a column to the figure's numbers, which are unpacked all at once, and say where it lies."""
    if name == "text":
        return list(map(str, values))
    start = len(numbers)
    numbers += np.asarray(values, dtype="<f4" if values.ndim == 2 else "<f8").tobytes()
    return {"shape": values.shape, "span": [start, len(numbers)]}


@cache
def _named_palette(name: str) -> list[str]:
    return list(process_cmap(name, 64))


def _shading(shades: Array, options: dict[str, Any]) -> dict[str, Any]:
    low, high = options.get("clim") or (np.nanmin(shades), np.nanmax(shades))
    colours, bar = options["cmap"], options.get("colorbar_opts", {})
    return {
        "palette": _named_palette(colours) if isinstance(colours, str) else list(colours),
        "limits": [float(low), float(high)],
        "title": options["clabel"] if options.get("colorbar") else None,
        "names": list(bar.get("major_label_overrides", {}).items()),
    }


def _layer(element: Any, numbers: bytearray, *, is_transposed: bool) -> tuple[dict[str, Any], dict[str, Array]]:
    (glyph, read), options = _GLYPHS[type(element)], element.opts.get(defaults=False).kwargs
    data = {_TRANSPOSED.get(name, name) if is_transposed else name: values for name, values in read(element).items()}
    style = {}
    for key, value in options.items():
        if key in ("color", "size") and value in [dimension.name for dimension in element.vdims]:
            data["shade" if key == "color" else key] = element.dimension_values(value)
        elif key in ("color", "alpha", "size", "marker") or key.startswith(_STYLE_PREFIXES):
            style[key] = value
    layer = {"glyph": glyph, "style": style, "label": element.label}
    layer["data"] = {name: _packed(name, values, numbers) for name, values in data.items()}
    if "shade" in data:
        layer["shading"] = _shading(data["shade"], options)
    if glyph == "image":
        left, bottom, right, top = map(float, element.bounds.lbrt())
        layer["style"] = {"x": left, "y": bottom, "dw": right - left, "dh": top - bottom}
        data = {"x": np.array([left, right]), "y": np.array([bottom, top])}
    return layer, data


def _span(columns: list[Array], limits: Any, padding: Any) -> list[float]:
    values = np.concatenate([np.empty(0), *columns])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    below, above = np.broadcast_to(padding, 2) * (high - low) if high > low else (abs(low) / 100 or 1,) * 2
    ends = zip(limits or (None, None), (low - below * bool(low), high + above), strict=True)
    return [float(found if given is None else given) for given, found in ends]


def describe_figure(figure: hv.Overlay) -> dict[str, Any]:
    options = figure.opts.get(defaults=False).kwargs
    if is_transposed := options.get("invert_axes", False):
        options = {_TRANSPOSED[key[0]] + key[1:] if key[0] in "xy" else key: value for key, value in options.items()}
    numbers = bytearray()
    layers, columns = zip(*(_layer(element, numbers, is_transposed=is_transposed) for element in figure), strict=True)
    padding = options.get("padding", _PADDING)
    described = {key: options[key] for key in _OF_THE_CHART if options.get(key) is not None}
    for axis, names, own in (("x", ("x", "left", "right"), 0), ("y", ("y", "bottom", "top"), 1)):
        along = [values for data in columns for name, values in data.items() if name.rstrip("01") in names]
        described[f"{axis}_range"] = _span(
            along, options.get(f"{axis}lim"), padding if np.isscalar(padding) else padding[own]
        )
        described[f"{axis}_is_whole"] = f"{axis}formatter" in options
    if options.get("invert_yaxis"):
        described["y_range"].reverse()
    legend = options["legend_position"] if options.get("show_legend", True) else None
    described["numbers"] = b64encode(zlib.compress(numbers, 1)).decode()
    return described | {"layers": layers, "legend": legend, "has_grid": options["show_grid"]}
