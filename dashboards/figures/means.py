"""How well the samples know their own mean."""

import holoviews as hv
import numpy as np

from geodask.model.units import figure

from ..run import Run
from .maps import picture
from .style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, bars, chart, fan, labelled, line, map_frame, outline

METHODS = {
    "bootstrap": ("Bootstrap", ORANGE),
    "spatial_bootstrap": ("Spatial bootstrap", BLUE),
    "cfd": ("CFD", GREEN),
    "posterior": ("Posterior", PURPLE),
}


def methods_in(run: Run, variable: str) -> list[str]:
    return [method for method in METHODS if f"mean_uncertainty/{variable}/{method}" in run]


def _span(means: dict[str, np.ndarray]) -> tuple[float, float]:
    """Give the histograms' common range. The posterior's long tails are cut, or they would squeeze the others."""
    ends = [np.quantile(m, (0.02, 0.98) if name == "posterior" else (0.001, 0.999)) for name, m in means.items()]
    return float(np.min(ends)), float(np.max(ends))


def mean_histograms(run: Run, variable: str) -> hv.Overlay:
    """The means from each method of resampling, and those of the realizations, on one axis."""
    means = {method: run[f"mean_uncertainty/{variable}"][method].values for method in methods_in(run, variable)}
    if f"totals/{variable}_mean" in run:
        means = {"realizations": run.total(f"{variable}_mean")[0]} | means
    low, high = _span(means)
    edges, layers = np.linspace(low, high, 46) if high > low else low + np.linspace(-1, 1, 46), []
    for method, values in means.items():
        density, spread = np.histogram(values, edges)[0] / len(values) * 100, f"σ {figure(values.std(), 3)}"
        if method in METHODS:
            layers.append(outline(edges, density, METHODS[method][1], f"{METHODS[method][0]}, {spread}"))
        else:
            layers.append(bars(edges, density, GREY, f"Realizations, {spread}", 0.5))
    unit = run.unit(variable)
    return chart(layers, labelled(f"Mean of {variable}", unit), "Share of the draws (%)", height=380)


def drawn_histograms(run: Run, variable: str) -> hv.Overlay:
    """Show the mean and the standard deviation of the histogram that each realization drew, and the samples'."""
    drawn, data = run[f"posterior/{variable}"], run[f"data/{variable}"].attrs
    means, deviations, unit = drawn["mean"].values[:2000], drawn["std"].values[:2000], drawn["mean"].attrs["units"]
    dots = hv.Scatter((means, deviations), label="Realizations").opts(color=PURPLE, size=5, alpha=0.6)
    samples = hv.Scatter(([data["declustered_mean"]], [data["declustered_std"]]), label="Samples")
    layers = [dots, samples.opts(color=INK, marker="diamond", size=14)]
    return chart(
        layers,
        labelled(f"Mean of {variable}", unit),
        labelled("Standard deviation", unit),
        ylim=(0, None),
        legend_position="bottom_right",
    )


def distribution_fan(run: Run, variable: str, method: str = "spatial_bootstrap") -> hv.Overlay:
    group = run[f"mean_uncertainty/{variable}"]
    values, data = group["value"].values, group["data_cdf"].values
    layers = [fan(values, group[f"{method}_cdf"].values, METHODS[method][1], "Draws"), line(values, data, INK, "Data")]
    # A long tail would squeeze the fan into a corner.
    last = max(values[min(int(np.searchsorted(data, 0.985)), len(values) - 1)], np.nextafter(values[0] + 1e-9, np.inf))
    options = {"legend_position": "bottom_right", "xlim": (values[0], last), "ylim": (0, 1.02), "height": 280}
    return chart(layers, labelled(variable, group["value"].attrs["units"]), "Cumulative share", **options)


def penalty_map(run: Run, variable: str) -> hv.Overlay:
    """The CFD penalty of each level translation, the outline of the feasible ones, and those drawn."""
    group = run[f"mean_uncertainty/{variable}"]
    level = group.sel(shift_z=0, method="nearest") if "shift_z" in group.dims else group
    x, y = level["shift_x"].values, level["shift_y"].values
    step = max(np.diff(x).max(initial=0), np.diff(y).max(initial=0)) or 1.0
    spans = [
        (axis[0] - (np.diff(axis).max(initial=0) or step) / 2, axis[-1] + (np.diff(axis).max(initial=0) or step) / 2)
        for axis in (x, y)
    ]
    deepest = float(np.abs(level["penalty"].min())) or 1.0
    bounds = (spans[0][0], spans[1][0], spans[0][1], spans[1][1])
    image = picture(
        level["penalty"].values, bounds, labelled("Penalty", run.length_unit), "RdBu_r", (-deepest, deepest)
    )
    border = hv.Segments(_border(level["feasible"].values, *spans), label="Feasible").opts(
        color=INK, line_width=1.5, show_legend=True
    )
    drawn = hv.Points(group["translations"].values[:2000, :2], label="Drawn").opts(
        fill_color="white", line_color=RED, size=5
    )
    east, north = (labelled(f"Translation {way}", run.length_unit) for way in ("east", "north"))
    return chart([image, border, drawn], east, north, **map_frame(spans[0], spans[1], (360, 340)))


def _border(flags: np.ndarray, across: tuple[float, float], up: tuple[float, float]) -> np.ndarray:
    """The cell edges between flagged and other cells, as (x0, y0, x1, y1)."""
    x, y = np.linspace(*across, flags.shape[1] + 1), np.linspace(*up, flags.shape[0] + 1)
    rows, columns = np.nonzero(np.diff(np.pad(flags, ((0, 0), (1, 1))), axis=1))
    upright = np.column_stack([x[columns], y[rows], x[columns], y[rows + 1]])
    rows, columns = np.nonzero(np.diff(np.pad(flags, ((1, 1), (0, 0))), axis=0))
    return np.vstack([upright, np.column_stack([x[columns], y[rows], x[columns + 1], y[rows]])])
