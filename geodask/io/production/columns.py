"""Which column of a table of production holds what, by the names that operators and regulators use."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from geodask.errors import InputError, abbreviate, concerning
from geodask.io.production.history import QUANTITIES
from geodask.io.production.units import spelled_out, unit_in
from geodask.io.tables.table import Table

# Eclipse's: a well or the field, the fluid, produced or injected, a rate or a total, and H for history.
MNEMONIC = re.compile(r"[WF]([OGW])([PI])([RT])(H?)(?:[\s(\[].*)?", re.IGNORECASE)
FLUID_OF = {"O": "oil", "G": "gas", "W": "water"}
_WORDS = {
    "oil": r"oil|crude|olje|huile|petr[oó]leo|[oó]leo|qo|opr|bopd|np",
    "gas": r"gass?|gaz|gás|casinghead|csgd|qg|gpr|gp|gi|^m{1,2}s?cf(p?d)?( prod\w*)?$",
    "water": r"water|wat|wtr|vann|eau|[aá]gua|qw|wpr|bwpd|wp|wi",
}
_INJECTED = r"in[jy]\w*|[wg]i"
_NO_VOLUME = (
    r"cut|ratio|[gw]or|price|gravity|api|density|equivalents?|oe|stock|inventory|sold|sales?|runs?|export\w*|press\w*"
    r"|temp\w*|lift|flared?|fuel|vent\w*|code|name|id|no|number|units?|uom|forecast|target|potential|days|hours|hrs"
    r"|mass|allow\w*|bal|balance|count|wells|depth|ytd|disposition|percent|pct|loss|deferred|field(?= (name|code))"
)
# Each role's names, the likeliest first.
_LABELS = {
    "date": [
        r"date ?prd|(prod|report)\w* (date|day|month|period)|dates?|dato|fecha",
        r"period|(cycle )?year ?month|mês ano|time ?stamp|date ?time",
    ],
    "year": [r"(prf |prod\w* |report\w* |period )?(year|yr|år|année)"],
    "month": [r"(prf |prod\w* |report\w* |period )?(month|mon|mnth|mth|måned|mois)"],
    "quarter": [r"quarter|qtr"],
    "day": [r"day"],
    "well": [
        r"(npd )?well ?(bore)? ?name|well|puits|pozo|poço|brønn",
        r"well ?(bore)? ?(id|code|no|number)?|uwi|api( well)? ?(no|number)?",
        r"name|lease( (name|no|number))?",
    ],
    "field": [r"(npd )?field( ?name)?|prf information carrier|felt|champ|campo"],
    "uptime": [
        r"on ?stream( hrs| hours| h| days)?|(hours|hrs|days) ?(on|produced|producing)( \w+)?|uptime( \w+)?",
        r"((prod|oper)\w* )?(hours|hrs|days)",
    ],
    "pressure": [r"(\w+ )?(w?bhph?|fbhp|pwf|(bottom ?hole|down ?hole) press\w*)( \w+){0,2}"],
}


class Form(IntEnum):
    """Where a table has a quantity in several forms, the first of these is taken."""

    TOTAL = 0  # Eclipse's cumulative, up to the start of its date
    VOLUME = 1
    RATE = 2
    CUMULATIVE = 3  # through its row's period


class Column(NamedTuple):
    name: str
    form: Form


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))


def quantity_of(name: str) -> str | None:
    if coded := MNEMONIC.fullmatch(name):
        return FLUID_OF[coded[1].upper()] + "_injection" * (coded[2].upper() == "I")
    words = spelled_out(name)
    fluids = [fluid for fluid, pattern in _WORDS.items() if _has(pattern, words)]
    if len(fluids) != 1 or _has(_NO_VOLUME, words):
        return None
    return fluids[0] + "_injection" * _has(_INJECTED, words)


def form_of(name: str, unit: str) -> Form:
    if coded := MNEMONIC.fullmatch(name):
        return Form.RATE if coded[3].upper() == "R" else Form.TOTAL
    if _has(r"cum\w*|[ngw]p|to date", words := spelled_out(name)):
        return Form.CUMULATIVE
    try:
        is_daily = any(found and found.is_daily for found in map(unit_in, (name, unit)))
    except InputError:  # which is raised if the column is used
        is_daily = _has("d|day", f"{words} {spelled_out(unit)}")
    return Form.RATE if is_daily or _has(r"rate|daily|q[ogw]|[ogw]pr|per day|débit", words) else Form.VOLUME


def find_labels(table: Table, stated: Mapping[str, str]) -> dict[str, str]:
    """Give the column of each role that is no quantity."""
    names, found = [str(name) for name in table.frame.columns], {}
    for role, patterns in _LABELS.items():
        if role in stated:
            with concerning(f"columns.{role}"):
                found[role] = table.find(stated[role])
            continue
        for pattern in patterns:
            if fits := [name for name in names if re.fullmatch(pattern, spelled_out(re.sub(r"[(\[].*", "", name)))]:
                found[role] = fits[0] if role in ("well", "field") else _only(table, role, fits)
                break
    if "year" in found and found.get("date") == found.get("month"):  # "production month" may be a date or its part
        found.pop("date", None)
    return found


def find_quantities(table: Table, stated: Mapping[str, str]) -> dict[str, list[Column]]:
    """Give the columns of each quantity that the table has, the one to use first."""
    found: dict[str, list[Column]] = {}
    for quantity in QUANTITIES:
        with concerning(f"columns.{quantity}"):
            names = [table.find(stated[quantity])] if quantity in stated else []
        names = names or [name for name in map(str, table.frame.columns) if quantity_of(name) == quantity]
        names = [name for name in names if table.frame[name].notna().any()]
        names = [name for name in names if (table.frame[name].fillna(0) != 0).any()] or names[:1]
        observed = [name for name in names if (coded := MNEMONIC.fullmatch(name)) and coded[4]]
        columns = [Column(name, form_of(name, table.units.get(name, ""))) for name in observed or names]
        if columns := sorted(columns, key=lambda column: column.form):
            _only(table, quantity, [column.name for column in columns if column.form == columns[0].form])
            found[quantity] = columns
    return found


def _only(table: Table, role: str, names: list[str]) -> str:
    if len(names) > 1:
        raise InputError(
            f"{table.path}: {abbreviate(map(repr, names))} may each be the {role.replace('_', ' ')}. "
            f'Say which: columns = {{ {role} = "{names[0]}" }}.'
        )
    return names[0]
