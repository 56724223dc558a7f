"""The samples' variograms in detail."""

import holoviews as hv
import numpy as np

from geodask.numerics.arrays import Array

from ..run import Run
from .maps import picture
from .style import BLUE, GREY, INK, RED, chart, fan, labelled, line, map_frame, tidy


def directional_variogram(run: Run, variable: str, direction: str = "major") -> hv.Overlay:
    """Plot one direction with each class's pairs, and the band that holds 80 % of values if the model is true."""
    along = run[f"variograms/{variable}"].sel(direction=direction)
    used, layers = along.isel(lag=along["pairs"].values > 0), []
    distance, value = used["distance"].values, used["value"].values
    if "band_low" in used and np.any(banded := np.isfinite(used["band_low"].values)):
        band = hv.Area(
            (distance[banded], *(used[key].values[banded] for key in ("band_low", "band_high"))),
            vdims=["y", "high"],
            label="80 % band",
        )
        layers.append(band.opts(color=BLUE, alpha=0.15, line_color=None))
    if "other_models" in along:
        label = "Drawn models" if along.attrs.get("drawn") else "Other fits"
        layers.append(fan(along["model_distance"].values, along["other_models"].values, GREY, label))
    layers.append(line(along["model_distance"].values, along["model"].values, INK, "Model"))
    layers.append(hv.Scatter((distance, value), label="Samples, with pairs").opts(color=BLUE, size=8))
    counts = [f"{pairs // 1000}k" if pairs >= 10_000 else str(pairs) for pairs in used["pairs"].values]
    top = 1.2 * max(
        value.max(initial=0), float(along["model"].max()), np.nan_to_num(used.get("band_high", 0)).max(initial=0)
    )
    layers.append(
        hv.Labels((distance, value + 0.045 * top, counts), vdims="pairs").opts(text_font_size="10px", text_color=INK)
    )
    options = {"legend_position": "bottom_right", "xlim": (0, None), "ylim": (0, top)}
    return chart(layers, labelled("Distance", run.length_unit), "Semivariance of the scores", **options)


def _span(centres: Array) -> tuple[float, float]:
    half = (centres[-1] - centres[0]) / (2 * len(centres) - 2) if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half


def variogram_map(run: Run, variable: str) -> hv.Overlay:
    """Map the semivariance by lag. Continuity runs along the dark valley through the centre."""
    group = run[f"variograms/{variable}"]
    x, y = _span(group["lag_x"].values), _span(group["lag_y"].values)
    image = picture(group["map"].values, (x[0], y[0], x[1], y[1]), "Semivariance", "viridis")
    east, north = (labelled(f"Lag {way}", run.length_unit) for way in ("east", "north"))
    return chart([image], east, north, **map_frame(x, y, (330, 300)))


def tolerance_penalty(run: Run, variable: str) -> hv.Overlay:
    """How badly models fitted to redrawn samples miss the true one, for each lag and lag tolerance."""
    penalty = run[f"variograms/{variable}"]["penalty"]
    lags, ratios = penalty["trial_lag"].values, penalty["tolerance_ratio"].values
    surface = hv.QuadMesh((lags, ratios, penalty.values), vdims="penalty")
    surface = surface.opts(cmap="magma", colorbar=True, clabel="Mean penalty", tools=["hover"], line_alpha=0)
    row, column = np.unravel_index(np.nanargmin(penalty.values), penalty.shape)
    least = hv.Scatter(([lags[column]], [ratios[row]]), label="Least").opts(fill_color="white", line_color=RED, size=11)
    return chart(
        [surface, least],
        labelled("Lag", run.length_unit),
        "Lag tolerance / lag",
        show_grid=False,
        padding=0,
        hooks=[tidy],
    )
