"""One realization for a flow simulator: an include file for each section, and a small deck that initializes them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import TextIO

import numpy as np

from geodask.errors import InputError, warn
from geodask.export.keywords import corner_depths, write_comment, write_keyword
from geodask.export.reservoir import Reservoir, check_terms, reservoir_of
from geodask.export.simulator_grid import SimulatorGrid, simulator_grid
from geodask.export.source import Source
from geodask.export.stand_ins import UNITS, permeability_of, write_fluids
from geodask.numerics.arrays import Array

_PERMEABILITIES = ("permeability", "perm", "permx", "klogh")
_AXIS_LENGTH = 1000.0  # of MAPAXES: long, so that rounding its points hardly turns the grid
_STAND_IN_BO, _STAND_IN_BG = 1.0, 0.005  # where the realization has none of that fluid


@dataclass(frozen=True, eq=False)
class Case:
    """What the files of one realization hold. Arrays are (K, J, I)."""

    source: Source
    realization: int

    @cached_property
    def reservoir(self) -> Reservoir:
        return reservoir_of(self.source, self.realization)

    @cached_property
    def grid(self) -> SimulatorGrid:
        own = self.source.study["reserves"]["compartments"].values()
        if any(each[key] is not None for each in own for key in ("top", "base", "thickness")):
            warn(
                "the grid follows the top and base of [reserves], and not a compartment's own. MULTPV keeps the "
                "volumes."
            )
        return simulator_grid(self.source, self.realization).with_active(self.reservoir.rock > 0)

    @cached_property
    def measures(self) -> Array:
        return self.grid.measures()

    @cached_property
    def properties(self) -> dict[str, Array]:
        """The study's cells are flat and the simulator's share their corners, so MULTPV restores each one's volume."""
        reservoir, ordered, volumes = self.reservoir, self.grid.ordered, self.measures[0]
        ratio = np.where(self.grid.cells.active, ordered(reservoir.rock) / np.maximum(volumes, 1e-9), 1)
        # The layers of a plain 3-D grid are level, and the top and the base cut some of their cells.
        is_level = self.source.grid.ndim == 3 and not (self.source.zones or self.source.study["grid"]["stratigraphic"])
        in_net = np.minimum(ratio.round(6), 1) if is_level else np.ones_like(ratio)
        found = {"PORO": ordered(reservoir.porosity), "NTG": ordered(reservoir.net_to_gross) * in_net}
        factors = ratio / np.where(in_net > 0, in_net, 1) * ordered(reservoir.pore_factors)
        if np.abs(factors - 1).max() > 1e-4:
            found["MULTPV"] = factors
        found["SWAT"] = ordered(reservoir.water)
        if self.has_gas:
            found["SGAS"] = ordered(reservoir.gas)
        return found

    @property
    def has_gas(self) -> bool:
        return bool(self.reservoir.gas.any())

    @cached_property
    def compartments(self) -> list[str]:
        group = self.source["reserves"]
        return group["compartment"].to_numpy().tolist() if "compartment" in group.dims else []

    @cached_property
    def regions(self) -> dict[str, tuple[Array, list[str]]]:
        """Give each keyword's numbers, and the names that those stand for."""
        numbers, names = self.grid.ordered(self.reservoir.compartments), self.compartments or ["all"]
        if np.any(numbers[self.grid.cells.active] < 0):
            numbers, names = np.where(numbers < 0, len(names), numbers), [*names, "in no compartment"]
        own = np.maximum(numbers, 0) + 1, names
        zones = self.grid.ordered(self.reservoir.zones[:, None, None] + 1), list(self.source.zones) or ["all"]
        found = {"FIPNUM": own if self.compartments else zones, "EQLNUM": own, "PVTNUM": own}
        return found | ({"FIPZON": zones} if self.compartments and len(zones[1]) > 1 else {})

    def expansions(self, pores: str, surface: str, otherwise: float) -> list[float]:
        """Give each PVTNUM's formation volume factor, as the ratio of two of its totals."""
        group, suffix = (
            (self.source["reserves"], "_by_compartment") if self.compartments else (self.source["totals"], "")
        )
        below, above = (np.atleast_1d(group[name + suffix][self.realization]) for name in (pores, surface))
        usual = below.sum() / above.sum() if above.any() else otherwise
        factors = np.where(above > 0, below / np.where(above > 0, above, 1), usual).tolist()
        return factors + [usual] * (len(self.regions["PVTNUM"][1]) - len(factors))

    @cached_property
    def permeability(self) -> str | None:
        """The name of the study's simulated permeability, if it has one."""
        variables = self.source.study["variables"]
        named = [each.get("permeability") for each in variables.values()]
        named += [name for name in variables if name.lower() in _PERMEABILITIES]
        return next((name for name in named if name in self.source.ensembles), None)


def plan_eclipse(source: Source, realizations: list[int], folder: Path) -> dict[Path, Callable[[Path], None]]:
    if len(realizations) > 1 and "{}" not in str(folder):
        raise InputError("a deck holds one realization. Choose one, or put {} in -o to get a folder for each.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a deck is a folder of files. Choose another -o.")
    check_terms(source)
    case_of = lru_cache(maxsize=1)(partial(Case, source))

    def write(section: Callable[[TextIO, Case], None], realization: int, path: Path) -> None:
        case = case_of(realization)
        with path.open("w", encoding="ascii", errors="replace", newline="") as file:
            write_comment(file, f"{source.title}, realization {realization}")
            section(file, case)

    files = {
        "GRID.inc": _grid,
        "PROPS.inc": _props,
        "REGIONS.inc": _regions,
        "SOLUTION.inc": _solution,
        "CASE.DATA": _deck,
    }
    return {
        Path(str(folder).replace("{}", str(realization))) / name: partial(write, section, realization)
        for realization in realizations
        for name, section in files.items()
    }


def _write_properties(file: TextIO, case: Case, *keywords: str) -> None:
    for keyword in keywords:
        if keyword in case.properties:
            write_keyword(file, keyword, case.properties[keyword], "%.7g")


def _grid(file: TextIO, case: Case) -> None:
    cells, frame, length = case.grid.cells, case.grid.frame, UNITS[case.source.unit].length
    points = frame.to_map(_AXIS_LENGTH * np.array([[0.0, 1], [0, 0], [1, 0]]))
    file.write(f"MAPUNITS\n '{length}' /\n\n")
    write_keyword(file, "MAPAXES", [points], "%.4f")
    file.write(f"GRIDUNIT\n '{length}' /\n\n" + "SPECGRID\n {} {} {} 1 F /\n\n".format(*cells.shape))
    write_keyword(file, "COORD", frame.from_map(cells.pillars), "%.4f")
    write_keyword(file, "ZCORN", corner_depths(cells), "%.9g")
    write_keyword(file, "ACTNUM", cells.active, "%d")
    _write_properties(file, case, "PORO", "NTG", "MULTPV")
    if name := case.permeability:
        write_comment(file, f"PERMX is {name}, in mD. STAND-IN: PERMY is the same, and PERMZ a tenth of it.")
        drawn = case.source.values(name, case.realization).to_numpy()
        values = np.nan_to_num(case.grid.ordered(drawn)).clip(0)
    else:
        write_comment(file, "STAND-IN: the study has no permeability, so this is made up from porosity. Replace it.")
        values = permeability_of(case.properties["PORO"])
    for keyword, factor in (("PERMX", 1), ("PERMY", 1), ("PERMZ", 0.1)):
        write_keyword(file, keyword, factor * values, "%.4g")


def _props(file: TextIO, case: Case) -> None:
    gas = case.expansions("gas_hydrocarbon_pore", "free_gas", _STAND_IN_BG) if case.has_gas else []
    oil = case.expansions("hydrocarbon_pore", "in_place", _STAND_IN_BO)
    write_fluids(file, UNITS[case.source.unit], oil, gas)


def _regions(file: TextIO, case: Case) -> None:
    for keyword, (numbers, names) in case.regions.items():
        for number, name in enumerate(names, 1):
            write_comment(file, f"{number} = {name}")
        write_keyword(file, keyword, numbers, "%d")


def _solution(file: TextIO, case: Case) -> None:
    units = UNITS[case.source.unit]
    write_comment(file, "These saturations hold the reported volumes. EQUIL would need these contacts:")
    for number, (water, gas) in enumerate(case.reservoir.contacts, 1):
        levels = [f"{fluid} at {depth:.2f}" for fluid, depth in (("water", water), ("gas", gas)) if np.isfinite(depth)]
        write_comment(file, f"EQLNUM {number}: {', '.join(levels) or 'none'}")
    _write_properties(file, case, "SWAT", "SGAS")
    write_comment(file, "STAND-IN: the pressure of a column of water.")
    write_keyword(file, "PRESSURE", units.pressure_at(case.measures[1]), "%.6g")


def _deck(file: TextIO, case: Case) -> None:
    tables, places = (len(case.regions[keyword][1]) for keyword in ("PVTNUM", "FIPNUM"))
    most = max(places, len(case.source.zones))
    write_comment(
        file, "It initializes the model and reports the fluids in place. It is no forecast: see each STAND-IN."
    )
    for caveat in case.source.attributes["findings"].get("caveats", ()):
        write_comment(file, caveat)
    lines = ["RUNSPEC", "DIMENS", " {} {} {} /".format(*case.grid.cells.shape), "OIL", "WATER", *["GAS"] * case.has_gas]
    lines += [UNITS[case.source.unit].system, "TABDIMS", f" 1 {tables} 2* {most} /", "EQLDIMS", f" {tables} /"]
    lines += ["REGDIMS", f" {most} 2 /", "START", " 1 JAN 2000 /", "UNIFOUT"]
    for section, extra in (("GRID", ["INIT"]), ("PROPS", []), ("REGIONS", []), ("SOLUTION", ["RPTSOL", " 'FIP=2' /"])):
        lines += ["", section, "INCLUDE", f" '{section}.inc' /", *extra]
    lines += ["", "SUMMARY", "FOIP", *["FGIP"] * case.has_gas]
    lines += ["", "SCHEDULE", "TSTEP", " 0.001 /", "END", ""]
    file.write("\n".join(lines))
