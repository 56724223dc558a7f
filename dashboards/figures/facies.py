"""The realizations' facies beside those of the wells."""

import holoviews as hv
import numpy as np

from geodask.errors import InputError, suggest
from geodask.numerics.arrays import Array

from ..run import Run
from .style import BLUE, INK, chart, labelled, line, plain


def _by_category(run: Run, variable: str, values: Array, wells: Array | None, title: str) -> hv.Overlay:
    """Draw a bar from P90 to P10 for each category, of `values` (realization, category)."""
    names = [plain(name) for name in run.category_names(variable).values()]
    rows = np.flatnonzero(np.isfinite(values).any(axis=0))
    low, middle, high = np.nanquantile(values[:, rows], [0.1, 0.5, 0.9], axis=0).reshape(3, -1)
    layers = [
        hv.Rectangles((low, rows - 0.22, high, rows + 0.22), label="P90–P10").opts(
            color=BLUE, alpha=0.45, line_color=BLUE
        ),
        hv.Segments((middle, rows - 0.22, middle, rows + 0.22)).opts(color=BLUE, line_width=3),
    ]
    if wells is not None:
        layers.append(
            hv.Scatter((wells, np.arange(len(names))), label="Wells").opts(color=INK, size=11, marker="diamond")
        )
    most = np.nanmax(np.r_[high, 1e-9 if wells is None else wells, 1e-9])
    options = {"yticks": list(enumerate(names)), "ylim": (-0.6, len(names) - 0.4), "xlim": (0, 1.35 * most)}
    return chart(layers, title, "", invert_yaxis=True, **options)


def facies_proportions(run: Run, variable: str) -> hv.Overlay:
    """Each category's share of the cells."""
    group = run[f"facies/{variable}"]
    wells = 100 * group["well_share"].values if "well_share" in group else None
    return _by_category(run, variable, 100 * group["share"].values, wells, "Share of the cells (%)")


def bed_thickness(run: Run, variable: str) -> hv.Overlay:
    """How far each category goes on, on average, down a well."""
    group = run[f"facies/{variable}"]
    unit = run.length_unit if run.framework.height.is_length else "share of the interval"
    title = labelled("Mean bed thickness", unit)
    return _by_category(run, variable, group["bed_thickness"].values, group["well_bed_thickness"].values, title)


def proportion_curve(run: Run, variable: str, category: int) -> hv.Overlay:
    """A category's share of each layer."""
    if category not in (codes := run.category_names(variable)):
        raise InputError(f"{variable} has no category {category!r}. {suggest(str(category), map(str, codes))}")
    group = run[f"facies/{variable}"].sel(category=category)
    z, known = group["z"].values, np.isfinite(group["layer_share"].values)
    low, high = (100 * group[f"layer_share_{end}"].values[known] for end in ("low", "high"))
    layers = [
        hv.Area((z[known], low, high), vdims=["y", "high"], label="P90–P10").opts(
            color=BLUE, alpha=0.2, line_color=None
        ),
        line(z, 100 * group["layer_share"].values, BLUE, "Mean"),
        hv.Scatter((z, 100 * group["well_layer_share"].values), label="Wells").opts(color=INK, size=6),
    ]
    options = {
        "invert_axes": True,
        "invert_yaxis": run.framework.z.runs_down,
        "ylim": (-3, 103),
        "show_legend": False,
        "padding": 0.03,
    }
    level = labelled("Below the top, at the mean thickness", run.length_unit) if run.is_field else run.axis_title("z")
    return chart(layers, level, "Share of the layer (%)", height=380, **options)
