"""Petrel's points with attributes, and its well tops: a name on each line of a header block, then the rows."""

import re
from pathlib import Path

from geodask.errors import InputError
from geodask.io.tables.cells import Cells, collect_columns, is_comment

# Points give each attribute's type before a comma, and the first version of well tops before a blank.
_TYPE = re.compile(r"^((FLOAT|DOUBLE|INT|STRING|BOOL|DATE|KIDATE),\s*|(REAL|INT|STRING|BOOL) +)")
# What a comment above the header gives the unit of, and the columns that it holds for.
_UNITS = {
    "x and y direction": r"((surface|bottom hole) )?[xy]",
    "depth": r"z|md|s?s?tvd(ss)?|depth|kb|well datum value",
}


def find_header_block(lines: list[str]) -> int | None:
    """The index of BEGIN HEADER, or None if Petrel did not write this."""
    return next((index for index, line in enumerate(lines[:200]) if line.strip().upper() == "BEGIN HEADER"), None)


def read_petrel(path: Path, lines: list[str]) -> Cells:
    begin = find_header_block(lines)
    assert begin is not None
    end = next((index for index in range(begin, len(lines)) if lines[index].strip().upper() == "END HEADER"), None)
    names = [_TYPE.sub("", line.strip()) for line in lines[begin + 1 : end] if line.strip() and not is_comment(line)]
    if end is None or not names:
        raise InputError(
            f"{path}, line {begin + 1}: BEGIN HEADER needs the names of the columns, and then END HEADER. "
            "The file may be cut off: export it again."
        )
    units = [_unit_of(name, "\n".join(lines[:begin])) for name in names]
    return Cells(
        names, *collect_columns(path, lines, end + 1, None, len(names)), None, units=units, remarks=lines[:begin]
    )


def _unit_of(column: str, comments: str) -> str:
    for subject, columns in _UNITS.items():
        if re.fullmatch(columns, column, re.IGNORECASE):
            found = re.search(rf"unit in {subject} *:[ \t]*(\S+)", comments, re.IGNORECASE)
            return found[1] if found else ""
    return ""
