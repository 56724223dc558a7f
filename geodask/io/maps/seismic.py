"""Horizons as seismic programs export them: points, with their inline and crossline numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from geodask.errors import InputError
from geodask.io.recognition import CHARISMA_ROW, InputFile
from geodask.io.tables.cells import Cells, collect_columns, is_comment
from geodask.io.tables.reading import table_of
from geodask.io.tables.table import Table
from geodask.numerics.arrays import Array

# OpendTect writes `# 3: Z`, and EarthVision `# Field: 3 z meters`.
_NUMBERED = re.compile(r"#\s*(?:(\d{1,4})\s*:|(?P<field>Field:)\s*(\d{1,4}))\s+(\S.*)", re.IGNORECASE)
_QUOTED = re.compile(r'#\s*("[^"]+"\s*)+')
_MOST_COLUMNS, _MOST_ROWS = 12, 2000  # that are searched


def read_charisma(file: InputFile, missing: Sequence[float]) -> Table:
    lines = [CHARISMA_ROW.sub(r"\1 \2 ", line) for line in file.lines]
    width = len(next(line for line in lines if line.strip() and not is_comment(line)).split())
    names = ["inline", "crossline", "x", "y", "z", *(f"column {number + 1}" for number in range(5, width))]
    return table_of(file.path, Cells(names, *collect_columns(file.path, lines, 0, None, len(names)), None), missing)


def with_commented_names(table: Table, lines: list[str]) -> Table:
    """Name the columns as the comments above them do, if no row does."""
    comments, count = [line.strip() for line in lines[: table.lines[0] - 1] if line.strip()], len(table.frame.columns)
    if not all(line.startswith(("#", '"#')) for line in comments):
        return table
    numbered = {int(each[1] or each[3]): each for line in comments if (each := _NUMBERED.fullmatch(line))}
    names = [each[4].strip('"') for _, each in sorted(numbered.items())]
    units = [""] * len(names)
    if any(each["field"] for each in numbered.values()):
        words = [[word for word in name.split() if word not in ("integer", "non-numeric")] or [name] for name in names]
        names, units = [each[0] for each in words], [" ".join(each[1:]) for each in words]
    elif not names and (quoted := next(filter(_QUOTED.fullmatch, comments), None)):
        names = re.findall(r'"([^"]+)"', quoted)
    elif not names and ":" in "".join(table.frame):  # a remark such as "Z units: feet" was taken for the names
        names = [f"column {number + 1}" for number in range(count)]
    if len(set(names)) < 3:
        return table
    names = ["horizon", *names] if len(names) == count - 1 and table.words(table.frame.columns[0]) else names
    if len(set(names)) != count or len(names) != count:
        raise InputError(f"{table.path}: its header names {len(names)} columns, and its rows hold {count}. Correct it.")
    new = dict(zip(table.frame.columns, names, strict=True))
    return replace(
        table,
        frame=table.frame.rename(columns=new),
        text_rows={new[name]: rows for name, rows in table.text_rows.items()},
        units={name: unit for name, unit in zip(names[::-1], units[::-1], strict=False) if unit},
    )


def find_seismic_lines(table: Table, numeric: list[str]) -> tuple[tuple[str, str], tuple[str, str]] | None:
    """Give the columns of x and y, and those of the line numbers, if just one such reading of the table holds."""
    if not 5 <= len(numeric) <= _MOST_COLUMNS:
        return None
    rows = np.unique(np.linspace(0, len(table.lines) - 1, _MOST_ROWS).astype(int))
    pairs = {pair: np.column_stack([table.numbers(name)[rows] for name in pair]) for pair in pairwise(numeric)}
    found = [(a, b) for a, b in permutations(pairs, 2) if not set(a) & set(b) and _numbers_the_bins(pairs[b], pairs[a])]
    return found[0] if len(found) == 1 else None


def _numbers_the_bins(lines: Array, places: Array) -> bool:
    """Line numbers are whole, and each step in them is a fixed one on the map, at right angles to the other's."""
    is_known = np.isfinite(lines + places).all(axis=1)
    lines, places = lines[is_known], places[is_known]
    if len(lines) < 4 or np.any(lines != np.round(lines)):
        return False
    lines, places = lines - lines.mean(axis=0), places - places.mean(axis=0)
    steps, _, rank, _ = np.linalg.lstsq(lines, places)
    sizes = np.linalg.norm(steps, axis=1)
    is_a_bin = abs(steps[0] @ steps[1]) < 0.01 * sizes.prod() and max(1, sizes.max() / 10) < sizes.min()
    return bool(rank == 2 and is_a_bin and np.abs(lines @ steps - places).max() < sizes.min() / 4)
