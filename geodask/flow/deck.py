"""The deck of a flow run. Its cells lie in one row, each at its own depth, and are joined by NNC alone."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from geodask.decks.keywords import write_keyword
from geodask.flow.coarsening import Network
from geodask.flow.fluids import Initial
from geodask.flow.perforations import Perforations
from geodask.flow.saturations import Corey, saturation_tables
from geodask.flow.schedule import Control, Role, Schedule
from geodask.numerics.arrays import Array

_THICKNESS = 0.002  # so that neighbours in the row seldom touch
_NO_LIMIT, _FEW_CELLS, _MANY_CELLS = 1e9, 30, 2500
_ABSENT_GAS = np.array([[1, 1, 0.02], [5000, 2e-4, 0.02]])  # no cell ever holds any
# A time step moves this share of the oil's pores, or else this share of all that has moved so far.
_OF_THE_PORES, _OF_THE_PAST = 0.01, 0.04
VECTORS = {"oil": "WOPT", "gas": "WGPT", "water": "WWPT", "water_injection": "WWIT", "gas_injection": "WGIT"}


@dataclass(frozen=True, eq=False)
class Case:
    network: Network
    initial: Initial
    corey: Corey
    bar: float  # at which the pores have their volume
    perforations: Mapping[tuple[str, Role], Perforations]

    @property
    def has_gas(self) -> bool:
        return self.initial.tables[0].gas is not None

    def names(self, schedule: Schedule) -> dict[tuple[str, Role], str]:
        """Users' names stay out of the deck. A well that changes its role is two."""
        used = dict.fromkeys((each.well, each.role) for each in schedule.controls)
        return {key: f"W{number}" for number, key in enumerate(used, 1) if len(self.perforations[key].cells)}


def deck_of(case: Case, schedule: Schedule, finer: float = 1, *, needs_gas: bool = False) -> str:
    """Time steps are `finer` times shorter than usual. `needs_gas` for a simulator that takes three phases or none."""
    # A small model can afford shorter steps, and gains by them unless it is tiny.
    finer *= max(min(np.sqrt(_MANY_CELLS / len(case.network.pores)), len(case.network.pores) / _FEW_CELLS), 1)
    if needs_gas and not case.has_gas:
        tables = [replace(pvt, gas=_ABSENT_GAS) for pvt in case.initial.tables]
        case = replace(case, initial=replace(case.initial, tables=tables))
    network, tables, names = case.network, case.initial.tables, case.names(schedule)
    classes, water, gas = saturation_tables(network, case.corey)
    count, is_live = len(network.pores), tables[0].gas_ratios is not None
    most = max((len(case.perforations[key].cells) for key in names), default=1)
    lines = ["RUNSPEC", "DIMENS", f" {count} 1 1 /", "OIL", "WATER", *["GAS"] * case.has_gas, *["DISGAS"] * is_live]
    lines += ["METRIC", "TABDIMS", f" {len(water)} {len(tables)} 40 500 1 200 /", "WELLDIMS"]
    lines += [f" {len(names) + 1} {most} 2 {len(names) + 1} /", "START", " 1 JAN 2000 /", "UNIFOUT"]
    lines += ["GRID", "GRIDFILE", " 0 0 /"]
    alike = {"DX": 100, "DY": 100, "DZ": _THICKNESS, "PORO": 0.2, "PERMX": 0, "PERMY": 0, "PERMZ": 0}
    lines += [f"{keyword}\n {count}*{value} /" for keyword, value in alike.items()]
    lines += [_array("TOPS", network.depths - _THICKNESS / 2), "NNC"]
    links = zip(*(network.pairs + 1).tolist(), network.transmissibilities.tolist(), strict=True)
    lines += [*(f" {first} 1 1 {second} 1 1 {value:.5g} /" for first, second, value in links), "/"]
    lines += ["EDIT", _array("PORV", network.pores), "PROPS", *_fluids(case), *_tables("SWOF", water)]
    lines += _tables("SGOF", gas) if case.has_gas else []
    lines += ["REGIONS", _array("SATNUM", classes + 1), _array("PVTNUM", network.compartments + 1), "SOLUTION"]
    lines += [_array("PRESSURE", case.initial.pressures), _array("SWAT", (1 - network.oil - network.gas).clip(0, 1))]
    lines += [_array("SGAS", network.gas)] * case.has_gas + [_array("RS", case.initial.gas_ratios)] * is_live
    lines += ["SUMMARY", "FOIP", "FOPT", *(f"{vector}\n/" for vector in (*VECTORS.values(), "WBHP"))]
    return "\n".join([*lines, "SCHEDULE", *_wells(case, names), *_steps(case, schedule, names, finer), "END", ""])


def _array(keyword: str, values: Array) -> str:
    write_keyword(text := io.StringIO(), keyword, [values], "%.8g")
    return text.getvalue()


def _rows(table: Array) -> str:
    return "\n".join(" " + " ".join(f"{value:.8g}" for value in row) for row in np.atleast_2d(table).tolist()) + " /"


def _tables(keyword: str, tables: Iterable[Array | None]) -> list[str]:
    return [keyword, *(_rows(table) for table in tables if table is not None)]


def _fluids(case: Case) -> list[str]:
    tables, lines = case.initial.tables, ["PVDO" if case.initial.tables[0].gas_ratios is None else "PVTO"]
    for pvt in tables:
        ratios = [""] if pvt.gas_ratios is None else [f" {ratio:.8g}" for ratio in pvt.gas_ratios]
        lines += [ratio + _rows(rows) for ratio, rows in zip(ratios, pvt.oil, strict=True)] + ["/"] * bool(ratios[0])
    lines += _tables("PVDG", (pvt.gas for pvt in tables)) if case.has_gas else []
    lines += _tables("PVTW", (pvt.water for pvt in tables)) + _tables("DENSITY", (pvt.densities for pvt in tables))
    return lines + _tables("ROCK", (np.array([case.bar, pvt.rock]) for pvt in tables))


def _wells(case: Case, names: Mapping[tuple[str, Role], str]) -> Iterator[str]:
    for key, name in names.items():
        cells, factors, _ = case.perforations[key]
        phase = "OIL" if key[1] == "producer" else key[1].upper()
        yield f"WELSPECS\n {name} G {cells[0] + 1} 1 {case.network.depths[cells[0]]:.3f} {phase} /\n/"
        yield f"COMPORD\n {name} INPUT /\n/\nCOMPDAT"
        yield from (
            f" {name} {cell + 1} 1 1 1 OPEN 1* {x:.6g} 0.2 {100 * x:.6g} /"
            for cell, x in zip(cells, factors, strict=True)
        )
        yield "/"


def _control(control: Control, name: str, schedule: Schedule) -> str:
    state, rate = "SHUT" if control.rate == 0 else "OPEN", control.rate or _NO_LIMIT
    if control.role != "producer":
        mode = "RATE" if control.rate else "BHP"
        return f"WCONINJE\n {name} {control.role.upper()} {state} {mode} {rate:.7g} 1* {control.bar:.6g} /\n/"
    if control.is_observed and schedule.observes_oil_alone:
        return f"WCONPROD\n {name} {state} ORAT {rate:.7g} 4* {control.bar:.6g} /\n/"
    return f"WCONPROD\n {name} {state} {'LRAT' if control.rate else 'BHP'} 3* {rate:.7g} 1* {control.bar:.6g} /\n/"


def _steps(case: Case, schedule: Schedule, names: Mapping[tuple[str, Role], str], finer: float) -> Iterator[str]:
    pores, rates, moved = case.network.pores @ case.network.oil, dict[str, float](), 0.0
    days: Sequence[float] = sorted({each.day for each in schedule.controls if each.day < schedule.end} | {schedule.end})
    for first, last in pairwise(days):
        for control in (each for each in schedule.controls if each.day == first and (each.well, each.role) in names):
            yield _control(control, name := names[control.well, control.role], schedule)
            rates[name] = (_NO_LIMIT if control.rate is None else control.rate) * (control.role == "producer")
        day, rate = first, sum(rates.values()) + 1e-9
        while day < last - 1e-6:
            age = day - days[0]
            step = np.clip(max(_OF_THE_PORES * pores, _OF_THE_PAST * moved) / rate, 10 + 0.03 * age, 30 + 0.15 * age)
            step = (last - day) / max(round((last - day) / min(step, 365) * finer), 1)
            yield f"TSTEP\n {step:.8g} /"
            day, moved = day + step, moved + step * min(rate, pores / 1000)
