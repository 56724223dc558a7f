"""A total over time, and the difference between two runs."""

from datetime import datetime
from typing import Any

import holoviews as hv
import numpy as np

from geodask.engine.comparison import central_map
from geodask.model.units import PERCENTILES, VOLUME_UNIT, total_title

from ..plan import Plan
from ..run import Run, volume_scale, volume_unit
from .maps import picture
from .style import BLUE, CASE_COLOURS, ORANGE, chart, labelled, line, map_frame, whole_numbers


def history_band(runs: list[dict[str, Any]], total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    """P90 to P10 of each run in a history's `runs()`."""
    runs = [run for run in runs if total in run["totals"]]
    own_unit = runs[-1]["totals"][total]["unit"]
    scale, unit = (volume_scale(unit, total), volume_unit(unit, total)) if own_unit == VOLUME_UNIT else (1.0, own_unit)
    times = np.array([datetime.fromisoformat(run["time"]).replace(tzinfo=None) for run in runs], dtype="datetime64[ns]")
    cases = {label: [run["totals"][total][label] * scale for run in runs] for label in PERCENTILES}
    band = hv.Area((times, cases["P90"], cases["P10"]), vdims=["y", "high"]).opts(
        color=BLUE, alpha=0.15, line_color=None
    )
    layers = [band]
    for label in reversed(PERCENTILES):
        layers.append(line(times, cases[label], CASE_COLOURS[label], label))
        layers.append(hv.Scatter((times, cases[label])).opts(color=CASE_COLOURS[label], size=7))
    options = {"yformatter": whole_numbers(), "legend_position": "right", "padding": (0.03, 0.1)}
    return chart(layers, "Time of the run (UTC)", labelled(total_title(total), unit), **options)


def exceedance_curves(before: Run, after: Run, total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    levels = np.linspace(0, 1, 501)
    layers = [
        line(np.quantile(run.total(total, unit)[0], levels), 100 * (1 - levels), colour, label)
        for run, colour, label in ((before, ORANGE, "Before"), (after, BLUE, "After"))
    ]
    title = labelled(total_title(total), after.total(total, unit)[1])
    return chart(layers, title, "Chance of at least this much (%)", xformatter=whole_numbers())


def layer_at(run: Run, variable: str, place: list[float]) -> int | None:
    maps = run[f"maps/{variable}"]
    return int(np.abs(maps["z"].values - place[2]).argmin()) if "z" in maps.dims else None


def compared_maps(
    before: Run, after: Run, variable: str, layer: int | None, pixels: tuple[int, int] = (340, 320)
) -> dict[str, hv.Overlay]:
    """The two mean maps on one scale, and their difference."""
    pictures = []
    for run in (before, after):
        array = run[f"maps/{variable}"][central_map(run[f"maps/{variable}"])]
        pictures.append(Plan(run).picture(array if layer is None else array.isel(z=layer), (None, None), pixels))
    (old, bounds), (new, _) = pictures
    both, change = np.array([old, new]), new - old
    low, high = (float(np.nanmin(both)), float(np.nanmax(both))) if np.isfinite(both).any() else (0, 1)
    most, title = float(np.nan_to_num(np.abs(change)).max()) or 1.0, labelled(variable, array.attrs["units"])
    images = {
        "Before": picture(old, bounds, title, "viridis", (low, high) if low < high else None),
        "After": picture(new, bounds, title, "viridis", (low, high) if low < high else None),
        "Difference": picture(change, bounds, f"change in {title}", "RdBu_r", (-most, most)),
    }
    return {
        name: chart([image], *after.map_titles, **map_frame(*Plan(after).extent(), pixels))
        for name, image in images.items()
    }
