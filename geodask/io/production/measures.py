"""What the numbers in a table of production measure: their units, and the days that a rate is taken over."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError, concerning
from geodask.io.production.columns import Column, Form
from geodask.io.production.request import Request
from geodask.io.production.units import Unit, spelled_out, unit_in, usual_unit
from geodask.io.tables.table import Table
from geodask.io.understood import understood
from geodask.model.units import CUBIC_METRES_IN_A_BARREL
from geodask.numerics.arrays import Array

_IN_STANDARD_CUBIC_METRES = re.compile(r"BORE_(OIL|GAS|WAT|WI|GI)_VOL", re.IGNORECASE)  # as Equinor publishes them
_PER_PERIOD = re.compile(r"(?:/|per)[ _]?(month|mo|mth|year|yr|y|annum|a)\b", re.IGNORECASE)
_LEAST_GAS = 1.0  # m³ to one of oil. Less is in thousands, as in Canada


def units_of(table: Table, quantities: Mapping[str, list[Column]], request: Request, period: str) -> dict[str, Unit]:
    """Each is daily if its column's numbers are to be multiplied by days."""
    found: dict[str, Unit] = {}
    lead = next(iter(quantities))
    for quantity, (column, *_) in quantities.items():
        stated = (request.unit.get(quantity) if isinstance(request.unit, Mapping) else request.unit) or ""
        first = _Lead(lead, quantities[lead][0].name, found[lead]) if found else None
        with concerning(f"{table.path}, column {column.name!r}"):
            unit = _unit(table, column.name, quantity, stated, first, is_shared=isinstance(request.unit, str))
            is_daily = column.form is Form.RATE or (column.form is Form.VOLUME and unit.is_daily)
            if per := _PER_PERIOD.search(f"{column.name} {table.units.get(column.name, '')} {stated}"):
                if period != ("month" if per[1][0] in "mM" else "year"):
                    raise InputError(f"it is by the {per[1]}, and the rows are not. Convert it to volumes.")
                is_daily = False
        found[quantity] = unit._replace(is_daily=is_daily)
        kind = "daily rates" if is_daily else "volumes" if per else f"{column.form.name.lower()}s"
        understood(table.path, columns=f"{quantity} = {column.name}, {kind} in {unit.cubic_metres:.6g} m3")
    return found


class _Lead(NamedTuple):
    """A table's oil or, if it has none, its gas."""

    quantity: str
    column: str
    unit: Unit


def _unit(table: Table, column: str, quantity: str, stated: str, first: _Lead | None, *, is_shared: bool) -> Unit:
    """A study's unit overrules the file's, and one for the whole table is that of the columns like its first.

    A quantity that has neither is in the system of the `first`, and is a rate if that is.
    """
    given, usual, is_gas = unit_in(stated), usual_unit(stated, quantity), quantity.startswith("gas")
    if stated and not (given or usual):
        raise InputError(f'the unit {stated!r} is not known. Give "m3", "stb", "Mscf/d" or the like.')
    is_like_the_first = not first or is_gas == (first.quantity == "gas")
    if given and is_shared and re.search(r"cf|f(ee)?t", stated.lower()):  # no liquid is in cubic feet
        if not is_gas:
            return stated_unit(table, column) or Unit(CUBIC_METRES_IN_A_BARREL, given.is_daily)
        is_like_the_first = True
    if given and is_shared and first and is_like_the_first:
        with suppress(InputError):
            if (own := stated_unit(table, column)) and own != stated_unit(table, first.column):
                return own
    if given and (is_like_the_first or not is_shared):
        return given
    if unit := stated_unit(table, column):
        return unit
    if not first:
        if usual:
            return usual
        raise InputError('it has no unit. Set production.unit to "m3", "stb", "m3/d", "field" or the like.')
    like = usual or (None if is_like_the_first else usual_unit(first.unit.system, quantity)) or first.unit
    if is_gas and not is_like_the_first:
        gas, oil = (np.nanmax(table.numbers(name), initial=0) for name in (column, first.column))
        is_scant = quantity == "gas" and 0 < gas * like.cubic_metres < _LEAST_GAS * oil * first.unit.cubic_metres
        if (is_scant and like.system == "metric") or (first.unit.cubic_metres > 1 and not usual):
            raise InputError(
                f'it has no unit. Give one: unit = {{ oil = "m3", {quantity} = "thousand m3" }} or the like.'
            )
    return Unit(like.cubic_metres, first.unit.is_daily and not re.search(r"\bvol", spelled_out(column)))


def stated_unit(table: Table, column: str) -> Unit | None:
    beside = [f"{spelled_out(column)} {word}" for word in ("unit", "units", "uom")]
    named = [name for name in table.text_rows if spelled_out(name) in beside]
    if len(in_rows := {unit_in(word) for name in named for word in table.frame[name].dropna().unique()}) > 1:
        raise InputError(f"{named[0]!r} has several units. Convert to one.")
    usual = Unit(1.0) if _IN_STANDARD_CUBIC_METRES.fullmatch(column) else None
    return next(iter(in_rows), None) or unit_in(table.units.get(column, "")) or unit_in(column) or usual


def days_of_rates(table: Table, column: str, labels: Mapping[str, str], days: Array, request: Request) -> Array:
    words = spelled_out(f"{column} {table.units.get(column, '')}")
    said = {"calendar": r"calendar|cd|[wf][ogw][pi]rh?", "producing": r"pd|producing|stream|operated"}
    basis = request.rates or next((name for name, own in said.items() if re.search(rf"\b({own})\b", words)), None)
    if "uptime" not in labels:
        if basis == "producing":
            raise InputError(f'{table.path}: rates by the producing day need columns = {{ uptime = "..." }}. Name it.')
        return days
    name = labels["uptime"]
    uptime, unit = np.nan_to_num(table.numbers(name)), spelled_out(f"{name} {table.units.get(name, '')}")
    most = np.max(uptime / days)
    on = uptime / 24 if re.search(r"\b(h|hrs?|hours)\b", unit) or ("day" not in unit and 1.1 < most < 26) else uptime
    if "uptime" in unit and not re.search(r"\b(h|hrs?|hours|days)\b", unit):  # a share of the period
        on = days * uptime / (100 if uptime.max() > 1 else 1)
    if not basis and np.any((table.numbers(column) > 0) & (on < 0.95 * days)):
        raise InputError(
            f"{table.path}: {column!r} may be an average over all days, or over those in {name!r}. "
            'Set production.rates to "calendar" or "producing".'
        )
    return on if basis == "producing" else days
