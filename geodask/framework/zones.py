"""The zones of a study, checked against its horizons."""

from itertools import pairwise

from geodask.errors import InputError, suggest
from geodask.framework.keys import FrameworkKeys
from geodask.geometry.blocking import Zone
from geodask.inputs.names import check_names

WHOLE = "Reservoir"  # the one zone of a corner-point grid that is given none


def layer_ranges(keys: FrameworkKeys, count: int = 1) -> dict[str, slice]:
    """Give the layers of a corner-point grid's zones, from the top down. It has `count` in all."""
    check_names(list(keys.zones), "zones")
    ranges = {}
    for name, section in keys.zones.items():
        if section.top or section.base or not isinstance(section.layers, list) or section.layers[0] > section.layers[1]:
            raise InputError(f"zones.{name}: on a corner-point grid, give layers = [first, last], and no top or base.")
        ranges[name] = slice(section.layers[0] - 1, section.layers[1])
    ordered = sorted(ranges, key=lambda name: ranges[name].start)
    for upper, lower in pairwise(ordered):
        if ranges[upper].stop > ranges[lower].start:
            raise InputError(f"zones: {upper} and {lower} overlap. Give each layer to one of them.")
    return {name: ranges[name] for name in ordered} or {WHOLE: slice(0, count)}


def interfaces_of(ranges: dict[str, slice]) -> list[int]:
    """Give the numbers of layers above each boundary of a zone. They stand in for horizons."""
    return sorted({end for layers in ranges.values() for end in (layers.start, layers.stop)})


def zones_of(keys: FrameworkKeys, count: int = 1) -> dict[str, Zone]:
    """Give the zones from the top down, whatever their order in the study. A corner-point grid has `count` layers."""
    if not keys.horizons:
        ranges = layer_ranges(keys, count)
        ends = interfaces_of(ranges)
        return {
            name: Zone(ends.index(own.start), ends.index(own.stop), own.stop - own.start)
            for name, own in ranges.items()
        }
    horizons, zones = list(keys.horizons), {}
    check_names(list(keys.zones), "zones")
    if not keys.zones:
        raise InputError(
            'zones: a field needs one. Add [zones], as in Main = { top = "Top", base = "Base", layers = 10 }.'
        )
    for name, section in keys.zones.items():
        if not (section.top and section.base) or isinstance(section.layers, list):
            raise InputError(f"zones.{name}: between horizons, give its top, its base, and a number of layers.")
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
