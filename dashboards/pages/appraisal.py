"""Where to drill next."""

from typing import Any

import holoviews as hv
import numpy as np

from geodask.decisions.appraisal import FEWEST, Appraisal, appraisal_of, usable_realizations
from geodask.errors import collected_warnings
from geodask.model.units import total_title

from .. import parts
from ..figures.maps import MAP_PIXELS, picture, well_places
from ..figures.names import names_at
from ..figures.style import INK, chart, map_frame
from ..plan import Plan
from ..run import Picture, Run
from ..view import View

TITLE = "Next well"


def applies(run: Run) -> bool:
    return usable_realizations(run) >= FEWEST and min(run.framework.grid.shape[:2]) > 1


def build(run: Run, view: View) -> Any:
    return parts.guarded(lambda: _page(run, view))


def _page(run: Run, view: View) -> Any:
    with collected_warnings() as warnings:
        appraisal = appraisal_of(run.location)
        wells = appraisal.wells(3)
    remark = f"The share of the variance of {total_title(appraisal.total).lower()} that a vertical well would remove."
    boxes = [parts.box("What one well would tell", _map(run, appraisal, wells), remark=remark, width=700)]
    remark = "Each is placed given those before it. The best of many places looks better on the map than it is."
    boxes.append(parts.box("The best places", _table(run, view, wells), remark=remark, width=480))
    return parts.stack(parts.notices(warnings), parts.row(*boxes))


def _table(run: Run, view: View, wells: list[dict[str, Any]]) -> Any:
    left = np.sqrt(1 - np.cumsum([well["variance_reduction"] for well in wells]).clip(0, 1))
    rows = [
        [number + 1, *(parts.Number(well[axis], ",.0f") for axis in "xy")]
        + [parts.percent(share) for share in (well["variance_reduction"], well["standard_error"], left[number])]
        for number, well in enumerate(wells)
    ]
    return view.table("next wells", ["well", *run.map_titles, "variance removed (%)", "± (%)", "range left (%)"], rows)


def _map(run: Run, appraisal: Appraisal, wells: list[dict[str, Any]]) -> hv.Overlay:
    halves = [np.ptp(axis) / max(len(axis) - 1, 1) / 2 or 1 for axis in appraisal.axes]
    (left, right), (bottom, top) = ((x[0] - half, x[-1] + half) for x, half in zip(appraisal.axes, halves, strict=True))
    shares, plan = Picture(100 * appraisal.map, (left, bottom, right, top)), Plan(run)
    limits = 0, max(float(np.nanmax(shares.values)), 1)
    places = [(well["x"], well["y"]) for well in wells]
    layers = [
        picture(*plan.turned(shares, MAP_PIXELS), "Variance removed (%)", "viridis", limits),
        hv.Points(well_places(run, "", "z", 0)).opts(fill_color="white", line_color=INK, size=6),
        names_at(places, map(str, range(1, len(wells) + 1)), text_font_size="16px"),
    ]
    return chart(layers, *run.map_titles, **map_frame(*plan.extent(), MAP_PIXELS))
