"""What is paid for once, before the first reader waits for it."""

import gc

import numpy as np
import xarray as xr
from bokeh.document import Document

from . import parts
from .figures.maps import picture
from .figures.style import BLUE, bars, chart, line


def warm_up() -> None:
    """HoloViews, Panel and xarray import much of themselves on first use."""
    xr.backends.list_engines()
    xr.DataArray([0.0], {"x": [0.0]}).sel(x=0, method="nearest")
    edges = np.arange(3.0)
    layers = [picture(np.eye(2), (0, 0, 1, 1), "", "viridis"), bars(edges, edges[1:], BLUE), line(edges, edges, BLUE)]
    parts.row(parts.box("", chart(layers, "", ""))).get_root(Document())
    collect_seldom()


def collect_seldom() -> None:
    """Plots make objects by the million, and each full collection would walk all that the libraries hold."""
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
