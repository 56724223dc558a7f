"""A table cut into cells of text, before any of them is read as a number."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError, warn
from geodask.io.limits import check_columns, check_values
from geodask.numerics.arrays import Array

_WORD = re.compile(r'"([^"]*)"|(\S+)')


class StatedGrid(NamedTuple):
    """What a header says of the grid that the rows fill, along x, y and z."""

    shape: tuple[int, int, int]
    origin: list[float] | None = None
    spacing: list[float] | None = None


@dataclass(frozen=True)
class Cells:
    """``names`` is None for a file without a header; ``lines`` holds each row's line in the file."""

    names: list[str] | None
    columns: list[list[str]]
    lines: Array
    delimiter: str | None
    grid: StatedGrid | None = None
    units: Sequence[str] = ()  # from a row under the names
    remarks: Sequence[str] = ()  # the titles and comments above them


def is_comment(line: str) -> bool:
    """``#N/A`` and its kin are what a spreadsheet writes in a cell, and do not start a comment."""
    line = line.lstrip()
    return line.startswith("#") and not re.match(r"#(N/?A|NV|NULL!|DIV/0!|VALUE!|REF!|NUM!|NAME\?|\d)", line)


def split_line(line: str, delimiter: str | None) -> list[str]:
    """The cells of one line. A delimiter of None means any run of blanks."""
    if '"' not in line:
        return line.split(delimiter)
    if delimiter is None:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def collect_columns(
    path: Path, lines: Sequence[str], start: int, delimiter: str | None, width: int
) -> tuple[list[list[str]], Array]:
    """The columns of the rows from ``lines[start]`` on, and the line of each row."""
    check_columns(path, width)
    check_values(path, width * (len(lines) - start))
    cells: list[str] = []
    numbers: list[int] = []
    for number, row in _rows(path, lines, start, delimiter, width):
        if len(row) != width:
            if len(row) < width or any(cell.strip() for cell in row[width:]):
                is_last = not any(line.strip() for line in lines[number:])
                raise InputError(_wrong_width(path, number, len(row), width, delimiter, is_last))
            del row[width:]
        cells += row
        numbers.append(number)
    if not numbers:
        raise InputError(f"{path} has column names but no rows. Add the data under the names.")
    return [cells[column::width] for column in range(width)], np.array(numbers)


def _rows(
    path: Path, lines: Sequence[str], start: int, delimiter: str | None, width: int
) -> Iterator[tuple[int, list[str]]]:
    padding = ' \t\f\xa0"' + (delimiter or "")
    position, is_told = start, False
    while position < len(lines):
        line = lines[position]
        position += 1
        if not line.strip(padding):
            continue
        if "#" in line and is_comment(line):
            if not is_told and _is_a_row(split_line(line.strip(), delimiter), width):
                warn(
                    f"{path}, line {position} starts with #, so it and any like it are skipped. If it is data, quote "
                    f"that cell."
                )
                is_told = True
            continue
        if delimiter is None or '"' not in line:
            yield position, split_line(line, delimiter)
            continue
        # A quoted cell may run over several lines.
        rest = (lines[index].rstrip(" ") + "\n" for index in range(position - 1, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            row = next(reader)
        except csv.Error:
            raise InputError(
                f"{path}, line {position}: a quotation mark is not closed at the end of its cell. "
                "Close it or remove it."
            ) from None
        yield position, [cell.replace("\n", " ") for cell in row]
        position += reader.line_num - 1


def _is_a_row(cells: list[str], width: int) -> bool:
    """A name such as #A-1 makes a row look like a comment."""
    has_name = not re.fullmatch(r"#+(\s.*)?", cells[0])
    return has_name and len(cells) == width and any(re.fullmatch(r"\s*[+-]?[\d.,]+\s*", cell) for cell in cells[1:])


def _wrong_width(path: Path, line: int, found: int, width: int, delimiter: str | None, is_last: bool) -> str:
    if found < width:
        advice = "Write NA where a value is missing."
        if is_last:
            advice = "The file may be cut off: copy it again, or complete or delete this line."
    elif delimiter is None:
        advice = "Put text that holds a blank in double quotes, or name every column."
    else:
        advice = f"Put a value that holds {delimiter!r} in double quotes, or name every column."
    values = "1 value" if found == 1 else f"{found} values"
    return f"{path}, line {line}: {values} where the table has {width} columns. {advice}"
