"""The sum of several fields' volumes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from geodask.errors import InputError, abbreviate, warn
from geodask.model.units import FIGURES, HEADLINE_VOLUMES, PERCENTILES, VOLUME_UNIT, total_title
from geodask.numerics.arrays import Array
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.metadata import as_json, read_complete_attributes
from geodask.store.summary import describe_total
from geodask.store.tree import open_group

_DRAWS = 400_000
# Each of these is a share of another total, so a field that has the one and lacks the other leaves a gap.
_MADE_FROM = {
    "recoverable": "in_place",
    "solution_gas": "in_place",
    "recoverable_gas": "free_gas",
    "condensate": "free_gas",
}

Totals = dict[str, Array]


def add_fields(stores: Sequence[str], correlation: float = 0.0) -> dict[str, Any]:
    """Give what `portfolio --json` prints. A history counts by its latest run."""
    locations = [_latest(Location.of(store)) for store in stores]
    _check(locations, correlation)
    names, fields = zip(*map(_read, locations), strict=True)
    _warn_of_copies(locations, fields)
    totals = [total for total in HEADLINE_VOLUMES if _can_be_added(total, names, fields)]
    described = [
        {total: describe_total(field[total], VOLUME_UNIT, total) for total in totals if total in field}
        for field in fields
    ]
    arithmetic = {total: _added([each[total] for each in described if total in each]) for total in totals}
    sums = _drawn_sums(fields, totals, correlation)
    probabilistic = {
        total: {label: float(np.quantile(sums[total], level)) for label, level in PERCENTILES.items()}
        | {"mean": arithmetic[total]["mean"]}
        for total in totals
    }
    listed = [
        {"name": name, "store": location.address, "totals": own}
        for name, location, own in zip(names, locations, described, strict=True)
    ]
    found = {"fields": listed, "correlation": correlation, "unit": VOLUME_UNIT}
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


def _read(location: Location) -> tuple[str, Totals]:
    attributes = read_complete_attributes(location)
    if "in_place" not in attributes["contents"].get("totals", ()):
        raise InputError(f"{location} has no volumes. Add [reserves] to its study, or leave it out.")
    totals = open_group(location, attributes, "totals")
    return attributes["name"], {name: np.sort(totals[name].values) for name in HEADLINE_VOLUMES if name in totals}


def _can_be_added(total: str, names: Sequence[str], fields: Sequence[Totals]) -> bool:
    if not any(total in field for field in fields):
        return False
    source = _MADE_FROM.get(total, total)
    lacking = [
        name for name, field in zip(names, fields, strict=True) if total not in field and np.any(field.get(source, 0))
    ]
    if lacking:
        warn(f"{total_title(total).lower()} is left out, since there is none for {abbreviate(lacking)}.")
    return not lacking


def _drawn_sums(fields: Sequence[Totals], totals: Sequence[str], correlation: float) -> Totals:
    """Each field is drawn anew from its sorted totals, so realizations that share a seed are not paired."""
    count, sums = len(fields), {total: np.zeros(_DRAWS) for total in totals}

    def noise(number: int) -> Array:
        return np.random.default_rng(number).standard_normal(_DRAWS)

    # Scaling the mean and the departures from it gives any common correlation, also a negative one.
    mean = sum(map(noise, range(count))) / count
    common = np.sqrt(max(1 + (count - 1) * correlation, 0)) * mean
    for number, field in enumerate(fields):
        levels = ndtr(common + np.sqrt(1 - correlation) * (noise(number) - mean))
        for total in set(totals) & set(field):
            sums[total] += np.interp(levels, np.linspace(0, 1, len(field[total])), field[total])
    return sums
