"""Survey files: plain tables, and well traces as Petrel and ResInsight save them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.names import LENGTH_UNIT, length_unit_in
from geodask.io.recognition import BINARY_TABLES, Format, InputFile
from geodask.io.tables.cells import Cells, collect_columns
from geodask.io.tables.delimited import read_delimited
from geodask.io.tables.reading import parse_table, table_of
from geodask.io.understood import understood
from geodask.io.wells.columns import UNSTATED, Stated, WellTable
from geodask.io.wells.signs import signed

_UNITS_ROW = re.compile(rf"\s*({LENGTH_UNIT})\b[^\d]*\bdeg.*", re.IGNORECASE)
_UNIT_WORD = re.compile(rf"\bdeg\w*(?:/\s*\d+\s*{LENGTH_UNIT})?|\b{LENGTH_UNIT}\b", re.IGNORECASE)
_RULE = re.compile(r"[#=\s-]+")
_PETREL = re.compile(r"\s*#\s*WELL TRACE FROM PETREL.*", re.IGNORECASE)
_RESINSIGHT = re.compile(r"\s*(WELLNAME:?|name)\s+(?P<name>['\"`].*['\"`]|(?<=:\s)\S.*?|\S+)\s*", re.IGNORECASE)
_DEPTHS, _OFFSETS = ("md", "depth", "tvd", "tvdss", "z"), ("dx", "dy")
# The words before a unit in Petrel's header, and the roles that it holds for.
_PETREL_UNITS = {
    r"HEAD X-COORDINATE:.*\(": ("x", "y", *_OFFSETS),
    r"WELL (?:DATUM|KB).*:.*\(": _DEPTHS,
    r"DX DY .* IN ": _OFFSETS,
    r"DEPTH .*GIVEN IN ": _DEPTHS,
    r"ANGLES ARE GIVEN IN ": ("inclination", "azimuth"),
}


def read_surveys(
    files: Sequence[Path], unit: str, stated: Stated = UNSTATED, is_known: Callable[[str], bool] = lambda _: False
) -> dict[str, WellTable]:
    """A survey is that of the well that it names. If it names none, or none that is known, its file's name counts."""
    surveys: dict[str, WellTable] = {}
    for path in files:
        stem = path.stem if re.fullmatch(r"\.[A-Za-z]{1,8}", path.suffix) else path.name
        traces = list(survey_tables(InputFile(path), unit, stated))
        for own, table in traces:
            name = stem if not own or (len(traces) == 1 and is_known(stem) and not is_known(own)) else own
            for well, stations in (table.by_well() if table.column("well") else {name: table}).items():
                if (twin := surveys.setdefault(well, stations)) is not stations:
                    raise InputError(f"{twin.place} and {stations.place} both begin a survey of {well!r}. Keep one.")
    return dict(zip(surveys, signed(list(surveys.values())), strict=True))


def survey_tables(file: InputFile, unit: str, stated: Stated = UNSTATED) -> Iterator[tuple[str, WellTable]]:
    """Give each trace in a file, with the name that its header has."""
    lines = [] if file.format in BINARY_TABLES else file.lines
    for title, read, program in ((_PETREL, _petrel_trace, "Petrel"), (_RESINSIGHT, _resinsight_trace, "ResInsight")):
        first = next((line for line in lines if title.fullmatch(line) or not re.match(r"\s*(#|--|$)", line)), "")
        if title.fullmatch(first):
            understood(file.path, format=f"well traces from {program}")
            starts = [number for number, line in enumerate(lines) if title.fullmatch(line)]
            for start, stop in pairwise([*starts, len(lines)]):
                # The blank lines keep the numbers of the others.
                yield read(file.path, [""] * start + lines[start:stop], start, unit, stated)
            return
    yield "", _plain_table(file, unit, stated)


def _petrel_trace(path: Path, lines: list[str], start: int, unit: str, stated: Stated) -> tuple[str, WellTable]:
    header = "\n".join(line for line in lines[start:] if line.lstrip().startswith("#"))

    def said(pattern: str) -> str:
        return found[1].strip() if (found := re.search(pattern, header, re.IGNORECASE)) else ""

    cells = read_delimited(path, ["" if _RULE.fullmatch(line) else line for line in lines], needs_header=True)
    table = WellTable(table_of(path, replace(cells, remarks=[said(r"(COORDINATE SYSTEM.*)")]), ()), unit, stated=stated)
    units = {
        column: word
        for words, roles in _PETREL_UNITS.items()
        for role in roles
        if (column := table.column(role)) and (word := said(words + r"([a-z][a-z ]*)"))
    }
    if re.fullmatch(r"-?\d+([.,]\d*)?", datum := said(r"WELL (?:DATUM|KB).*:\s*(\S+)")):
        table.table.frame["KB"] = float(datum.replace(",", "."))
        units["KB"] = said(r"WELL (?:DATUM|KB).*:.*\((.*)\)") or units.get(table.column("md") or "", "")
    return said(r"WELL NAME:(.*)"), replace(table, units=units)


def _resinsight_trace(path: Path, lines: list[str], start: int, unit: str, stated: Stated) -> tuple[str, WellTable]:
    """The rows are x, y, TVD below the sea and MD, with or without names in a comment. −999 closes them."""
    title, names, datum = _RESINSIGHT.fullmatch(lines[start]), ["X", "Y", "TVDMSL", "MD"], None
    assert title is not None
    for number, line in enumerate(lines[start + 1 :], start + 1):
        words = line.strip().lstrip("#-").upper().split()
        if words[:2] == ["X", "Y"]:
            names = words
        elif found := re.fullmatch(r"\s*R?KB:?\s+(-?\d+\.?\d*)\s*", line, re.IGNORECASE):
            datum = float(found[1])
        elif not re.fullmatch(r"\s*(--.*|#.*|-999(\.0*)?\s*)", line):
            continue
        lines[number] = ""
    table = table_of(path, Cells(names, *collect_columns(path, lines, start + 1, None, len(names)), None), ())
    if datum is not None:
        table.frame["KB"] = np.full(len(table.lines), datum)
    return title["name"].strip("'\"` "), WellTable(table, unit, stated=stated)


def _plain_table(file: InputFile, unit: str, stated: Stated) -> WellTable:
    """A row such as "m RKB  deg  deg" has more words than columns, and gives the unit of the depths and offsets."""
    first, words = None, ""
    if file.format is Format.DELIMITED:
        for number, line in enumerate(file.lines[:100]):
            if found := _UNITS_ROW.fullmatch(line):
                first, words, file.lines[number] = found[1], line, ""
            elif _RULE.fullmatch(line):
                file.lines[number] = ""
    table = WellTable(parse_table(file, (), needs_header=True), unit, stated=stated)
    understood(file.path, format=file.format.value)
    lengths = {column: first for role in (*_DEPTHS, *_OFFSETS) if first and (column := table.column(role))}
    return replace(table, units=lengths | _units_by_column(words, table))


def _units_by_column(row: str, table: WellTable) -> dict[str, str]:
    """Give the units of the columns of lengths, if the row has one unit for each column."""
    units = [None if word.lower().startswith("deg") else length_unit_in(word) for word in _UNIT_WORD.findall(row)]
    if len(units) != len(columns := list(table.table.frame)):
        if {"m", "ft"} <= set(units):
            raise InputError(
                f"{table.table.path}: its row of units mixes m and ft, and does not have one for each column. "
                "Remove the row, and put each unit in its column's name, as in MD (ft)."
            )
        return {}
    return {str(column): unit for column, unit in zip(columns, units, strict=True) if unit}
