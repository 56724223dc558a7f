"""The samples, and how well the realizations reproduce them."""

from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np

from geodask.model.units import figure

from ..run import Run
from .style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    bars,
    bin_edges,
    chart,
    colour_bar,
    fan,
    labelled,
    line,
    map_frame,
    outline,
)

DIRECTION_COLOURS = (BLUE, ORANGE, GREEN, RED)
_MOST_POINTS = 20_000
_IMPLIED = "Expected, given the samples"


def location_map(run: Run, variable: str) -> hv.Overlay:
    """Map the samples. In 3-D, each well has the mean of its samples."""
    data = run[f"data/{variable}"]
    places, well_of = np.unique(np.column_stack([data["x"], data["y"]]), axis=0, return_inverse=True)
    places = run.framework.true_frame.to_map(places)
    values = np.bincount(well_of, data["value"].values) / np.bincount(well_of)
    shown = slice(None, None, len(places) // _MOST_POINTS + 1)
    points = hv.Points(np.column_stack([places, values])[shown], vdims="value").opts(
        color="value",
        cmap="viridis",
        size=9 if len(places) < 300 else 4,
        line_color=INK,
        line_width=0.5,
        tools=["hover"],
        **colour_bar(labelled(variable, data["value"].attrs["units"])),
    )
    margin = 0.04 * np.ptp(places, axis=0).max() or 1.0
    x, y = ((low - margin, high + margin) for low, high in zip(places.min(axis=0), places.max(axis=0), strict=True))
    frame: dict[str, Any] = map_frame(x, y, (360, 290)) | {"show_grid": True}
    return chart([points], *run.map_titles, **frame)


def sample_histogram(run: Run, variable: str) -> hv.Overlay:
    data = run[f"data/{variable}"]
    values, weights = data["value"].values, data["weight"].values
    edges = bin_edges(values, 30)
    raw, declustered = (
        100 * np.histogram(values, edges, weights=w / w.sum())[0] for w in (np.ones(len(values)), weights)
    )
    layers = [
        bars(edges, raw, GREY, f"Raw, mean {figure(data.attrs['mean'])}"),
        outline(edges, declustered, BLUE, f"Declustered, mean {figure(data.attrs['declustered_mean'])}"),
    ]
    top = 1.3 * max(raw.max(), declustered.max())
    return chart(layers, labelled(variable, data["value"].attrs["units"]), "Share of the samples (%)", ylim=(0, top))


def variogram(run: Run, variable: str, directions: list[str] | None = None) -> hv.Overlay:
    """The samples' variogram of the transformed values against the model. A dot's size shows its pairs."""
    group, layers = run[f"variograms/{variable}"], []
    for name, colour in zip(group["direction"].values, cycle(DIRECTION_COLOURS), strict=False):
        if (name in directions) if directions else name != "vertical":
            along = group.sel(direction=name)
            used = along["pairs"].values > 0
            columns = [along[key].values[used] for key in ("distance", "value", "pairs")]
            size = 4 + 9 * np.sqrt(columns[2] / columns[2].max(initial=1))
            dots = hv.Scatter((*columns, size), "x", ["y", "pairs", "size"], label=str(name))
            hover = [("distance", "@x"), ("value", "@y"), ("pairs", "@pairs")]
            layers.append(dots.opts(color=colour, size="size", alpha=0.8, tools=["hover"], hover_tooltips=hover))
            layers.append(line(along["model_distance"].values, along["model"].values, colour, str(name)))
    options = {"legend_position": "bottom_right", "xlim": (0, None), "ylim": (0, None)}
    return chart(layers, labelled("Distance", run.length_unit), "Semivariance of the scores", **options)


def histogram_reproduction(run: Run, variable: str) -> hv.Overlay:
    checks = run[f"checks/{variable}"]
    values = checks["histogram_value"]
    layers = [
        fan(values.values, checks["histogram"].values, BLUE, "Realizations"),
        line(values.values, checks["histogram_target"].values, INK, "Target"),
    ]
    if "histogram_implied" in checks:
        layers.append(line(values.values, checks["histogram_implied"].values, RED, _IMPLIED, line_dash="dashed"))
    options = {"legend_position": "bottom_right", "ylim": (0, 1.02)}
    return chart(layers, labelled(variable, values.attrs["units"]), "Cumulative share", **options)


def variogram_reproduction(run: Run, variable: str, axis: str = "x") -> hv.Overlay:
    checks = run[f"checks/{variable}"]
    along = checks.isel(lag=checks["variogram_axis"].values == axis)
    distance = along["variogram_distance"].values
    layers = [
        fan(distance, along["variogram"].values, BLUE, "Realizations"),
        line(distance, along["variogram"].mean("realization").values, ORANGE, "Their mean"),
        line(distance, along["variogram_model"].values, INK, "Model"),
    ]
    if "variogram_implied" in along:
        layers.append(line(distance, along["variogram_implied"].values, RED, _IMPLIED, line_dash="dashed"))
    options = {"legend_position": "bottom_right", "xlim": (0, None), "ylim": (0, None)}
    return chart(layers, labelled(f"Distance along {axis}", run.length_unit), "Semivariance of the residual", **options)


def accuracy_plot(run: Run, variable: str) -> hv.Overlay:
    """Plot cross-validation's accuracy. Above the diagonal, kriging's intervals are too wide; below it, too narrow."""
    group = run[f"validation/{variable}"]
    points = hv.Scatter((100 * group["interval"].values, 100 * group["accuracy"].values)).opts(color=BLUE, size=8)
    layers = [line([0, 100], [0, 100], GREY, line_dash="dashed"), points]
    return chart(layers, "Probability interval (%)", "Left-out samples within it (%)", xlim=(0, 100), ylim=(0, 102))
