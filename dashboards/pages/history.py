"""A history of assessments, and any two of its runs side by side."""

from typing import Any

from geodask.comparing import compare_stores, describe_inputs
from geodask.engine.changes import verdict_on
from geodask.engine.comparison import describe_caveats
from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, REPORTED_VOLUMES, VOLUME_UNIT, total_title
from geodask.statement.sheets import Units
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.reconciliations import Reconciliation, find_reconciliation, night_by_night
from geodask.store.summary import leading_total

from .. import parts
from ..figures.history import compared_maps, exceedance_curves, history_band
from ..run import Run, volume_scale, volume_unit
from ..view import View
from .statement import reconciled

TITLE = "History"
_MOST_ASSESSMENTS = 30
_REMAINING = [names[2] for names in FORECAST_VOLUMES.values()]


def build(history: History, stores: dict[str, Location], view: View) -> Any:
    """Build the page of a history. Only its runs that are among `stores` are opened."""
    runs = history.runs()
    names = [name for name in runs[-1]["totals"] if any(run["totals"].get(name, {}).get("mean") for run in runs)]
    names = sorted(names or runs[-1]["totals"], key=lambda name: (name not in _REMAINING, name not in REPORTED_VOLUMES))
    totals = {total_title(name): name for name in names}
    kept = [run["store"] for run in reversed(runs) if run["store"] in stores]

    def page(title: str, before: str, after: str) -> Any:
        band = parts.row(parts.box(f"{title} over time", history_band(runs, totals[title])))
        walk = find_reconciliation(history, before, after) or night_by_night(history, before, after)
        lacking = (
            []
            if walk or before == after
            else [parts.note("These two runs are not reconciled yet: geodask compare does that.")]
        )
        pair = side_by_side(Run(stores[before]), Run(stores[after]), view, walk, totals[title])
        return parts.stack(band, *lacking, pair)

    nights = [
        [e["time"], e["status"], e.get("error") or "; ".join(e.get("reasons", []) + e.get("alerts", []))]
        for e in history.entries()
    ]
    newest_first = nights[::-1][:_MOST_ASSESSMENTS]
    record = parts.row(
        parts.box("The last assessments", view.table("history", ["time", "result", "why"], newest_first))
    )
    if not (kept and totals):
        return record
    choices = {"total": ("Total", list(totals)), "before": ("Before", kept[1:] + kept[:1]), "after": ("After", kept)}
    return parts.stack(view.choose(page, **choices), record)


def side_by_side(before: Run, after: Run, view: View, walk: Reconciliation | None, total: str | None = None) -> Any:
    comparison, boxes = compare_stores(before.location, after.location), []
    total = total or min(comparison["totals"], key=lambda name: name != leading_total(after.findings), default=None)
    if total and total in comparison["totals"]:
        found = comparison["totals"][total]
        scale, unit = 1.0, found["unit"]
        if unit == VOLUME_UNIT:
            scale, unit = volume_scale("MMSTB", total), volume_unit("MMSTB", total)
        rows = []
        for label in PERCENTILES:
            case = found[label]
            verdict = verdict_on(case, comparison)
            rows.append([label, unit, case["before"] * scale, case["after"] * scale, case["percent"], verdict])
        table = view.table("comparison", ["case", "unit", "before", "after", "change (%)", "Monte Carlo"], rows)
        boxes.append(parts.box("The two runs", exceedance_curves(before, after, total)))
        caveats = parts.html(parts.caveats(describe_caveats(comparison)))
        boxes.append(parts.box("What changed", table, caveats, *map(parts.note, _changes(comparison))))
    maps = [_map_row(before, after, variable) for variable in comparison["maps"]]
    steps = [reconciled(walk, total, Units(is_field=True), view)] if walk and total and total in walk["totals"] else []
    return parts.stack(*steps, parts.row(*boxes), *maps)


def _map_row(before: Run, after: Run, variable: str) -> Any:
    maps = compared_maps(before, after, variable)
    return parts.row(*(parts.box(f"{name}: mean of {variable}", figure, width=400) for name, figure in maps.items()))


def _changes(comparison: dict[str, Any]) -> list[str]:
    lines = [f"{key}: {change['before']} → {change['after']}" for key, change in comparison["settings"].items()]
    lines += [f"{path} changed" for path in comparison["inputs"]]
    lines += describe_inputs(comparison)
    return lines or ["No well or setting changed."]
