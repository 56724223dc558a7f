"""The zones of a study, checked against its horizons."""

from itertools import pairwise
from typing import Any

from geodask.errors import InputError, suggest
from geodask.geometry.blocking import Zone
from geodask.study.names import check_names


def zones_of(study: Any) -> dict[str, Zone]:
    """Give them from the top down, whatever their order in the study."""
    horizons, zones = list(study.horizons), {}
    check_names(horizons + list(study.variables), "horizons and variables")
    check_names(list(study.zones), "zones")
    if not study.zones:
        raise InputError(
            'zones: a field needs one. Add [zones], as in Main = { top = "Top", base = "Base", layers = 10 }.'
        )
    for name, section in study.zones.items():
        for key, horizon in (("top", section.top), ("base", section.base)):
            if horizon not in horizons:
                raise InputError(f"zones.{name}.{key}: there is no horizon {horizon!r}. {suggest(horizon, horizons)}")
        zones[name] = zone = Zone(horizons.index(section.top), horizons.index(section.base), section.layers)
        if zone.top >= zone.base:
            raise InputError(
                f"zones.{name}: its top must stand before its base in [horizons], which run from the top down."
            )
    ordered = sorted(zones, key=zones.__getitem__)
    for upper, lower in pairwise(ordered):
        if zones[upper].base > zones[lower].top:
            raise InputError(f"zones: {upper} and {lower} overlap. Let one end where the other begins.")
    return {name: zones[name] for name in ordered}


def name_in(variable: str, zone: str) -> str:
    return f"{variable} in {zone}"
