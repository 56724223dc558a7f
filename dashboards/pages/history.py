"""A history of assessments, and any two of its runs side by side."""

from collections.abc import Mapping
from typing import Any

from geodask.comparing import compare_stores, describe_differences
from geodask.engine.changes import verdict_on
from geodask.engine.comparison import describe_caveats
from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, REPORTED_VOLUMES, VOLUME_UNIT, total_title
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.reconciliations import Reconciliation, find_reconciliation, night_by_night
from geodask.store.summary import leading_total

from .. import parts
from ..activity import minute_of
from ..figures.history import compared_maps, exceedance_curves, history_band, layer_at
from ..run import Run, volume_scale, volume_unit
from ..state import AFTER, BEFORE
from ..view import View
from .statement import reconciled

TITLE = "History"
_MOST_ASSESSMENTS = 30
_REMAINING = [names[2] for names in FORECAST_VOLUMES.values()]


def build(history: History, stores: Mapping[str, Location], view: View) -> Any:
    """Build the page of a history. Only its runs that are among `stores` are opened."""
    nights = [
        [minute_of(x.get("time", "")), x.get("status"), _why(x)] for x in history.entries()[::-1][:_MOST_ASSESSMENTS]
    ]
    record, runs = (
        parts.row(parts.box("The last assessments", view.table("history", ["time", "result", "why"], nights))),
        history.runs(),
    )
    if not (kept := [run["store"] for run in reversed(runs) if run["store"] in stores]) or not runs[-1]["totals"]:
        return record
    names = [name for name in runs[-1]["totals"] if any(run["totals"].get(name, {}).get("mean") for run in runs)]
    names = sorted(names or runs[-1]["totals"], key=lambda name: (name not in _REMAINING, name not in REPORTED_VOLUMES))
    totals = {total_title(name): name for name in names}

    def page() -> Any:
        old, new, name = before.value, after.value, totals[total.value]
        view.name = f"{history.folder.name} {old} to {new}".replace(".zarr", "")  # whichever run the top bar names
        band = parts.row(parts.box(f"{total.value} over time", history_band(runs, name, view.unit)))
        if old == new:
            return parts.stack(band, parts.note("Choose two runs to compare them."))
        walk = find_reconciliation(history, old, new) or night_by_night(history, old, new)
        lacking = [] if walk else [parts.note("These two runs are not reconciled yet. `geodask compare` does that.")]
        return parts.stack(band, *lacking, side_by_side(Run(stores[old]), Run(stores[new]), view, walk, name))

    body = view.region(page)
    total = view.select("total", "Total", list(totals), body.draw)
    before = view.select(BEFORE, "Before", kept[1:] + kept[:1], body.draw)
    after = view.select(AFTER, "After", kept, body.draw)
    return parts.stack(parts.row(total, before, after), body.draw(), record)


def _why(entry: dict[str, Any]) -> str:
    return str(entry.get("error") or "; ".join(entry.get("reasons", []) + entry.get("alerts", [])))


def side_by_side(before: Run, after: Run, view: View, walk: Reconciliation | None, total: str | None = None) -> Any:
    comparison, boxes, tables = compare_stores(before.location, after.location), [], []
    total = total or min(comparison["totals"], key=lambda name: name != leading_total(after.findings), default=None)
    if total and total in comparison["totals"]:
        boxes.append(
            parts.box(f"{total_title(total)} in the two runs", exceedance_curves(before, after, total, view.unit))
        )
        tables.append(_figures(comparison, total, view))
    caveats = parts.html(parts.caveats(describe_caveats(comparison)))
    changes = describe_differences(comparison) or ["No file or setting changed."]
    boxes.append(parts.box("What changed", *tables, caveats, *map(parts.note, changes)))
    steps = [reconciled(walk, total, view)] if walk and total and total in walk["totals"] else []
    moved = {name: own["at"] for name, own in comparison["maps"].items() if own["at"]}
    maps = (
        [view.choose(lambda x: _maps(before, after, x, moved[x]), map=("Map that changed", list(moved)))]
        if moved
        else []
    )
    return parts.stack(*steps, parts.row(*boxes), *maps)


def _figures(comparison: dict[str, Any], total: str, view: View) -> Any:
    found = comparison["totals"][total]
    scale, unit = 1.0, found["unit"]
    if unit == VOLUME_UNIT:
        scale, unit = volume_scale(view.unit, total), volume_unit(view.unit, total)
    rows = [
        [label, unit, own["before"] * scale, own["after"] * scale, own["percent"], verdict_on(own, comparison)]
        for label in PERCENTILES
        for own in [found[label]]
    ]
    return view.table("comparison", [total_title(total), "unit", "before", "after", "change (%)", "Monte Carlo"], rows)


def _maps(before: Run, after: Run, variable: str, place: list[float]) -> Any:
    layer = layer_at(after, variable, place)
    remark = "" if layer is None else f"{after.cut_title('z', layer)}, where it changed most."
    maps = compared_maps(before, after, variable, layer)
    return parts.row(*(parts.box(f"{x}: mean of {variable}", own, remark=remark, width=560) for x, own in maps.items()))
