"""Faults as FAULTS and MULTFLT."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, TextIO

from geodask.decks.keywords import distinct, write_comment
from geodask.numerics.arrays import Array


class Fault(NamedTuple):
    name: str
    columns: Array  # (2, face, 2): I and J, from 0, of the neighbours that it parts
    multiplier: float = math.nan  # of the flow across it; NaN if nothing tells it


def write_faults(file: TextIO, faults: Sequence[Fault], layers: int) -> None:
    named, taken = {}, set[str]()
    for fault in faults:
        if not fault.columns.size:
            write_comment(file, f"The fault {fault.name} parts no cells.")
            continue
        letters = re.sub(r"[^A-Z0-9_]", "", unicodedata.normalize("NFKD", fault.name).upper())
        named[name := distinct(letters or "FAULT", taken)] = fault
        write_comment(file, f"{name} = {fault.name}")
    if not named:
        return
    file.write("FAULTS\n")
    for name, fault in named.items():
        for (i, j), (other, _) in zip(*(each.tolist() for each in _in_order(fault.columns + 1)), strict=True):
            file.write(f" '{name}' {i} {i} {j} {j} 1 {layers} '{'Y' if other == i else 'X'}' /\n")
    file.write("/\n\n")
    for name in [name for name, fault in named.items() if math.isnan(fault.multiplier)]:
        write_comment(file, f"STAND-IN: nothing says whether {name} seals, so it is left open.")
    file.write("MULTFLT\n")
    file.writelines(f" '{name}' {1 if math.isnan(x.multiplier) else x.multiplier:g} /\n" for name, x in named.items())
    file.write("/\n\n")


def _in_order(columns: Array) -> tuple[Array, Array]:
    return columns.min(axis=0), columns.max(axis=0)
