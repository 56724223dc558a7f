"""Tables of samples, whatever their format, with the line that each row came from."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from geodask.errors import InputError, abbreviate, suggest
from geodask.io.cells import Cells
from geodask.io.delimited import read_delimited
from geodask.io.geoeas import find_count_line, read_geoeas
from geodask.io.numbers import is_missing_word, read_columns
from geodask.io.text import read_text
from geodask.numerics.arrays import Array, as_floats

# Wells called 11, 12 and 12A are names, however many of them look like numbers.
_LABEL = re.compile(r"((well|hole|bh|dh|sample)[ _]?)?(name|id|no|number)?|uwi|api|comments?|notes?", re.I)
_SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean):?", re.I)


@dataclass(frozen=True, eq=False)
class Table:
    """``frame`` has NaN for missing values, and ``lines`` the file's line (from 1) of each of its rows."""

    path: Path
    frame: pd.DataFrame
    lines: Array
    # For each column that holds text, the rows that do.
    text_rows: Mapping[str, Array] = field(default_factory=dict, repr=False)

    def find(self, name: str) -> str:
        """The column that ``name`` means: by its whole name, else by its first word or words."""
        names = [str(column) for column in self.frame.columns]
        wanted = " ".join(name.split())
        start = re.escape(wanted) + r"[\s(\[,:]"
        for matches in (
            [column for column in names if column == wanted],
            [column for column in names if _fold(column) == _fold(wanted)],
            [column for column in names if re.match(start, column)],
            [column for column in names if re.match(start, column, re.IGNORECASE)],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"{self.path}: {name!r} fits several columns: {abbreviate(map(repr, matches))}. "
                    "Give the whole name of one."
                )
        first_words = Counter(column.split()[0] for column in names)
        short = [column.split()[0] if first_words[column.split()[0]] == 1 else column for column in names]
        advice = suggest(wanted, short)
        if not advice.endswith("?"):
            advice = suggest(wanted, names)
        raise InputError(f"{self.path} has no column {name!r}. {advice}")

    def numbers(self, name: str) -> Array:
        """A column as float64, NaN where missing. Text in it is an error."""
        column = self.find(name)
        if column not in self.text_rows:
            return self.frame[column].to_numpy(dtype=np.float64, copy=True)
        rows = self.text_rows[column]
        others = f" (nor on line {abbreviate(self.lines[rows[1:]], 5)})" if len(rows) > 1 else ""
        raise InputError(
            f"{self.path}, line {self.lines[rows[0]]}: {self.frame[column].iloc[rows[0]]!r} in column "
            f"{column!r} is not a number{others}. Write a plain number, or NA if the value is missing."
        )


def load_table(path: str | PathLike[str], *, missing: Sequence[float] = (), needs_header: bool = True) -> Table:
    """Read a Geo-EAS, delimited or blank-separated table. ``missing`` adds to the usual missing codes.

    Without ``needs_header``, a file that starts with data gets the names "column 1", "column 2" and so on.
    """
    path = Path(path)
    codes = as_floats(missing, "missing").ravel().tolist()
    cells = _read_cells(path, needs_header)
    names = _distinct_names(cells)
    columns: dict[str, Array | list[str | float]] = {}
    text_rows = {}
    for index, (values, is_text) in enumerate(read_columns(path, cells, codes)):
        name, words = names[index], cells.columns[index]
        if is_text.any():
            _refuse_summary_row(path, cells, words, is_text)
            columns[name] = [np.nan if is_missing_word(word) else word.strip() for word in words]
            text_rows[name] = np.flatnonzero(is_text)
        elif cells.names is None or cells.names[index].strip() or any(word.strip() for word in words):
            columns[name] = values
    return Table(path, pd.DataFrame(columns), cells.lines, text_rows)


def read_table(path: str | PathLike[str], *, missing: Sequence[float] = ()) -> pd.DataFrame:
    """Read a Geo-EAS, CSV, tab-, semicolon- or blank-separated table. Missing values become NaN.

    ``missing`` adds codes to the usual ones (blank, NA, -999, 1e21, ...). A column of numbers with
    stray text in it is an error that names the line.
    """
    table = load_table(path, missing=missing)
    for name, rows in table.text_rows.items():
        if 2 * len(rows) <= table.frame[name].count() and not _LABEL.fullmatch(name):
            table.numbers(name)
    return table.frame


def _read_cells(path: Path, needs_header: bool) -> Cells:
    lines = read_text(path).split("\n")
    count_line = find_count_line(lines)
    if count_line is None:
        return read_delimited(path, lines, needs_header=needs_header)
    return read_geoeas(path, lines, count_line)


def _distinct_names(cells: Cells) -> list[str]:
    """Columns that share a name are all numbered, so that the bare name picks none of them by chance."""
    given = cells.names or [""] * len(cells.columns)
    names = [" ".join(name.split()) or f"column {index + 1}" for index, name in enumerate(given)]
    counts = Counter(names)
    copies: Counter[str] = Counter()
    for index, name in enumerate(names):
        while counts[name] > 1 and names[index] in counts:
            copies[name] += 1
            names[index] = f"{name} ({copies[name]})"
    return names


def _refuse_summary_row(path: Path, cells: Cells, words: list[str], is_text: Array) -> None:
    last = words[-1].strip()
    if is_text[-1] and _SUMMARY.fullmatch(last) and words.count(words[-1]) == 1:
        raise InputError(f"{path}, line {cells.lines[-1]}: the row {last!r} is not a sample. Delete it.")


def _fold(name: str) -> str:
    return "".join(name.split()).casefold()
