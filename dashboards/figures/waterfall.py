"""From one run's mean to another's, step by step."""

import holoviews as hv
import numpy as np

from geodask.model.units import figure, total_title
from geodask.statement.sheets import Units
from geodask.store.reconciliations import Reconciliation, signed, step_title

from .reserves import rows_of
from .style import GREEN, GREY, INK, RED, chart, labelled

_HALF = 0.3  # of a bar's height


def waterfall(walk: Reconciliation, total: str, units: Units) -> hv.Overlay:
    """The two runs are marks and no bars, since the axis does not start at 0."""
    found = walk["totals"][total]
    scale, means = units.scale(total, found["unit"]), [step["figures"][total]["mean"] for step in walk["steps"]]
    changes, noises = (scale * np.array([mean[key] or 0 for mean in means]) for key in ("change", "noise"))
    levels = scale * found["before"]["mean"] + np.r_[0, changes.cumsum()]
    rows, is_clear = -1.0 - np.arange(len(changes)), np.array([mean["exceeds_noise"] for mean in means])
    bars = np.column_stack(
        [np.minimum(levels[:-1], levels[1:]), rows - _HALF, np.maximum(levels[:-1], levels[1:]), rows + _HALF]
    )
    kinds = {
        "a rise": (is_clear & (changes > 0), GREEN),
        "a fall": (is_clear & (changes < 0), RED),
        "within noise": (~is_clear & (changes != 0), GREY),
    }
    tops = np.r_[0, rows]
    layers = [hv.Segments(np.column_stack([levels, tops, levels, tops - 1])).opts(color=GREY, line_width=1)]
    layers += [
        hv.Rectangles(bars[chosen], label=label).opts(color=colour, line_color=colour, show_legend=True)
        for label, (chosen, colour) in kinds.items()
        if chosen.any()
    ]
    if (noisy := noises > 0).any():
        whiskers = np.column_stack([levels[1:] - noises, rows, levels[1:] + noises, rows])[noisy]
        layers.append(hv.Segments(whiskers, label="noise").opts(color=INK, line_width=1.5, show_legend=True))
    layers.append(hv.Scatter((levels[[0, -1]], [0, rows[-1] - 1])).opts(color=INK, size=13, marker="diamond"))
    labels = [
        f"{step_title(step)}  {signed(change) if change else '–'}"
        for step, change in zip(walk["steps"], changes, strict=True)
    ]
    labels = [f"before  {figure(levels[0])}", *labels, f"after  {figure(levels[-1])}"]
    title = labelled(f"{total_title(total)}, mean", units.name(total, found["unit"]))
    return chart(layers, title, "", legend_position="top", padding=(0.08, 0), xticks=5, **rows_of(labels))
