"""The walk from one run's figures to another's, as a history keeps it."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from geodask.model.units import FIGURES, figure
from geodask.store.history import History
from geodask.store.kept import Archive, Kept
from geodask.store.location import Location

STEPS = {
    "production": "production",
    "wells": "wells",
    "structure": "structure",
    "contacts": "contacts",
    "fluids": "fluids",
    "plan": "the plan",
    "settings": "other settings",
    "version": "geodask's version",
}
Reconciliation = dict[str, Any]  # its `runs`, the `totals` before and after, and its `steps`
Figures = dict[str, dict[str, dict[str, Any]]]  # by total and figure: the `change` and its `noise`
_MOST_CHANGES, _ENDS = 4, ("before", "after")


class Provenance(NamedTuple):
    """What a history knows of a run beyond its store."""

    kept: Kept | None = None
    reconciliation: Reconciliation | None = None  # from the run before it


def provenance_of(store: Location) -> Provenance:
    if not (history := History.holding(store)):
        return Provenance()
    before = {new: old for old, new in pairwise(run["store"] for run in history.runs())}.get(store.name)
    reconciliation = find_reconciliation(history, before, store.name) if before else None
    return Provenance(Archive(history.folder).list_of(store.name), reconciliation)


def record_name(old: str, new: str) -> str:
    return f"reconciliations/{Path(old).stem}-to-{Path(new).stem}.json"


def find_reconciliation(history: History, old: str, new: str) -> Reconciliation | None:
    with suppress(OSError, ValueError):  # `compare` makes it again
        return dict(json.loads((history.folder / record_name(old, new)).read_bytes()))
    return None


def night_by_night(history: History, old: str, new: str) -> Reconciliation | None:
    """Add up the walks of the nights between two runs, which needs no run."""
    names = [run["store"] for run in history.runs()]
    between = names[names.index(old) : names.index(new) + 1] if old in names and new in names else []
    nights = [found for pair in pairwise(between) if (found := find_reconciliation(history, *pair))]
    if not nights or len(nights) < len(between) - 1:
        return None
    totals = {
        name: own | {"before": nights[0]["totals"][name]["before"]}
        for name, own in nights[-1]["totals"].items()
        if all(name in night["totals"] for night in nights)
    }
    steps = []
    for name, each in zip(STEPS, zip(*(night["steps"] for night in nights), strict=True), strict=True):
        changes = list(dict.fromkeys(change for step in each for change in step["changes"]))
        others = list(dict.fromkeys(other for step in each for other in step["together_with"]))
        steps.append(step_of(name, changes, added_up([step["figures"] for step in each], totals), others))
    return {"runs": [old, new], "totals": totals, "steps": steps, "nights": len(nights)}


def added_up(parts: Sequence[Figures], totals: Iterable[str]) -> Figures:
    """Noises are added as they stand, since parts that share their draws may err the same way."""

    def total(name: str, label: str) -> dict[str, Any]:
        change, noises = sum(x[name][label]["change"] for x in parts), [x[name][label]["noise"] for x in parts]
        noise = None if None in noises else float(sum(noises))
        return {"change": float(change), "noise": noise, "exceeds_noise": noise is not None and abs(change) > noise}

    return {name: {label: total(name, label) for label in FIGURES} for name in totals}


def step_of(name: str, changes: list[str], figures: Figures, others: Sequence[str] = ()) -> dict[str, Any]:
    means = {x: figures[x]["mean"]["change"] if x in figures else 0.0 for x in ("in_place", "remaining")}
    return {"step": name, **means, "changes": changes, "together_with": list(others), "figures": figures}


def step_title(step: dict[str, Any]) -> str:
    return " and ".join(STEPS[name] for name in (step["step"], *step["together_with"]))


def noise_verdict(change: dict[str, Any]) -> str:
    return "exceeds noise" if change["exceeds_noise"] else "within noise" if change["change"] else "no change"


def describe_step(step: dict[str, Any]) -> str:
    more = len(step["changes"]) - _MOST_CHANGES
    return "; ".join(step["changes"][:_MOST_CHANGES] + [f"and {more} more"] * (more > 0))


def signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{figure(value)}"


def walked_totals(reconciliation: Reconciliation) -> list[str]:
    """Name those that are worth a waterfall. The one that the run is known by comes first."""
    totals = reconciliation["totals"]
    return [x for x, own in totals.items() if not x.startswith("produced") and any(own[end]["mean"] for end in _ENDS)]


def last_change(store: Location, total: str | None) -> dict[str, Any]:
    """Give the `percent` by which a history's run moved a total's P50, and the main `cause`."""
    runs = history.runs() if (history := History.holding(store)) else []
    old, new = next((pair for pair in pairwise(runs) if pair[1]["store"] == store.name), ({}, {}))
    before, after = (run.get("totals", {}).get(total, {}).get("P50") for run in (old, new))
    if not (history and before) or after is None:
        return {}
    cause = "; ".join(new.get("reasons", [])[:_MOST_CHANGES])
    if (walk := find_reconciliation(history, old["store"], new["store"])) and total in walk["totals"]:
        changed = [step for step in walk["steps"] if step["changes"]] or walk["steps"]
        largest = max(changed, key=lambda step: abs(step["figures"][total]["mean"]["change"]))
        cause = f"{step_title(largest)}: {describe_step(largest)}"
    return {"percent": 100 * (after / before - 1), "cause": cause}
