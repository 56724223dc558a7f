"""Reading the wells, and giving each its head, its path and its picks."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, suggest, warn
from geodask.framework.keys import FrameworkKeys, HorizonSection
from geodask.framework.wells.keys import WellsSection
from geodask.framework.wells.picking import add_picks_from_table, add_picks_from_zone_log
from geodask.framework.wells.well import Well
from geodask.framework.zones import zones_of
from geodask.geometry.picks import Stretches
from geodask.geometry.trajectories import Trajectory
from geodask.inputs.files import Inputs, resolve, warn_of_degrees
from geodask.io.tables.reading import load_table
from geodask.io.wells.columns import WellTable
from geodask.io.wells.logs import Logs, read_logs
from geodask.io.wells.matching import WellNames
from geodask.io.wells.surveys import BY_ITSELF, Head, place, read_head, read_surveys, surveyed_path
from geodask.numerics.arrays import Array


def picked_wells(section: WellsSection, keys: FrameworkKeys, inputs: Inputs) -> list[Well]:
    if section.zone_log and (section.picks or not section.path):
        raise InputError("wells: zone_log needs logs in path, and does not go with picks. Keep one source of picks.")
    if section.picks and not keys.horizons:
        raise InputError("wells.picks: a corner-point grid has no horizons to pick. Remove it, or give a zone_log.")
    wells, picks = read_wells(section, inputs)
    guide = partial(_below_the_surface, list(keys.horizons.items()), inputs)
    if section.zone_log and not (keys.zones or keys.horizons):
        warn("wells.zone_log is not used, since the study has no [zones].")
    elif section.zone_log:
        add_picks_from_zone_log(wells, section.zone_log, keys, guide)
    elif section.picks:
        with concerning("wells.picks"):
            add_picks_from_table(wells, picks, keys, guide)
    elif keys.horizons and any(well.logs for well in wells):
        warn("wells: with no zone_log and no picks, the surfaces alone say which zone a reading is in.")
    last = len(keys.horizons) - 1 if keys.horizons else max(zone.base for zone in zones_of(keys).values())
    for well in wells:
        well.stretches = well.stretches or Stretches.of([(-np.inf, -1, last)])
    wells = [well for well in wells if well.logs or well.picks]
    warn_of_degrees(np.array([well.path.positions[-1] for well in wells if well.path]))
    return wells


def _below_the_surface(
    horizons: list[tuple[str, HorizonSection]], inputs: Inputs, number: int, positions: Array
) -> Array:
    """Give how far each position lies below a horizon's surface, or NaN if it has none."""
    if number >= len(horizons) or not (path := horizons[number][1].path):
        return np.full(len(positions), np.nan)
    name, section = horizons[number]
    with concerning(f"horizons.{name}"):
        levels = inputs.surface(path, section, name, section.pick).at(positions[:, :2])
    return positions[:, 2] - np.copysign(levels, positions[:, 2])  # some programs write elevations


def read_wells(section: WellsSection, inputs: Inputs) -> tuple[list[Well], dict[str, WellTable]]:
    """Give the wells of all the files, and each one's rows in the table of picks."""
    names = WellNames(section.aliases)
    with concerning("wells.path"):
        named = {resolve(inputs.folder, path) for path in (section.heads, section.surveys, section.picks) if path}
        files = [file for file in inputs.files(section.path) if file not in named] if section.path else []
        logs = {each.name: each for each in read_logs(files, inputs.unit, section.missing)}
    for each in logs.values():
        names.add(each.name, each.other_names)
    tables, called = {}, {}
    for key in ("heads", "surveys", "picks"):
        with concerning(f"wells.{key}"):
            found = _tables(key, section, inputs)
        called[key] = names.match(found, f"wells.{key}")
        tables[key] = {well: found[name] for well, name in called[key].items()}
    _warn_of_strays(section, logs, called)
    wells = []
    for name in names.known:
        with concerning(f"well {name}"):
            wells.append(_well(name, logs.get(name), tables, section))
        wells[-1].called = {key: matched[name] for key, matched in called.items() if name in matched}
    return wells, tables["picks"]


def _tables(key: str, section: WellsSection, inputs: Inputs) -> dict[str, WellTable]:
    if not (given := getattr(section, key)):
        return {}
    if key == "surveys":
        return read_surveys(inputs.files(given), inputs.unit)
    return WellTable(load_table(inputs.path(given), missing=section.missing), inputs.unit).by_well()


def _well(name: str, logs: Logs | None, tables: Mapping[str, Mapping[str, WellTable]], section: WellsSection) -> Well:
    head = read_head(tables["heads"][name]) if name in tables["heads"] else Head()
    datums = (head.datum, section.datum, logs.datum if logs else None)
    well = Well(name, head._replace(datum=next((datum for datum in datums if datum is not None), None)), logs)
    survey = tables["surveys"].get(name)
    if logs:
        well.placed = place(logs, survey, well.head)
        # The survey and the picks still hang from the well's datum.
        if logs.has_own_datum and logs.measured and well.placed.how != BY_ITSELF:
            assert well.head.datum is not None and logs.datum is not None
            well.placed = well.placed._replace(depths=well.placed.depths + well.head.datum - logs.datum)
        well.path, well.how = well.placed.path, well.placed.how
    elif survey and name in tables["picks"]:
        well.path, well.how = surveyed_path(survey, well.head), f"survey {survey.table.path.name}"
    elif (
        name in tables["picks"]
        and tables["picks"][name].lengths("x") is None
        and head.place
        and well.head.datum is not None
    ):
        well.path, well.how = Trajectory.vertical(*head.place, well.head.datum), "vertical"
    return well


def _warn_of_strays(section: WellsSection, logs: Mapping[str, Any], called: Mapping[str, Mapping[str, str]]) -> None:
    """A survey that found no log, beside a log that found no survey, is most likely one well under two names."""
    for key, effect in (
        ("surveys", "taken as vertical, unless placed by the logs"),
        ("picks", "zoned by the horizons alone"),
    ):
        lacking = [name for name in logs if name not in called[key]]
        unclaimed = [name for well, name in called[key].items() if well not in logs]
        if key == "surveys":
            unclaimed = [name for well, name in called[key].items() if well not in logs and well not in called["picks"]]
        if getattr(section, key) and lacking and (unclaimed or key == "picks"):
            advice = suggest(lacking[0], unclaimed) if unclaimed else ""
            warn(
                f"wells.{key}: there are none for {abbreviate(lacking)}: {effect}. "
                f"List any other name in wells.aliases. {advice if advice.endswith('?') else ''}".strip()
            )
