"""The look that all figures share."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import FIXED_SIZING_MODE
from bokeh.models import NoOverlap, NumeralTickFormatter

from geodask.numerics.arrays import Array

hv.Store.set_current_backend("bokeh")
silence(FIXED_SIZING_MODE)  # a map fixes its frame, and leaves the room around it to Bokeh

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, FAULT = "#CC79A7", "#6a1b4d"
INK, GREY = "#1f2933", "#9aa5b1"
CASE_COLOURS = {"P90": RED, "P50": INK, "P10": GREEN}
HEIGHT = 330


def plain(text: str) -> str:
    """Escape a text, since Bokeh would typeset what stands between $$ or \\[ as mathematics."""
    return text.replace("$$", "$\u200b$").replace("\\[", "\\\u200b[").replace("\\(", "\\\u200b(")


def labelled(name: str, unit: str) -> str:
    return plain(f"{name} ({unit})" if unit else name)


def tidy(plot: Any, _: Any) -> None:
    figure = plot.state
    figure.toolbar.logo, figure.toolbar.autohide, figure.outline_line_color = None, True, None
    figure.grid.grid_line_color = "#e9edf1"
    for axis in figure.axis:
        axis.axis_label_text_font_style, axis.minor_tick_line_color = "normal", None
        axis.axis_line_color = axis.major_tick_line_color = GREY
    for axis in (axis for axis in figure.xaxis if not axis.major_label_overrides):
        axis.major_label_policy = NoOverlap()
    for legend in figure.legend:
        legend.border_line_color, legend.background_fill_alpha, legend.label_text_font_size = None, 0.9, "12px"
        legend.spacing, legend.padding = 12 if legend.orientation == "horizontal" else 1, 6


def whole_numbers() -> NumeralTickFormatter:
    """Format coordinates and volumes in full, since nobody reads them as 6.7e+6."""
    return NumeralTickFormatter(format="0,0[.][0000]")


def chart(layers: list[Any], x: str, y: str, **options: Any) -> hv.Overlay:
    """Layers on one pair of axes that fills the width of its place."""
    defaults = {"responsive": True, "height": HEIGHT, "show_grid": True, "legend_position": "top_right"}
    defaults |= {"hooks": [tidy], "shared_axes": False, "active_tools": [], "title": ""}
    return hv.Overlay(layers).opts(xlabel=x, ylabel=y, **defaults | options)


def line(x: Any, y: Any, colour: str, label: str = "", **options: Any) -> hv.Curve:
    return hv.Curve((x, y), label=plain(label)).opts(color=colour, **{"line_width": 2} | options)


def fan(x: Array, curves: Array, colour: str, label: str = "") -> hv.Curve:
    """One line with gaps, which HoloViews draws far faster than many."""
    gapped = np.pad(curves, ((0, 0), (0, 1)), constant_values=np.nan)
    return line(np.tile(np.r_[x, x[-1]], len(curves)), gapped.ravel(), colour, label, alpha=0.45, line_width=0.7)


def bin_edges(values: Array, most: int = 40) -> Array:
    low, high = float(values.min()), float(values.max())
    margin = 0.0 if high - low > 1e-9 * abs(high) else abs(high) * 0.01 or 1.0
    bins = int(np.clip(1.5 * np.sqrt(len(values)), 8, most))
    return np.linspace(low - margin, high + margin, bins + 1)


def bars(edges: Array, heights: Array, colour: str, label: str = "", alpha: float = 0.75) -> hv.Histogram:
    histogram = hv.Histogram((edges, heights), kdims="x", vdims="y", label=plain(label))
    return histogram.opts(fill_color=colour, fill_alpha=alpha, line_color="white")


def outline(edges: Array, heights: Array, colour: str, label: str) -> hv.Curve:
    """A histogram as a stepped line, so that several can share an axis."""
    return line(np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0], colour, label)


def true_frame(width: float, height: float, most: tuple[int, int]) -> dict[str, int]:
    """The pixels of a frame that shows this extent at true aspect."""
    scale = min(most[0] / width, most[1] / height)
    return {"frame_width": max(round(width * scale), 40), "frame_height": max(round(height * scale), 40)}


def map_frame(x: tuple[float, float], y: tuple[float, float], most: tuple[int, int]) -> dict[str, Any]:
    """Options for a map: true aspect, north up, and a wheel that zooms both axes together."""
    frame = true_frame(x[1] - x[0], y[1] - y[0], most)
    # A frame too thin to see shows more than the extent, and so keeps the scale.
    scale = max((x[1] - x[0]) / frame["frame_width"], (y[1] - y[0]) / frame["frame_height"])
    xlim, ylim = (
        tuple(np.mean(span) + np.array([-0.5, 0.5]) * scale * n) for span, n in zip((x, y), frame.values(), strict=True)
    )
    formats = {
        "xformatter": whole_numbers(),
        "yformatter": whole_numbers(),
        "xticks": max(2, frame["frame_width"] // 110),
    }
    fixed = {"xlim": xlim, "ylim": ylim, "responsive": False, "height": None}
    return frame | formats | fixed | {"show_grid": False, "hooks": [tidy, _lock_aspect]}


def _lock_aspect(plot: Any, _: Any) -> None:
    for tool in plot.state.tools:
        for setting, value in (("zoom_on_axis", False), ("match_aspect", True)):
            if hasattr(tool, setting):
                setattr(tool, setting, value)


def colour_bar(title: str) -> dict[str, Any]:
    style = {"title_text_font_style": "normal", "title_standoff": 8, "width": 14, "formatter": whole_numbers()}
    return {"colorbar": True, "clabel": title, "colorbar_opts": style}
