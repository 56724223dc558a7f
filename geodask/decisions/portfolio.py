"""The sum of several fields' volumes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodask.decisions.risks import Risks, risked
from geodask.decisions.sums import Totals, probabilistic_sums
from geodask.errors import InputError, abbreviate, warn
from geodask.model.units import FIGURES, FORECAST_VOLUMES, REPORTED_VOLUMES, VOLUME_UNIT, total_title
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.metadata import as_json
from geodask.store.run import StoredRun
from geodask.store.summary import describe_total

# Each of these is a share of another total, so a field that has the one and lacks the other leaves a gap.
_MADE_FROM = {
    "recoverable": "in_place",
    "solution_gas": "in_place",
    "recoverable_gas": "free_gas",
    "condensate": "free_gas",
    "remaining": "in_place",
    "remaining_gas": "free_gas",
}
# A field that is known by its production alone holds some of these, and nobody knows how much.
_IMPLIED_BY = {
    "in_place": "recoverable",
    "solution_gas": "recoverable",
    "free_gas": "recoverable_gas",
    "condensate": "recoverable_gas",
}


class _Field(NamedTuple):
    name: str
    totals: Totals
    seed: int
    caveats: list[str]
    chances: dict[str, float]


def add_fields(stores: Sequence[str], correlation: float = 0.0, shared: Sequence[str] = ()) -> dict[str, Any]:
    """Give what `portfolio --json` prints. A history counts by its latest run."""
    locations = [_latest(Location.of(store)) for store in stores]
    _check(locations, correlation)
    names, fields, seeds, caveats, chances = zip(*map(_read, locations), strict=True)
    _warn_of_copies(locations, fields)
    risks = Risks.of(names, chances, shared)
    for ultimate, _, remaining in FORECAST_VOLUMES.values():
        if any(remaining in field for field in fields):  # a field with no forecast has produced nothing
            fields = tuple({remaining: field[ultimate]} | field if ultimate in field else field for field in fields)
    totals = [total for total in REPORTED_VOLUMES if _can_be_added(total, names, fields)]
    described = [
        {total: describe_total(field[total], VOLUME_UNIT, total) for total in totals if total in field}
        for field in fields
    ]
    at_risk = [
        {total: risked(field[total], risks.success(number)) for total in totals if total in field}
        for number, field in enumerate(fields)
    ]
    arithmetic = {total: _added([each[total] for each in at_risk if total in each]) for total in totals}
    probabilistic, errors = probabilistic_sums(fields, seeds, totals, correlation, risks)
    listed = [
        {"name": names[n], "store": location.address, "totals": described[n], "caveats": caveats[n]}
        | ({"chance": {"risks": chances[n], "success": risks.success(n)}, "risked": at_risk[n]} if chances[n] else {})
        for n, location in enumerate(locations)
    ]
    found = {"fields": listed, "correlation": correlation, "unit": VOLUME_UNIT, "shared_error": errors}
    found |= {"shared_risks": risks.shared, "any_success": risks.any_success}
    return dict(as_json(found | {"probabilistic": probabilistic, "arithmetic": arithmetic}))


def _added(fields: Sequence[dict[str, Any]]) -> dict[str, float]:
    return {label: sum(field[label] for field in fields) for label in FIGURES}


def _latest(location: Location) -> Location:
    if not location.is_local:
        return location
    history = History(Path(location.address).resolve())
    if history.record.is_file() and not history.runs():
        raise InputError(f"{location} has no finished run yet. Run `geodask assess` first.")
    runs = history.runs()
    return Location.of(history.folder / runs[-1]["store"] if runs else history.folder)


def _check(locations: Sequence[Location], correlation: float) -> None:
    addresses = [location.address for location in locations]
    if twice := [address for address in addresses if addresses.count(address) > 1]:
        raise InputError(f"{twice[0]} is given twice. Name each field once.")
    least = -1 / max(len(locations) - 1, 1)  # below it, one correlation cannot hold for every pair
    if not least <= correlation <= 1:
        raise InputError(
            f"--correlation is {correlation:g}. Among {len(locations)} fields it lies between {least:.2g} and 1."
        )


def _warn_of_copies(locations: Sequence[Location], fields: Sequence[Totals]) -> None:
    first: dict[bytes, Location] = {}
    for location, field in zip(locations, fields, strict=True):
        volumes = np.concatenate([*field.values()]).tobytes()
        original = first.setdefault(volumes, location)
        if original is not location:
            warn(f"{location} has the same volumes as {original}. If it is a copy, that field is counted twice.")


def _read(location: Location) -> _Field:
    run = StoredRun(location)
    if not (run.has_volumes or run.has_forecast):
        raise InputError(f"{location} has no volumes. Add [reserves] or [production] to its study, or leave it out.")
    volumes = {name: run["totals"][name].values for name in REPORTED_VOLUMES if name in run["totals"]}
    for ultimate, produced, remaining in FORECAST_VOLUMES.values() if run.has_forecast else ():
        if not volumes[produced].any():
            del volumes[produced]
        if not volumes[ultimate].any():  # zeros stand for a fluid that was not forecast
            del volumes[ultimate], volumes[remaining]
    chances = run.findings.get("chance", {}).get("risks", {})
    return _Field(run.attributes["name"], volumes, run.study["seed"], run.caveats, chances)


def _can_be_added(total: str, names: Sequence[str], fields: Sequence[Totals]) -> bool:
    if not any(total in field for field in fields):
        return False
    lacking = [
        name
        for name, field in zip(names, fields, strict=True)
        if total not in field
        and np.any(field.get((_MADE_FROM if "in_place" in field else _IMPLIED_BY).get(total, total), 0))
    ]
    if lacking:
        warn(f"{total_title(total).lower()} is left out, since there is none for {abbreviate(lacking)}.")
    return not lacking
