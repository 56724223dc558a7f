"""What a folder opens on: a table of its fields."""

from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

from geodask.errors import InputError
from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, field_unit, total_title
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.metadata import read_attributes
from geodask.store.summary import leading_total, summarize
from geodask.volumes.summary import describe_chance

from . import parts


class Listed(NamedTuple):
    name: str
    run: str  # its name in the picker
    store: Location
    before: dict[str, Any]  # the totals of a history's run before this one


def fields_in(root: Location, stores: dict[str, Location]) -> list[Listed]:
    """A history is one field, with its latest run."""
    found: dict[str, Listed] = {}
    for run, store in stores.items():
        folder = run.rpartition("/")[0]
        nights = History(Path(root.address, folder)).runs() if root.is_local else []
        if not nights:
            found[run] = Listed(run, run, store, {})
        elif folder not in found:  # the newest comes first
            earlier = [night for night in nights if night["store"] < store.name]
            found[folder] = Listed(folder, run, store, earlier[-1]["totals"] if earlier else {})
    return [found[name] for name in sorted(found)]


def _row(field: Listed) -> list[Any]:
    link, blanks = parts.Link(field.name, "?" + urlencode({"run": field.run})), [""] * (len(PERCENTILES) + 1)
    try:
        summary, day = summarize(field.store), read_attributes(field.store)["created"][:10]
    except (InputError, OSError, KeyError, ValueError):
        return [link, "cannot be read", *blanks, "", "", ""]
    if not (name := leading_total(summary)):
        return [link, "no volumes" if summary["status"] == "complete" else "not complete", *blanks, day, "", ""]
    total = summary["totals"][name]
    before, unit = field.before.get(name, {}).get("P50"), field_unit(name)
    change = f"{total['P50'] / before - 1:+.1%}" if before else ""
    chance = [describe_chance(summary)] * ("chance" in summary)
    figures = [total[unit][label] for label in PERCENTILES]
    title, produced = total_title(name), ""
    if date := summary.get("forecast", {}).get("effective_date"):
        title += f" at {date}"
        produced = summary["totals"][FORECAST_VOLUMES[summary["forecast"]["fluid"]][1]][unit]["P50"]
    return [link, f"{title}, {unit}", *figures, produced, day, change, parts.Caveats(summary["caveats"] + chance)]


def table_of_fields(fields: list[Listed]) -> Any:
    header = ["field", "volume", *PERCENTILES, "produced", "last run", "change in P50", "caveats"]
    rows, produced = [_row(field) for field in fields], header.index("produced")
    if all(row[produced] == "" for row in rows):
        for row in (header, *rows):
            del row[produced]
    return parts.row(parts.box("Fields", parts.table(header, rows)))
