"""The team's morning page: a table of the fields, which follows their folder."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from geodask.errors import InputError
from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, total_title
from geodask.statement.classes import CLASSES
from geodask.store.location import Location
from geodask.store.metadata import read_attributes
from geodask.store.reconciliations import last_change
from geodask.store.summary import leading_total, summarize
from geodask.volumes.summary import describe_chance

from . import parts
from .activity import minute_of, status_of
from .catalogue import Listed, stamp_of
from .pages import history
from .run import volume_scale, volume_unit
from .state import PAGE, RUN, UNIT, State
from .view import View

TITLE = "Fields"
_INTEREST, _CHANGE = "P50 by working interest", "change in P50 (%)"
_HEADER = ("field", "gross volume", "unit", *PERCENTILES, _INTEREST, "produced", "last run", _CHANGE, "history")
_BELOW = ("state", "cause", "caveats")
Row = dict[str, Any]


def rows_of(fields: Sequence[Listed], unit: str) -> list[Row]:
    return [_row(field, unit) for field in fields]


def _row(field: Listed, unit: str) -> Row:
    # The link names the field and not its run, so that it leads to the latest whenever it is followed.
    link = State().having(RUN, field.name).having(UNIT, unit)
    row: Row = {
        "field": parts.Link(field.name, link.query),
        "state": status_of(field) or "",
    }
    if field.history:
        row["history"] = parts.Link(history.TITLE, link.having(PAGE, history.TITLE).query)
    if field.latest:
        try:  # a failure is not remembered, since a store that is being copied mends itself
            row |= _result(store := field.stores[field.latest], stamp_of(store), unit)
        except (InputError, OSError, KeyError, ValueError):
            row["state"] = parts.Status("It cannot be read.")
    return row


@lru_cache(1024)
def _result(store: Location, stamp: str, unit: str) -> Row:
    summary, attributes = summarize(store), read_attributes(store)
    if summary["status"] != "complete":
        return {}
    row: Row = {"last run": minute_of(attributes["created"]), "gross volume": "no volumes"}
    name = leading_total(summary) or next((x for x in ("yet_to_find",) if x in summary["totals"]), None)
    if not name:
        return row
    title, forecast = total_title(name), summary.get("forecast", {})
    title += f" at {forecast['effective_date']}" if forecast.get("effective_date") else ""
    fluid = forecast.get("fluid") or ("gas" if name == "free_gas" else "oil")
    if booked := summary.get("booking", {}).get("volumes", {}).get(fluid):
        kind, name = CLASSES[summary["booking"]["class"]], booked["total"]
        title = f"{kind.title} of {fluid} ({', '.join(kind.categories)}) at {summary['booking']['effective_date']}"
        row[_INTEREST] = booked["by_interest"][kind.categories[1]] * volume_scale(unit, name)
    row |= {label: summary["totals"][name][label] * volume_scale(unit, name) for label in PERCENTILES}
    if forecast.get("effective_date"):
        row["produced"] = summary["totals"][FORECAST_VOLUMES[fluid][1]]["P50"] * volume_scale(unit, name)
    if change := last_change(store, name):
        row |= {_CHANGE: parts.Number(change["percent"], "+.1f"), "cause": f"Last change: {change['cause']}"}
    if caveats := summary["caveats"] + [describe_chance(summary)] * ("chance" in summary):
        row["caveats"] = parts.Caveats(caveats)
    return row | {"gross volume": title, "unit": volume_unit(unit, name)}


def table_of_fields(rows: Sequence[Row], view: View) -> Any:
    header = [name for name in (*_HEADER, *_BELOW) if any(row.get(name, "") != "" for row in rows)]
    cells = [[row.get(name, "") for name in header] for row in rows]
    table = view.table("fields", header, cells, below=len(set(header) & set(_BELOW)))
    return parts.row(parts.box(TITLE, table, remark="P90 is the low case. This page follows the folder."))
