"""What the numbers in a table of production measure: their units, and the days that a rate is taken over."""

import re
from collections.abc import Mapping

import numpy as np

from geodask.errors import InputError, concerning
from geodask.io.production.columns import Column, Form
from geodask.io.production.request import Request
from geodask.io.production.units import Unit, spelled_out, unit_in, usual_unit
from geodask.io.tables.table import Table
from geodask.io.understood import understood
from geodask.numerics.arrays import Array

_IN_STANDARD_CUBIC_METRES = re.compile(r"BORE_(OIL|GAS|WAT|WI|GI)_VOL", re.IGNORECASE)  # as Equinor publishes them


def units_of(table: Table, quantities: Mapping[str, list[Column]], request: Request) -> dict[str, Unit]:
    found: dict[str, Unit] = {}
    for quantity, (column, *_) in quantities.items():
        with concerning(f"{table.path}, column {column.name!r}"):
            found[quantity] = unit = _unit(table, column.name, quantity, request, next(iter(found.values()), None))
        kind = "daily rates" if column.form is Form.RATE or unit.is_daily else f"{column.form.name.lower()}s"
        understood(table.path, columns=f"{quantity} = {column.name}, {kind} in {unit.cubic_metres:.6g} m3")
    return found


def _unit(table: Table, column: str, quantity: str, request: Request, first: Unit | None) -> Unit:
    """A study's unit overrules the file's, and one for the whole table is that of its liquids.

    A quantity that has neither is in the system of the `first`.
    """
    stated = (request.unit.get(quantity) if isinstance(request.unit, Mapping) else request.unit) or ""
    given, usual, is_gas = unit_in(stated), usual_unit(stated, quantity), quantity.startswith("gas")
    if stated and not (given or usual):
        raise InputError(f'the unit {stated!r} is not known. Give "m3", "stb", "Mscf/d" or the like.')
    if given and not (is_gas and first and isinstance(request.unit, str)):
        return given
    if unit := stated_unit(table, column) or usual:
        return unit
    if not first:
        raise InputError('it has no unit. Set production.unit to "m3", "stb", "m3/d", "field" or the like.')
    if is_gas and first.cubic_metres > 1:
        raise InputError(f'it has no unit. Give one: unit = {{ {quantity} = "million m3" }} or the like.')
    like = (usual_unit(first.system, quantity) if is_gas else None) or first
    return Unit(like.cubic_metres, bool(given and given.is_daily))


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
