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
        if not isinstance(section.layers, list) or section.layers[0] > section.layers[1]:
            raise InputError(f"zones.{name}: on a corner-point grid, give layers = [first, last].")
        if (section.top or section.base) and not keys.horizons:
            raise InputError(f"zones.{name}: its top and base name horizons. Add [horizons], or remove them.")
        ranges[name] = slice(section.layers[0] - 1, section.layers[1])
    ordered = sorted(ranges, key=lambda name: ranges[name].start)
    for upper, lower in pairwise(ordered):
        if ranges[upper].stop > ranges[lower].start:
            raise InputError(f"zones: {upper} and {lower} overlap. Give each layer to one of them.")
    return {name: ranges[name] for name in ordered} or {WHOLE: slice(0, count)}


def interfaces_of(ranges: dict[str, slice]) -> list[int]:
    """Give the numbers of layers above each boundary of a zone. They stand in for horizons."""
    return sorted({end for layers in ranges.values() for end in (layers.start, layers.stop)})


def between_interfaces(ranges: dict[str, slice]) -> dict[str, Zone]:
    ends = interfaces_of(ranges)
    return {name: Zone(ends.index(x.start), ends.index(x.stop), x.stop - x.start) for name, x in ranges.items()}


def zones_of(keys: FrameworkKeys) -> dict[str, Zone]:
    """Give the zones from the top down, whatever their order in the study."""
    if not keys.horizons:
        return between_interfaces(layer_ranges(keys))
    horizons, zones = list(keys.horizons), {}
    ranges = layer_ranges(keys) if keys.grid and keys.grid.path else {}
    check_names(list(keys.zones), "zones")
    if not keys.zones:
        example = f'top = "Top", base = "Base", layers = {"[1, 10]" if ranges else 10}'
        raise InputError(f"zones: a field needs one. Add [zones], as in Main = {{ {example} }}.")
    for name, section in keys.zones.items():
        count = ranges[name].stop - ranges[name].start if ranges else section.layers
        if not (section.top and section.base) or isinstance(count, list):
            layers = "layers = [first, last]" if ranges else "a number of layers"
            raise InputError(f"zones.{name}: between horizons, give its top, its base, and {layers}.")
        for key, horizon in (("top", section.top), ("base", section.base)):
            if horizon not in horizons:
                raise InputError(f"zones.{name}.{key}: there is no horizon {horizon!r}. {suggest(horizon, horizons)}")
        zones[name] = zone = Zone(horizons.index(section.top), horizons.index(section.base), count)
        if zone.top >= zone.base:
            raise InputError(
                f"zones.{name}: its top must stand before its base in [horizons], which run from the top down."
            )
    ordered = sorted(zones, key=zones.__getitem__)
    for upper, lower in pairwise(ordered):
        if zones[upper].base > zones[lower].top:
            raise InputError(f"zones: {upper} and {lower} overlap. Let one end where the other begins.")
    zones = {name: zones[name] for name in ordered}
    if ranges:
        _check_interfaces(horizons, zones, ranges)
    return zones


def _check_interfaces(horizons: list[str], zones: dict[str, Zone], ranges: dict[str, slice]) -> None:
    """On a corner-point grid, each horizon is one boundary between layers."""
    ends = {end for zone in zones.values() for end in (zone.top, zone.base)}
    if idle := [name for number, name in enumerate(horizons) if number not in ends]:
        raise InputError(
            f"horizons.{idle[0]}: no layer of the grid marks it. Make it a zone's top or base, or remove it."
        )
    for upper, lower in pairwise(zones):
        if ranges[upper].stop > ranges[lower].start:
            raise InputError(
                f"zones: {upper} lies above {lower} by its horizons, and below it by its layers. Correct one of them."
            )
        if zones[upper].base == zones[lower].top and ranges[upper].stop < ranges[lower].start:
            raise InputError(
                f"zones: {upper} and {lower} meet at {horizons[zones[lower].top]}, and layer {ranges[lower].start} "
                "lies between them. Give it to one of them, or give each a horizon of its own."
            )


def name_in(variable: str, zone: str) -> str:
    return f"{variable} in {zone}"
