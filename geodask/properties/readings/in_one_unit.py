"""A variable's log in all the wells, in one unit."""

from collections.abc import Sequence

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, note
from geodask.framework.wells.picking import logged_with, names_in
from geodask.framework.wells.well import Well
from geodask.geometry.blocking import Pieces
from geodask.inputs.validation import validate
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection

_MOST_CODES = 16
# Logs overshoot 0 and 1 a little.
_LEAST_FRACTION, _MOST_FRACTION = -0.1, 1.5


def is_discrete(wells: Sequence[Well], log: str, section: VariableSection | None = None) -> bool:
    """Tell whether a log is of categories: the files say so, or it holds words, or a few whole numbers."""
    logged = logged_with(wells, log)
    if names_in(logged, log) or any(well.logs and well.column(log) in well.logs.code_names for well in logged):
        return True
    values = np.unique(np.concatenate([well.readings(log) for well in logged]))
    for own in (section, *(reading_keys(section, zone) for zone in section.zones)) if section else ():
        values = own.trimmed(values)
    values = values[np.isfinite(values)]
    return 1 < len(values) <= _MOST_CODES and bool(np.all(values == np.round(values)))


def read_log(wells: Sequence[Well], section: VariableSection, log: str) -> dict[Well, Array]:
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


def reading_keys(section: VariableSection, zone: str) -> VariableSection:
    """Give a variable's section with the zone's own `column` and `trim`, if it has any."""
    own = {key: value for key, value in section.zones.get(zone, {}).items() if key in ("column", "trim")}
    with concerning(f"zones.{zone}"):
        checked = validate(type(section), own, lambda _: "")
    return section.model_copy(update={key: getattr(checked, key) for key in own})


def check_fractions(well: Well, log: str, values: Array, pieces: Pieces, unit: str, zone: int) -> None:
    """Refuse a log that cannot be a fraction in its unit in one zone."""
    assert well.placed is not None
    rows = np.unique(pieces.readings[pieces.zones == zone])
    scale, inside = FRACTIONS.get(plain_unit(unit), 1.0), values[rows]
    if np.any(wrong := (inside * scale < _LEAST_FRACTION) | (inside * scale > _MOST_FRACTION)):
        raise InputError(
            f"{well.place_of(log, rows[wrong][0])}: {log} is {inside[wrong][0]:g} in {well.name}, which is no "
            'fraction. If all the wells are in per cent, set unit = "%"; if it is a code, list it in wells.missing.'
        )
    in_any_zone = values[np.unique(pieces.readings)]  # one zone alone may be tight throughout
    if scale < 1 and len(in_any_zone) > 1 and 0 < np.max(np.nan_to_num(in_any_zone)) <= 1:
        raise InputError(
            f"{well.placed.rows.table.path}: {log} never exceeds 1 % in {well.name}. Give it in per cent, as "
            f'unit = "%" says.'
        )
