"""A model as a deck: an include file for each section, and a small deck that initializes them."""

from pathlib import Path
from typing import TextIO

import numpy as np

from geodask.decks.faults import write_faults
from geodask.decks.keywords import corner_depths, write_comment, write_keyword
from geodask.decks.model import FlowModel
from geodask.decks.stand_ins import UNITS, permeability_of, write_fluids

_AXIS_LENGTH = 1000.0  # of MAPAXES: long, so that rounding its points hardly turns the grid


def write_deck(model: FlowModel, folder: Path) -> Path:
    """Write all the files into a folder that exists, and give the one that a simulator takes."""
    for name in DECK_FILES:
        write_deck_file(model, name, folder / name)
    return folder / "CASE.DATA"


def write_deck_file(model: FlowModel, name: str, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_comment(file, model.title)
        DECK_FILES[name](file, model)


def _write_properties(file: TextIO, model: FlowModel, *keywords: str) -> None:
    for keyword in keywords:
        if keyword in model.properties:
            write_keyword(file, keyword, model.properties[keyword], "%.7g")


def _grid(file: TextIO, model: FlowModel) -> None:
    cells, frame, length = model.grid.cells, model.grid.frame, UNITS[model.unit].length
    points = frame.to_map(_AXIS_LENGTH * np.array([[0.0, 1], [0, 0], [1, 0]]))
    file.write(f"MAPUNITS\n '{length}' /\n\n")
    write_keyword(file, "MAPAXES", [points], "%.4f")
    file.write(f"GRIDUNIT\n '{length}' /\n\n" + "SPECGRID\n {} {} {} 1 F /\n\n".format(*cells.shape))
    write_keyword(file, "COORD", frame.from_map(cells.pillars), "%.4f")
    write_keyword(file, "ZCORN", corner_depths(cells.depths), "%.9g")
    write_keyword(file, "ACTNUM", cells.active, "%d")
    _write_properties(file, model, "PORO", "NTG", "MULTPV")
    write_faults(file, model.faults, cells.shape[2])
    if given := model.permeability:
        write_comment(file, f"PERMX is {given.name}, in mD. STAND-IN: PERMY is the same, and PERMZ a tenth of it.")
        values = np.nan_to_num(model.grid.ordered(given.values)).clip(0)
    else:
        write_comment(file, "STAND-IN: the study has no permeability, so this is made up from porosity. Replace it.")
        values = permeability_of(model.properties["PORO"])
    for keyword, factor in (("PERMX", 1), ("PERMY", 1), ("PERMZ", 0.1)):
        write_keyword(file, keyword, factor * values, "%.4g")


def _props(file: TextIO, model: FlowModel) -> None:
    gas = [each.gas_factor for each in model.compartments] if model.has_gas else []
    write_fluids(file, UNITS[model.unit], [each.oil_factor for each in model.compartments], gas)


def _regions(file: TextIO, model: FlowModel) -> None:
    for keyword, (numbers, names) in model.regions.items():
        for number, name in enumerate(names, 1):
            write_comment(file, f"{number} = {name}")
        write_keyword(file, keyword, numbers, "%d")


def _solution(file: TextIO, model: FlowModel) -> None:
    units = UNITS[model.unit]
    write_comment(file, "These saturations hold the reported volumes. EQUIL would need these contacts:")
    for number, pool in enumerate(model.pools, 1):
        contacts = {"water": pool.water_contact, "gas": pool.gas_contact}
        levels = [f"{fluid} at {depth:.2f}" for fluid, depth in contacts.items() if np.isfinite(depth)]
        write_comment(file, f"EQLNUM {number}: {', '.join(levels) or 'none'}")
    _write_properties(file, model, "SWAT", "SGAS")
    write_comment(file, "STAND-IN: the pressure of a column of water.")
    write_keyword(file, "PRESSURE", units.pressure_at(model.measures[1]), "%.6g")


def _deck(file: TextIO, model: FlowModel) -> None:
    tables, most = len(model.compartments), max(len(model.compartments), len(model.zones))
    pools, faces = len(model.pools) or tables, sum(fault.columns.shape[1] for fault in model.faults)
    write_comment(
        file, "It initializes the model and reports the fluids in place. It is no forecast: see each STAND-IN."
    )
    for caveat in model.caveats:
        write_comment(file, caveat)
    lines = [
        "RUNSPEC",
        "DIMENS",
        " {} {} {} /".format(*model.grid.cells.shape),
        "OIL",
        "WATER",
        *["GAS"] * model.has_gas,
    ]
    lines += [UNITS[model.unit].system, "TABDIMS", f" 1 {tables} 2* {most} /", "EQLDIMS", f" {pools} /"]
    lines += ["FAULTDIM", f" {faces} /"] * bool(faces)
    lines += ["REGDIMS", f" {most} 2 /", "START", " 1 JAN 2000 /", "UNIFOUT"]
    for section, extra in (("GRID", ["INIT"]), ("PROPS", []), ("REGIONS", []), ("SOLUTION", ["RPTSOL", " 'FIP=2' /"])):
        lines += ["", section, "INCLUDE", f" '{section}.inc' /", *extra]
    lines += ["", "SUMMARY", "FOIP", *["FGIP"] * model.has_gas]
    lines += ["", "SCHEDULE", "TSTEP", " 0.001 /", "END", ""]
    file.write("\n".join(lines))


DECK_FILES = {
    "GRID.inc": _grid,
    "PROPS.inc": _props,
    "REGIONS.inc": _regions,
    "SOLUTION.inc": _solution,
    "CASE.DATA": _deck,
}
