"""What each well found, against what the others predicted; and the range as the wells were drilled."""

import holoviews as hv
import numpy as np

from geodask.errors import InputError
from geodask.model.units import PERCENTILES, total_title
from geodask.store.validations import replayed_cases

from ..run import Run
from .style import BLUE, CASE_COLOURS, INK, RED, chart, labelled, line, plain, whole_numbers

_MOST_NAMES, _ROW = 60, 17


def _validation(run: Run) -> dict:
    if run.validation is None:
        raise InputError(f"{run.location} has no blind-well test beside it. Make one with `geodask validate`.")
    return run.validation


def blind_wells(run: Run, kind: str) -> hv.Overlay:
    """One kind of figure. Depths are shown from each prediction's P50, since they differ far more than they miss."""
    found = [
        (well["name"], row) for well in _validation(run)["wells"] for row in well["figures"] if row["kind"] == kind
    ]
    parts = list(dict.fromkeys(row["part"] for _, row in found))
    found.sort(key=lambda pair: parts.index(pair[1]["part"]))
    values = np.array([[row[key] for key in ("truth", *PERCENTILES)] for _, row in found])
    truth, low, middle, high = (values - values[:, [2]] * (kind == "depth")).T
    rows, is_inside = np.arange(len(found)), np.array([row["inside"] for _, row in found])
    layers = [
        hv.Rectangles((low, rows - 0.32, high, rows + 0.32), label="P90–P10").opts(
            color=BLUE, alpha=0.3, line_color=None, show_legend=True
        ),
        hv.Segments((middle, rows - 0.32, middle, rows + 0.32)).opts(color=BLUE, line_width=2),
    ]
    for flags, label, colour in ((is_inside, "inside", INK), (~is_inside, "outside", RED)):
        if flags.any():
            layers.append(hv.Scatter((truth[flags], rows[flags]), label=label).opts(color=colour, size=7))
    names = [plain(f"{name}, {row['part']}" if len(parts) > 1 else name) for name, row in found]
    title = labelled("Depth below the predicted P50" if kind == "depth" else kind, found[0][1]["unit"])
    ticks = list(enumerate(names))[:: -(-len(names) // _MOST_NAMES)]
    options = {"yticks": ticks, "ylim": (-0.7, len(rows) - 0.3), "invert_yaxis": True, "padding": (0.06, 0)}
    return chart(layers, title, "", height=130 + _ROW * max(len(ticks), 8), legend_position="top", **options)


def drilling_replay(run: Run, unit: str = "MMSTB") -> hv.Overlay:
    if not (replay := _validation(run)["replay"]):
        raise InputError("The test has no order of the wells. Give `geodask validate` one with --order.")
    cases, unit = replayed_cases(replay, in_field_units=unit == "MMSTB")
    counts = [step["wells"] for step in replay["steps"]]
    curves = dict(zip(PERCENTILES, np.transpose(cases), strict=True))
    band = hv.Area((counts, curves["P90"], curves["P10"]), vdims=["y", "high"])
    layers = [band.opts(color=BLUE, alpha=0.15, line_color=None)]
    for label in reversed(PERCENTILES):
        layers.append(line(counts, curves[label], CASE_COLOURS[label], label))
        layers.append(hv.Scatter((counts, curves[label])).opts(color=CASE_COLOURS[label], size=7))
    ticks = [(step["wells"], plain(f"{step['wells']}: {step['latest']}")) for step in replay["steps"]]
    options = {"xticks": ticks, "xrotation": 35, "yformatter": whole_numbers(), "padding": (0.06, 0.1)}
    title = labelled(total_title(replay["total"]), unit)
    return chart(layers, "Wells drilled, and the latest", title, legend_position="right", height=380, **options)
