"""Eclipse's PVT keywords, in metric units."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.grids.grdecl import Keyword, Record, read_keywords
from geodask.io.production.units import BAR_IN_A_PSI
from geodask.io.understood import understood
from geodask.model.units import CUBIC_METRES_IN_A_BARREL, METRES
from geodask.numerics.arrays import Array

_READ = ("PVTO", "PVDO", "PVCDO", "PVTG", "PVDG", "PVTW", "ROCK", "DENSITY", "GRAVITY")
_MSCF_IN_A_BARREL = 1000 * METRES["ft"] ** 3 / CUBIC_METRES_IN_A_BARREL  # as m³ of gas in a m³
_POUND_IN_A_CUBIC_FOOT = 16.018463
_MOST_BAR, _MOST_POUNDS = 1100, 100
WATER_DENSITY, AIR_DENSITY = 999.0, 1.2232  # at standard conditions, in kg/m³


@dataclass(frozen=True, eq=False)
class Pvt:
    """What a file lacks is None."""

    gas_ratios: Array | None  # of each of the oil's tables; None for a dead oil, which has one
    oil: list[Array]  # rows of bar, Bo and cP. A live oil's first is at its bubble point
    gas: Array | None = None  # rows of bar, Bg and cP
    water: Array | None = None  # bar, Bw, compressibility, cP
    rock: float | None = None  # its compressibility
    densities: Array | None = None  # of oil, water and gas, at standard conditions


def density_of(api: float) -> float:
    return WATER_DENSITY * 141.5 / (131.5 + api)


def dead_oil(bar: float, factor: float, compressibility: float, viscosity: float, thickening: float = 0) -> Array:
    rises = np.linspace(1, 4 * bar, 24) - bar
    return np.c_[bar + rises, factor * np.exp(-compressibility * rises), viscosity * np.exp(thickening * rises)]


def read_pvt(path: Path, stated_units: str | None, on_include: Callable[[Path], None]) -> list[Pvt]:
    keywords = {keyword.name: keyword for keyword in read_keywords(path, on_include)}
    if not (oil := next((keywords[name] for name in _READ[:3] if name in keywords), None)):
        raise InputError(f"{path} has no PVTO, PVDO or PVCDO. Give the file that holds the oil's table.")
    tables = {name: _tables(keywords[name]) for name in _READ if name in keywords}
    is_field = (stated_units or _units(keywords, tables, oil)) == "field"
    understood(path, format="Eclipse's PVT keywords", columns=", ".join(tables), unit="field" if is_field else "metric")
    return [
        _pvt({name: own[min(number, len(own) - 1)] for name, own in tables.items()}, is_field)
        for number in range(len(tables[oil.name]))
    ]


def _units(keywords: dict[str, Keyword], tables: dict[str, list[list[Array]]], oil: Keyword) -> str:
    if stated := {"FIELD", "METRIC"} & set(keywords):
        return stated.pop().lower()
    if "DENSITY" in tables:
        return "field" if tables["DENSITY"][0][0][1] < _MOST_POUNDS else "metric"
    highest = max(
        np.max(record[oil.name == "PVTO" :: 3][: None if oil.name != "PVCDO" else 1]) for record in tables[oil.name][0]
    )
    return "field" if highest > _MOST_BAR else "metric"


def _tables(keyword: Keyword) -> list[list[Array]]:
    """A table of live oil or wet gas is records up to an empty one. Any other is a record: if empty, the last."""
    tables: list[list[Array]] = []
    is_open = False
    for record in keyword.records:
        if record.is_empty:
            tables += tables[-1:] * (not is_open)
        elif is_open:
            tables[-1].append(_numbers(record))
        else:
            tables.append([_numbers(record)])
        is_open = keyword.name in ("PVTO", "PVTG") and not record.is_empty
    if not tables:
        raise InputError(f"{keyword.place}: {keyword.name} has no table. Add it, or remove the keyword.")
    return tables


def _numbers(record: Record) -> Array:
    values, name = record.numbers(record.count() or 0), record.keyword
    if re.fullmatch(r"PV[TD][OG]", name):
        rows = values[name[2] == "T" :]
        if not len(rows) or len(rows) % 3 or np.isnan(values).any() or np.any(rows.reshape(-1, 3)[:, 1:] <= 0):
            raise InputError(f"{record.place}: {name} needs rows of three numbers, with none left out. Correct it.")
        if name != "PVTG" and np.any(np.diff(rows[::3]) <= 0):
            raise InputError(f"{record.place}: the pressures of {name} must rise. Put its rows in order.")
        return values
    needed = {"ROCK": 2, "DENSITY": 3, "GRAVITY": 3}.get(name, 4)
    if len(values) < needed or np.isnan(values[:needed]).any():
        raise InputError(f"{record.place}: {name} needs its first {needed} numbers. Fill them in.")
    return np.nan_to_num(np.r_[values, 0])


def _pvt(tables: dict[str, list[Array]], is_field: bool) -> Pvt:
    bar, gas_ratio, density = (BAR_IN_A_PSI, _MSCF_IN_A_BARREL, _POUND_IN_A_CUBIC_FOOT) if is_field else (1, 1, 1)
    first, ratios, gas, densities = {name: records[0] for name, records in tables.items()}, None, None, None
    if "PVTO" in tables:
        ratios = gas_ratio * np.array([record[0] for record in tables["PVTO"]])
        oil = [record[1:].reshape(-1, 3) * [bar, 1, 1] for record in tables["PVTO"]]
    elif "PVDO" in tables:
        oil = [first["PVDO"].reshape(-1, 3) * [bar, 1, 1]]
    else:
        oil = [dead_oil(*first["PVCDO"][:5] * [bar, 1, 1 / bar, 1, 1 / bar])]
    if "PVTG" in tables:  # as it is when saturated; its condensate is left out
        gas = np.array([record[[0, 2, 3]] for record in tables["PVTG"]]) * [bar, 1 / gas_ratio, 1]
    elif "PVDG" in tables:
        gas = first["PVDG"].reshape(-1, 3) * [bar, 1 / gas_ratio, 1]
    if "DENSITY" in tables:
        densities = density * first["DENSITY"][:3]
    elif "GRAVITY" in tables:
        densities = np.r_[density_of(first["GRAVITY"][0]), first["GRAVITY"][1:3] * [WATER_DENSITY, AIR_DENSITY]]
    water = first["PVTW"][:4] * [bar, 1, 1 / bar, 1] if "PVTW" in tables else None
    return Pvt(ratios, oil, gas, water, first["ROCK"][1] / bar if "ROCK" in tables else None, densities)
