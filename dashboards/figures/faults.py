"""What lies against what across a fault, and the velocities of the depth conversion."""

from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np

from geodask.errors import InputError

from ..faults import Faults, compass
from ..juxtaposition import Juxtaposition, juxtaposition
from ..run import Run
from .names import names_at
from .sections import CONTACT_STYLES, band
from .style import BLUE, INK, bars, bin_edges, chart, labelled, line, whole_numbers

# Each zone's fill on the side that is up, and its line on the other.
_ZONES = [("#f6d87c", "#a67c00"), ("#a9d6b8", "#1e7a46"), ("#d3bfe6", "#6f42a0"), ("#f3b9a4", "#a8421c")]
_HEIGHT = 440


def _zones(run: Run, found: Juxtaposition, up: int, sides: list[str]) -> list[Any]:
    fills, lines = [], []
    for name, ends, (pale, dark) in zip(run.framework.zones, found.zones, cycle(_ZONES)):
        (top, base), (other_top, other_base) = ends[:, up], ends[:, 1 - up]
        fills.append(band(found.along, top, base, pale, f"{name}, {sides[up]} (up)", fill_alpha=1))
        style: dict[str, Any] = {"fill_alpha": 0, "line_color": dark, "line_width": 1.5}
        lines.append(band(found.along, other_top, other_base, dark, f"{name}, {sides[1 - up]} (down)", **style))
    shaded = [
        band(found.along, top, base, INK, "reservoir against reservoir", fill_alpha=0.3)
        for top, base in _of_adjoining_zones(run, found).overlaps.swapaxes(0, 1)
        if np.isfinite(top).any()
    ]
    return fills + shaded + lines


def _of_adjoining_zones(run: Run, found: Juxtaposition) -> Juxtaposition:
    names = [name for zone in run.framework.zones.values() for name in (zone.top, zone.base)]
    ends = found.zones.reshape(len(names), 2, -1)[[names.count(name) == 1 for name in names]]
    return found._replace(zones=ends.reshape(-1, 2, *ends.shape[1:]))


def _contacts(found: Juxtaposition, up: int, sides: list[str]) -> list[Any]:
    layers = []
    for (label, colour), depths in zip(CONTACT_STYLES.values(), found.contacts, strict=True):
        depths = np.where(depths > found.zones[0, 0], depths, np.nan)
        for side, dash in ((up, "solid"), (1 - up, "dashed")):
            # From one compartment to the next it steps, and does not slope.
            own = np.where(np.abs(np.diff(depths[side], append=np.nan)) > 1, np.nan, depths[side])
            if np.isfinite(own).any():
                style = {"line_dash": dash, "line_width": 2 if side == up else 3.5}
                layers.append(line(found.along, own, colour, f"{label}, {sides[side]}", **style))
    return layers


def allan_diagram(run: Run, fault: str, realization: int | None = None) -> hv.Overlay:
    """Each zone on both sides of a fault, with the contacts and the leak point, in one realization or the mean."""
    found, faults = juxtaposition(run, fault, realization), Faults.of(run, realization)
    if not (faults and fault in faults.lines and np.isfinite(found.zones).any()):
        raise InputError(f"{fault} has the reservoir on one side only, so nothing lies across it.")
    trace, unit = faults.lines[fault], run.length_unit
    left, heading = trace.lefts[trace.known].mean(axis=0), np.diff(trace.points[trace.known[[0, -1]]], axis=0)[0]
    sides, up = [compass(left), compass(-left)], int(np.sum(trace.throws[trace.known]) > 0)
    found = found._replace(along=found.along - found.along[0])
    layers = _zones(run, found, up, sides) + _contacts(found, up, sides)
    low, high = np.nanmin(found.zones), np.nanmax(found.zones)
    if leak := found.leak_point:
        is_sealed = faults.stored.seals[faults.stored.names.index(fault)] > 0
        point = hv.Scatter([leak], label="leak point" + ", had it not sealed" * bool(is_sealed))
        layers.append(
            point.opts(marker="star", size=20, fill_color="white" if is_sealed else "#d7191c", line_color=INK)
        )
        align = "left" if leak[0] < found.along[-1] / 2 else "right"
        above = [(leak[0], leak[1] - 0.07 * (high - low))]
        layers.append(names_at(above, [f"{leak[1]:,.0f} {unit}"], text_font_style="bold", text_align=align))
    across = labelled(f"Along {fault}, from {compass(-heading)} to {compass(heading)}", unit)
    options = {"ylim": (low - 0.13 * (high - low) - 1, high + 0.05 * (high - low) + 1), "invert_yaxis": True}
    options |= {"xlim": tuple(found.along[-1] * np.array([-0.02, 1.02])), "xformatter": whole_numbers()}
    return chart(layers, across, labelled("Depth", unit), height=_HEIGHT, legend_position="right", **options)


def velocity_histogram(run: Run, horizon: str) -> hv.Overlay:
    """The V0 that the realizations drew for the interval above a time surface, as a mean over the map."""
    values = run["velocities"]["v0"].sel(horizon=horizon).values
    counts, edges = np.histogram(values, bin_edges(values))
    return chart([bars(edges, counts, BLUE)], "V0 (m/s)", "Realizations", height=240, xformatter=whole_numbers())
