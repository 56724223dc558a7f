"""A study's inputs on one map, so that one in other coordinates stands out."""

from collections.abc import Sequence
from itertools import cycle

import holoviews as hv
import numpy as np
from bokeh.embed import file_html
from bokeh.resources import Resources

from geodask.geometry.footprints import Footprint

from .style import BLUE, GREEN, INK, ORANGE, PURPLE, RED, chart, line, map_frame, plain

_MOST_NAMED = 200  # wells


def inputs_map(footprints: Sequence[Footprint], unit: str) -> hv.Overlay:
    layers, colours = [], cycle([BLUE, ORANGE, GREEN, RED, PURPLE])
    for name, kind, lines in footprints:
        x, y = np.vstack([np.vstack([each, [np.nan, np.nan]]) for each in lines]).T
        if kind == "points":
            layers.append(hv.Points(lines[0], label=plain(name)).opts(color=next(colours), size=5))
        elif kind == "well":
            layers.append(line(x, y, INK, line_width=1))
        else:
            dashes = "dashed" if kind == "map" else "solid"
            layers.append(line(x, y, INK if kind == "grid" else next(colours), name, line_dash=dashes))
    if wells := [(*lines[0][-1], plain(name)) for name, kind, lines in footprints if kind == "well"]:
        layers.append(hv.Points([well[:2] for well in wells], label="wells, at their ends").opts(color=INK, size=6))
        names = hv.Labels([(x, y, f"  {name}") for x, y, name in wells[:_MOST_NAMED]])
        layers.append(names.opts(text_align="left", text_font_size="9pt", text_color=INK))
    points = np.vstack([each for footprint in footprints for each in footprint.lines])
    margin = 0.08 * np.ptp(points, axis=0).max() or 1.0
    across, up = zip(points.min(axis=0) - margin, points.max(axis=0) + margin, strict=True)
    return chart(layers, f"x ({unit})", f"y ({unit})", **map_frame(across, up, (760, 680)), legend_position="right")


def inputs_page(name: str, unit: str, footprints: Sequence[Footprint]) -> str:
    figure = inputs_map(footprints, unit).opts(title=plain(f"{name}: where the inputs lie"))
    return str(file_html(hv.render(figure), Resources(mode="inline", components=["bokeh"]), "geodask check"))
