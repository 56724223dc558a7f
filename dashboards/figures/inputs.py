"""A study's inputs on one map, so that one in other coordinates stands out."""

from collections.abc import Sequence
from itertools import cycle

import holoviews as hv
import numpy as np
from bokeh.embed import file_html
from bokeh.resources import INLINE

from geodask.geometry.footprints import Footprint

from .style import BLUE, FAULT, GREEN, GREY, INK, ORANGE, PURPLE, RED, chart, line, map_frame, plain

_MOST_NAMED = 200  # wells


def inputs_map(footprints: Sequence[Footprint], unit: str) -> hv.Overlay:
    layers, colours = [], cycle([BLUE, ORANGE, GREEN, RED, PURPLE])
    distinct = {(each.name, each.kind, each.lines[0].tobytes()): each for each in footprints}.values()
    for name, kind, lines in sorted(distinct, key=lambda each: each.kind != "grid"):  # the grid lies under the rest
        x, y = np.vstack([np.vstack([each, [np.nan, np.nan]]) for each in lines]).T
        if kind == "points":
            layers.append(hv.Points(lines[0], label=plain(name)).opts(color=next(colours), size=5))
        elif kind == "well":
            layers.append(line(x, y, INK, line_width=1))
        elif kind == "fault":
            layers.append(line(x, y, GREY, "faults, as in their files", line_width=1))
        elif kind == "trace":
            layers.append(line(x, y, FAULT, "faults, at the reservoir", line_width=3))
        elif kind == "grid":
            layers.append(line(x, y, "lightgrey", name, line_width=8))
        else:  # maps often share an edge, so each has dashes of its own
            dashes = [6, 6 + 5 * len(layers)] if kind == "map" else "solid"
            layers.append(line(x, y, next(colours), name, line_dash=dashes))
    if wells := [(*lines[0][-1], plain(name)) for name, kind, lines in footprints if kind == "well"]:
        layers.append(hv.Points([well[:2] for well in wells], label="wells, at their ends").opts(color=INK, size=6))
        names = hv.Labels([(x, y, f"  {name}") for x, y, name in wells[:_MOST_NAMED]])
        layers.append(names.opts(text_align="left", text_font_size="9pt", text_color=INK))
    if faults := {name: lines[0][0] for name, kind, lines in footprints if kind in ("fault", "trace")}:
        names = hv.Labels([(x, y, f"  {plain(name)}") for name, (x, y) in faults.items()])
        layers.append(names.opts(text_align="left", text_font_size="9pt", text_color=FAULT, text_font_style="bold"))
    points = np.vstack([each for footprint in footprints for each in footprint.lines])
    margin = 0.08 * np.ptp(points, axis=0).max() or 1.0
    across, up = zip(points.min(axis=0) - margin, points.max(axis=0) + margin, strict=True)
    titles = (f"{axis} ({unit})" if unit else axis for axis in "xy")
    return chart(layers, *titles, **map_frame(across, up, (760, 680)), legend_position="right")


def inputs_page(name: str, unit: str, footprints: Sequence[Footprint]) -> str:
    figure = inputs_map(footprints, unit).opts(title=plain(f"{name}: where the inputs lie"))
    plot = hv.render(figure)
    plot.output_backend = "canvas"  # WebGL draws joints as spikes
    return str(file_html(plot, INLINE, "geodask check"))
