"""Names on a figure, which do not cover one another."""

from collections.abc import Iterable
from typing import Any

import holoviews as hv
import numpy as np

from geodask.numerics.arrays import Array

from ..field import Field
from .style import INK, plain

LETTER, _LINE = 6.5, 14  # pixels
MOST_NAMES = 60


def names_at(places: Any, names: Iterable[str], **options: Any) -> hv.Labels:
    rows = [(x, y, plain(name)) for (x, y), name in zip(places, names, strict=True)]
    style = {"text_font_size": "11px", "text_color": INK, "background_fill_color": "white"}
    return hv.Labels(rows, ["x", "y"], "name").opts(**style | {"background_fill_alpha": 0.7} | options)


def apart(places: Array, names: Iterable[str], pixel: float) -> Array:
    """Move each name down until it covers none of those above it. `places` are the names' left ends."""
    moved, widths = np.array(places, dtype=float), np.array([LETTER * pixel * len(name) for name in names])
    order = np.argsort(-moved[:, 1])
    for count, own in enumerate(order):
        for other in order[:count][np.argsort(-moved[order[:count], 1])]:
            across, up = moved[own] - moved[other]
            if -widths[own] < across < widths[other] and abs(up) < _LINE * pixel:
                moved[own, 1] = moved[other, 1] - _LINE * pixel
    return moved


def well_names(field: Field, pixel: float) -> list[hv.Labels]:
    if not 0 < len(field.places) <= MOST_NAMES:
        return []
    beside = apart(np.array(list(field.places.values())) + [LETTER * pixel, 0], field.places, pixel)
    return [names_at(beside, field.places, text_align="left")]
