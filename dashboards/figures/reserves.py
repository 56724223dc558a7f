"""The distribution of a total, and what it comes from."""

from itertools import cycle

import holoviews as hv
import numpy as np

from geodask.errors import abbreviate
from geodask.model.units import PARTS, PERCENTILES, figure, total_title
from geodask.numerics.arrays import Array

from ..run import Run, volume_scale, volume_unit
from .style import (
    BLUE,
    CASE_COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    bars,
    bin_edges,
    chart,
    labelled,
    line,
    plain,
    whole_numbers,
)

_MOST_POINTS = 2000


def total_histogram(run: Run, total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    values, unit = run.total(total, unit)
    return histogram_with_cases(values, labelled(total_title(total), unit))


def histogram_with_cases(values: Array, title: str, digits: int = 4) -> hv.Overlay:
    counts, edges = np.histogram(values, bin_edges(values))
    layers = [bars(edges, counts, BLUE, alpha=0.6)]
    for label, level in PERCENTILES.items():
        case = float(np.quantile(values, level))
        heights, name = [0, counts.max() * 1.05], f"{label} {figure(case, digits)}"
        layers.append(line([case] * 2, heights, CASE_COLOURS[label], name, line_dash="dashed"))
    return chart(layers, title, "Realizations", xformatter=whole_numbers())


def exceedance_curve(run: Run, total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    values, unit = run.total(total, unit)
    levels = np.linspace(0, 1, 501)
    layers = [line(np.quantile(values, levels), 100 * (1 - levels), BLUE)]
    for label, level in PERCENTILES.items():
        case = float(np.quantile(values, level))
        point = hv.Scatter(([case], [100 * (1 - level)]), label=f"{label} {figure(case)}")
        layers.append(point.opts(color=CASE_COLOURS[label], size=10))
    options = {"xformatter": whole_numbers(), "ylim": (0, 102), "yticks": list(range(0, 101, 10))}
    return chart(layers, labelled(total_title(total), unit), "Chance of at least this much (%)", **options)


def convergence(run: Run, total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    values, unit = run.total(total, unit)
    counts = np.unique(np.linspace(min(5, len(values)), len(values), 100).astype(int))
    cases = np.array([np.quantile(values[:count], list(PERCENTILES.values())) for count in counts]).T
    layers = [line(counts, case, CASE_COLOURS[label], label) for label, case in zip(PERCENTILES, cases, strict=True)]
    options = {"yformatter": whole_numbers(), "legend_position": "right"}
    return chart(layers[::-1], "Realizations", labelled(total_title(total), unit), **options)


def rows_of(labels: list[str]) -> dict:
    """Give the options of a chart with a row for each label, the first at the top."""
    ticks = [(-row, plain(label if len(label) < 46 else label[:43] + "…")) for row, label in enumerate(labels)]
    return {"yticks": ticks, "ylim": (0.4 - len(labels), 0.6), "xformatter": whole_numbers()}


def tornado(run: Run, total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    """The total with each source at its low and its high end (quantiles 0.1 and 0.9), and its share of the variance."""
    causes, scale, total = run.drivers(total), volume_scale(unit, total), run.volumetric(total)
    (values, unit), layers = run.total(total, unit), []
    mean = float(values.mean())
    for end, colour in (("low", ORANGE), ("high", BLUE)):
        spans = [sorted((mean, max(cause[end], 0) * scale)) for cause in causes.values()]
        boxes = [(left, -row - 0.3, right, -row + 0.3) for row, (left, right) in enumerate(spans)]
        layers.append(
            hv.Rectangles(boxes, label=f"at its {end} end").opts(color=colour, line_color=None, show_legend=True)
        )
    labels = [f"{name.replace('_', ' ')}  {cause['share']:.0%}" for name, cause in causes.items()]
    layers.append(hv.VLine(mean).opts(color=INK, line_width=1))
    return chart(
        layers,
        labelled(total_title(total), unit),
        "",
        legend_position="bottom_right",
        padding=(0.08, 0),
        **rows_of(labels),
    )


def part_ranges(run: Run, kind: str = "region", total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    """P90 to P10 of each region, zone, compartment or facies."""
    parts, scale, unit = run.summary[PARTS[kind]], volume_scale(unit, total), volume_unit(unit, total)
    cases = np.array([[part[total][label] for label in PERCENTILES] for part in parts.values()]) * scale
    rows = -np.arange(len(parts))
    layers = [
        hv.Rectangles((0 * rows, rows - 0.3, cases[:, 1], rows + 0.3), label="P50").opts(
            color=GREY, line_color=None, show_legend=True
        ),
        hv.Segments((cases[:, 0], rows, cases[:, 2], rows), label="P90 to P10").opts(
            color=INK, line_width=4, show_legend=True
        ),
    ]
    options = {"legend_position": "right", "xlim": (0, 1.05 * cases.max() or 1), **rows_of(list(parts))}
    return chart(layers, labelled(total_title(total), unit), "", **options)


def drawn_contacts(run: Run) -> dict[str, Array]:
    """Give each water contact that varies between realizations, by the compartments that share it."""
    group, found = run["reserves"], dict[bytes, tuple[list[str], Array]]()
    if "contact_by_compartment" not in group:
        return {"": group["contact"].values} if "contact" in group and np.ptp(group["contact"].values) else {}
    compartments, contacts = group["compartment"].values.tolist(), group["contact_by_compartment"].values.T
    for name, levels in zip(compartments, contacts, strict=True):
        if len(known := levels[np.isfinite(levels)]) and np.ptp(known):
            found.setdefault(levels.tobytes(), ([], levels))[0].append(name)
    return {abbreviate(names, 2): levels for names, levels in found.values()}


def against_contact(run: Run, total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    """Each realization's total against the level of its water contact."""
    total = run.volumetric(total)
    (values, unit), layers = run.total(total, unit), []
    for (name, levels), colour in zip(drawn_contacts(run).items(), cycle((BLUE, ORANGE, GREEN, PURPLE))):
        points = hv.Scatter((values[:_MOST_POINTS], levels[:_MOST_POINTS]), label=plain(name))
        layers.append(points.opts(color=colour, size=4, alpha=0.6))
    is_depth = run.study["reserves"]["levels"] == "depth"
    level = labelled(f"{'Depth' if is_depth else 'Elevation'} of the contact", run.length_unit)
    options = {"invert_yaxis": is_depth, "xformatter": whole_numbers(), "legend_position": "top"}
    return chart(layers, labelled(total_title(total), unit), level, **options)
