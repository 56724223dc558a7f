"""The chain of volumes as the in-place volumes table of Equinor's FMU tools."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from geodask.errors import InputError, warn
from geodask.export.selection import realization_numbers
from geodask.export.source import Source
from geodask.io.extras import optional_library
from geodask.io.spreadsheets import csv_text
from geodask.store.run import VOLUMETRIC

_COLUMNS = {
    "oil": {
        "BULK": "bulk",
        "NET": "net",
        "PORV": "pore",
        "HCPV": "hydrocarbon_pore",
        "STOIIP": "in_place",
        "ASSOCIATEDGAS": "solution_gas",
    },
    "gas": {
        "BULK": "gas_bulk",
        "NET": "gas_net",
        "PORV": "gas_pore",
        "HCPV": "gas_hydrocarbon_pore",
        "GIIP": "free_gas",
        "ASSOCIATEDOIL": "condensate",
    },
}
_ORDER = ("BULK", "NET", "PORV", "HCPV", "STOIIP", "GIIP", "ASSOCIATEDGAS", "ASSOCIATEDOIL")


def plan_fmu(source: Source, wanted: list[str], output: Path) -> dict[Path, Callable[[Path], None]]:
    if "volumes" not in source:
        advice = "Run it again with this version." if source.study["reserves"] else "Add [reserves] to the study."
        raise InputError(f"{source.location} has no table of volumes. {advice}")
    if source.names(VOLUMETRIC):
        warn("the table has the volumes of the cells, before production updated them. --totals has both.")
    count = source.attributes["realizations"]
    numbers = realization_numbers(source, wanted, range(count), f"0 to {count - 1}")
    if "{}" not in str(output):
        return {output: partial(_write, source, numbers, has_numbers=True)}
    return {Path(str(output).replace("{}", str(n))): partial(_write, source, [n], has_numbers=False) for n in numbers}


def _index(source: Source) -> dict[str, np.ndarray]:
    """FMU's REGION is a compartment, and its LICENSE a region. With no compartments, the regions take their place."""
    zone, compartment, region, facies = (
        np.array(source["volumes"][kind].to_numpy().tolist()) for kind in ("zone", "compartment", "region", "facies")
    )
    has_compartments, blank = np.any(compartment != ""), np.full(len(zone), "")
    labels = {
        "ZONE": zone,
        "REGION": compartment if has_compartments else region,
        "FACIES": facies,
        "LICENSE": region if has_compartments else blank,
    }
    named = {column: names for column, names in labels.items() if column in ("ZONE", "REGION") or np.any(names != "")}
    return {
        column: np.where(names != "", names, "Other" if np.any(names != "") else "All")
        for column, names in named.items()
    }


def _table(source: Source, numbers: Sequence[int]) -> pd.DataFrame:
    group, frames = source["volumes"], []
    for fluid, totals in _COLUMNS.items():
        if totals["BULK"] in group and (fluid == "oil" or group[totals["BULK"]].any()):
            parts = np.flatnonzero((group[totals["BULK"]] + group[totals["NET"]]).any("realization").to_numpy())
            columns = {"REAL": np.repeat(numbers, len(parts)), "FLUID": fluid}
            columns |= {column: np.tile(names[parts], len(numbers)) for column, names in _index(source).items()}
            columns |= {
                column: source.of_the_cells("volumes", total)[np.ix_(np.array(numbers), parts)].ravel()
                for column, total in totals.items()
                if total in group
            }
            frames.append(pd.DataFrame(columns))
    table = pd.concat(frames).sort_values("REAL", kind="stable")
    labels = [column for column in table if column not in _ORDER]
    volumes = [column for column in _ORDER if column in table]
    return table[labels + volumes].fillna(0.0)


def _write(source: Source, numbers: Sequence[int], path: Path, *, has_numbers: bool) -> None:
    table = _table(source, numbers).drop(columns=[] if has_numbers else ["REAL"])
    if path.suffix.lower() == ".parquet":
        optional_library("pyarrow", "Writing Parquet")
        table.to_parquet(path, index=False)
    else:
        path.write_text(csv_text([list(table), *table.itertuples(index=False)]), encoding="utf-8", newline="")
