"""A variable's log in all the wells, in one unit, and blocked into the cells of a zone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, note
from geodask.geometry.blocking import BlockedLog, Pieces, block
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.stages.wells.picking import logged_with, names_in
from geodask.stages.wells.well import Well
from geodask.stages.zones.prepare import Zonation
from geodask.study.validation import validate

_MOST_CODES = 16
# Logs overshoot 0 and 1 a little.
_LEAST_FRACTION, _MOST_FRACTION = -0.1, 1.5


def is_discrete(wells: Sequence[Well], log: str, section: Any = None) -> bool:
    """Tell whether a log is of categories: the files say so, or it holds words, or a few whole numbers."""
    logged = logged_with(wells, log)
    if names_in(logged, log) or any(well.logs and well.column(log) in well.logs.code_names for well in logged):
        return True
    values = np.unique(np.concatenate([well.readings(log) for well in logged]))
    for own in (section, *(_reading_keys(section, zone) for zone in section.zones)) if section else ():
        values = own.trimmed(values)
    values = values[np.isfinite(values)]
    return 1 < len(values) <= _MOST_CODES and bool(np.all(values == np.round(values)))


def read_log(wells: Sequence[Well], section: Any, log: str) -> dict[Well, Array]:
    """Give each well's readings. Per cent becomes a fraction, or the reverse if the variable's unit is %."""
    logged = logged_with(wells, log)
    if lacking := [well.name for well in wells if well.logs and well not in logged]:
        note(f"{abbreviate(lacking)} have no log {log}.")
    readings = {well: well.readings(log, section.names) for well in logged}
    if section.is_categorical:
        return {well: section.trimmed(codes) for well, codes in readings.items()}
    units = {well: plain_unit(well.placed.rows.unit_of(well.column(log) or "")) for well in logged if well.placed}
    stated = {unit: well for well, unit in units.items() if unit}
    if len(stated) > 1 and set(stated) - set(FRACTIONS):
        (first, one), (second, other) = list(stated.items())[:2]
        raise InputError(f"{log} is in {first} in {one.name}, and in {second} in {other.name}. Convert one of them.")
    wanted = FRACTIONS.get(plain_unit(section.unit), 1.0)
    scales = {well: FRACTIONS.get(units[well], wanted) / wanted for well in readings}
    return {well: section.trimmed(values * scales[well]) for well, values in readings.items()}


def _reading_keys(section: Any, zone: str) -> Any:
    """Give a variable's section with the zone's own `column` and `trim`, if it has any."""
    own = {key: value for key, value in section.zones.get(zone, {}).items() if key in ("column", "trim")}
    with concerning(f"zones.{zone}"):
        checked = validate(type(section), own, lambda _: "")
    return section.model_copy(update={key: getattr(checked, key) for key in own})


def read_log_by_zone(zonation: Zonation, wells: Sequence[Well], section: Any, log: str) -> dict[Well, Array]:
    """Do as `read_log` does, but read each zone as its own keys say."""
    readings = read_log(wells, section, log)
    for number, zone in enumerate(zonation.zones):
        if (own := _reading_keys(section, zone)) == section:
            continue
        in_zone = read_log(wells, own, own.column or log)
        for well, values in readings.items():
            pieces = zonation.pieces[well]
            rows = pieces.readings[pieces.zones == number]
            values[rows] = in_zone[well][rows] if well in in_zone else np.nan
    return readings


def check_fractions(well: Well, log: str, values: Array, pieces: Pieces, unit: str, zone: int | None = None) -> None:
    """Refuse a log that cannot be a fraction in its unit: in one zone, or in all."""
    assert well.placed is not None
    rows = np.unique(pieces.readings if zone is None else pieces.readings[pieces.zones == zone])
    scale, inside = FRACTIONS.get(plain_unit(unit), 1.0), values[rows]
    if np.any(wrong := (inside * scale < _LEAST_FRACTION) | (inside * scale > _MOST_FRACTION)):
        raise InputError(
            f"{well.placed.rows.take(rows[wrong]).place}: {log} is {inside[wrong][0]:g} in {well.name}, which is no "
            'fraction. If all the wells are in per cent, set unit = "%"; if it is a code, list it in wells.missing.'
        )
    in_any_zone = values[np.unique(pieces.readings)]  # one zone alone may be tight throughout
    if scale < 1 and len(in_any_zone) > 1 and 0 < np.max(np.nan_to_num(in_any_zone)) <= 1:
        raise InputError(
            f"{well.placed.rows.table.path}: {log} never exceeds 1 % in {well.name}. Give it in per cent, as "
            f'unit = "%" says.'
        )


def block_zone(
    zonation: Zonation, zone: str, readings: dict[Well, Array], weights: dict[Well, Array], *, is_categorical: bool
) -> BlockedLog | None:
    """Block a log into the cells of one zone. Give None if no well has it there."""
    number, parts = list(zonation.zones).index(zone), []
    for index, (well, values) in enumerate(readings.items()):
        assert well.placed is not None
        pieces = zonation.pieces[well]
        is_used = (pieces.zones == number) & np.isfinite(values[pieces.readings])
        own = Pieces(*(array[is_used] for array in pieces))
        masses = weights[well][own.readings] if well in weights else np.ones(len(own.readings))
        usual = np.nanmean(masses) if np.isfinite(masses).any() else 1.0
        masses = np.where(np.isfinite(masses), masses, usual)
        lines = well.placed.rows.table.lines[well.placed.rows.rows][own.readings]
        parts.append((*own, np.full(len(lines), index), values[own.readings], masses, lines))
    *arrays, wells, values, masses, lines = map(np.concatenate, zip(*parts, strict=True))
    if not len(values):
        return None
    pieces = Pieces(*arrays)
    blocked = block(pieces, wells, values, masses, is_categorical=is_categorical)
    names = np.array([well.name for well in readings])[wells[blocked.pieces]]
    return BlockedLog(blocked, names, lines[blocked.pieces], pieces.heights[blocked.pieces], values)
