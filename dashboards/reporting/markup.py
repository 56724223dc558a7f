"""A page's layout as plain HTML, which needs no Panel in the browser."""

import json
from html import escape
from typing import Any

import numpy as np
import panel as pn

from .glyphs import describe_figure

_AROUND_A_FRAME = 60  # pixels, for the axis below it


def figure_markup(figure: Any) -> str:
    described = describe_figure(figure)
    height = described["frame_height"] + _AROUND_A_FRAME if "frame_width" in described else described["height"]
    data = json.dumps(described, default=lambda number: number.item()).replace("<", "\\u003c")
    return f'<div class="figure" style="min-height: {height}px"><script type="application/json">{data}</script></div>'


def markup_of(part: Any) -> str:
    if isinstance(part, pn.pane.HoloViews):
        return figure_markup(part.object)
    styles = {"margin": " ".join(f"{side}px" for side in np.atleast_1d(part.margin or 0)), **part.styles}
    if isinstance(part, pn.FlexBox | pn.Row):
        styles |= {"display": "flex", "flex-wrap": "wrap"}
    style = "; ".join(f"{key}: {value}" for key, value in styles.items())
    inner = part.object if isinstance(part, pn.pane.HTML) else "".join(map(markup_of, part))
    return f'<div style="{escape(style)}">{inner}</div>'
