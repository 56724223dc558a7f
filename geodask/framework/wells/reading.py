"""Reading the wells, and giving each its head, its path and its picks."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from geodask.errors import InputError, collected_warnings, concerning, warn
from geodask.framework.keys import FrameworkKeys, HorizonSection
from geodask.framework.wells.assembling import Assembly
from geodask.framework.wells.keys import WellsSection
from geodask.framework.wells.picking import add_picks_from_table, add_picks_from_zone_log, pick_names
from geodask.framework.wells.records import gather_records
from geodask.framework.wells.well import Well
from geodask.framework.zones import zones_of
from geodask.geometry.maps import Surface
from geodask.geometry.picks import FLAT, Pick, Stretches
from geodask.inputs.files import Inputs, warn_of_degrees
from geodask.io.wells.columns import WellTable
from geodask.numerics.arrays import Array

# It picks the wells again by some surfaces in depth, and gives all the picks; or none, if no well is flat.
Picker = Callable[[Mapping[str, Surface]], list[Pick]]


def picked_wells(section: WellsSection, keys: FrameworkKeys, inputs: Inputs) -> tuple[list[Well], Picker]:
    if section.zone_log and (section.picks or not (section.path or section.intervals)):
        raise InputError("wells: zone_log needs logs in path, and does not go with picks. Keep one source of picks.")
    if section.picks and not keys.horizons:
        raise InputError("wells.picks: they are picks of horizons. Add [horizons], or give a zone_log instead.")
    wells, picks = read_wells(section, inputs, pick_names(keys))

    def pick(surfaces: Mapping[str, Surface]) -> None:
        guide = partial(_below_the_surface, list(keys.horizons.items()), inputs, surfaces)
        if section.zone_log and (keys.zones or keys.horizons):
            add_picks_from_zone_log(wells, section.zone_log, keys, guide)
        elif section.picks:
            with concerning("wells.picks"):
                add_picks_from_table(wells, picks, section.pick_names, keys, guide)

    def pick_again(surfaces: Mapping[str, Surface]) -> list[Pick]:
        if not any(well.path and well.path.inclination(each.depth) > FLAT for well in wells for each in well.picks):
            return []
        with collected_warnings():  # they have been given
            pick(surfaces)
        return [each for well in wells for each in well.picks]

    pick({})
    if section.zone_log and not (keys.zones or keys.horizons):
        warn("wells.zone_log is not used, since the study has no [zones].")
    elif not (section.zone_log or section.picks) and keys.horizons and any(well.logs for well in wells):
        warn("wells: with no zone_log and no picks, the surfaces alone say which zone a reading is in.")
    last = len(keys.horizons) - 1 if keys.horizons else max(zone.base for zone in zones_of(keys).values())
    for well in wells:
        well.stretches = well.stretches or Stretches.of([(-np.inf, -1, last)])
    found = [well for well in wells if well.logs or well.picks]
    warn_of_degrees(np.array([well.path.positions[-1] for well in found if well.path]))
    return found, pick_again


def _below_the_surface(
    horizons: list[tuple[str, HorizonSection]],
    inputs: Inputs,
    known: Mapping[str, Surface],
    number: int,
    positions: Array,
) -> Array:
    """Give how far each position lies below a horizon's surface, or NaN if it has none."""
    if number < len(horizons) and (surface := known.get(horizons[number][0])):
        return positions[:, 2] - surface.at(positions[:, :2])
    if number >= len(horizons) or not (path := horizons[number][1].path):
        return np.full(len(positions), np.nan)
    name, section = horizons[number]
    with concerning(f"horizons.{name}"):
        levels = inputs.surface(path, section, name, section.pick).at(positions[:, :2])
    if section.holds:
        return positions[:, 2] - (levels if section.holds == "depth" else -levels)
    return positions[:, 2] - np.copysign(levels, positions[:, 2])  # some programs write elevations


def read_wells(
    section: WellsSection, inputs: Inputs, horizons: Sequence[str] = ()
) -> tuple[list[Well], dict[str, WellTable]]:
    """Give the wells of all the files, and each one's rows in the table of picks."""
    records = gather_records(section, inputs, horizons)
    assembly = Assembly(records, section, inputs.unit)
    return [assembly.well(name) for name in records.names.known], records.tables["picks"]
