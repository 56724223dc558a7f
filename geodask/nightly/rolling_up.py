"""The latest results of a company's fields, and their sums."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from geodask.decisions.portfolio import add_fields
from geodask.errors import InputError, collected_warnings
from geodask.model.units import FIGURES, PERCENTILES, REPORTED_VOLUMES, figure, total_title
from geodask.statement.classes import CLASSES
from geodask.statement.sheets import Units
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.reconciliations import last_change
from geodask.store.summary import leading_total, summarize

_OF_A_PORTFOLIO = ("probabilistic", "arithmetic", "shared_error")


def roll_up(folder: Path, fields: Sequence[dict[str, Any]]) -> dict[str, Any]:
    fields = [own | _latest(History(folder / own["name"])) for own in fields]
    stores = [own["store"] for own in fields if own.get("total") in REPORTED_VOLUMES]
    with collected_warnings() as remarks:
        sums = add_fields(stores) if stores else {}
    for own in fields:
        if "store" not in own:
            remarks.append(f"{own['name']} has no result, and is in no sum.")
        elif own["status"] in ("failed", "held"):
            remarks.append(f"{own['name']} counts with its result of {own['time'][:10]}.")
    booked = _booked([own for own in fields if "booking" in own])
    if booked and (others := [own["name"] for own in fields if own.get("store") in stores and "booking" not in own]):
        remarks.append(f"In no class, for want of [booking]: {', '.join(others)}.")
    if any(len(own["effective_dates"]) > 1 for own in booked.values()):
        remarks.append("The fields' effective dates differ.")
    return {"fields": fields, "booked": booked, "remarks": remarks} | {
        key: sums.get(key, {}) for key in _OF_A_PORTFOLIO
    }


def _latest(history: History) -> dict[str, Any]:
    with suppress(InputError, IndexError, OSError):
        store = Location.of(history.folder / (run := history.runs()[-1])["store"])
        summary = summarize(store)
        found = {"store": store.address, "time": run["time"], "total": (total := leading_total(summary))}
        found |= {key: summary[key] for key in ("caveats", "booking", "chance") if key in summary}
        found["figures"] = {label: summary["totals"][total][label] for label in FIGURES} if total else {}
        return found | {"last_change": last_change(store, total)}
    return {}


def _booked(fields: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Add category to category, as the PRMS asks beyond a field, and never one class to another.

    Prospects' low, best and high estimates each suppose success, so only their risked means add up.
    """
    classes: dict[str, Any] = {}
    for own in fields:
        booking, success = own["booking"], own.get("chance", {}).get("success", 1)
        found = classes.setdefault(booking["class"], {"fields": [], "effective_dates": [], "volumes": {}})
        found["fields"].append(own["name"])
        found["effective_dates"] = sorted({*found["effective_dates"], booking["effective_date"]})
        for fluid, volumes in booking["volumes"].items():
            sums = found["volumes"].setdefault(fluid, {"total": volumes["total"], "gross": {}, "by_interest": {}})
            for basis in ("gross", "by_interest"):
                figures = volumes[basis]
                figures = {"risked mean": success * figures["mean"]} if booking["class"] == "prospective" else figures
                sums[basis] = {label: sums[basis].get(label, 0) + volume for label, volume in figures.items()}
    return {kind: classes[kind] for kind in CLASSES if kind in classes}


def sum_lines(night: dict[str, Any], units: Units) -> list[str]:
    def listed(total: str, volumes: dict[str, float]) -> str:
        scale, unit = units.in_text(total)
        return ", ".join(f"{label} {figure(scale * volume)}" for label, volume in volumes.items()) + f" {unit}"

    lines = [
        f"{CLASSES[kind].title}, {fluid}, by working interest: {listed(sums['total'], sums['by_interest'])}"
        for kind, found in night["booked"].items()
        for fluid, sums in found["volumes"].items()
    ]
    lines += [
        f"{total_title(total)}, all fields, case by case: {listed(total, {x: sums[x] for x in PERCENTILES})}"
        for total, sums in night["arithmetic"].items()
        if total in ("in_place", "free_gas", "remaining", "remaining_gas") and sums["mean"]
    ]
    return lines + night["remarks"]
