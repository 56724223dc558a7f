"""A table of samples, with the line that each row came from."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geodask.errors import InputError, abbreviate, suggest
from geodask.io.names import LENGTH_UNIT, stated_length_unit, words_of
from geodask.io.tables.cells import Cells, StatedGrid
from geodask.io.tables.numbers import read_columns, without_codes
from geodask.numerics.arrays import Array

_OF_UNITS = re.compile(r"(?:(.+?) ?)??(?:units?(?: of measure)?|o?uom)")


@dataclass(frozen=True, eq=False)
class Table:
    """``frame`` has NaN for missing values, and ``lines`` the file's line (from 1) of each of its rows."""

    path: Path
    frame: pd.DataFrame
    lines: Array
    # For each column that holds text, the rows that do.
    text_rows: Mapping[str, Array] = field(default_factory=dict, repr=False)
    row_word: str = "line"  # "row" where the file has no lines
    grid: StatedGrid | None = None
    faults: Mapping[str, str] = field(default_factory=dict)  # of columns, raised only if they are used
    missing: Sequence[float] = ()  # the codes beyond the usual ones
    units: Mapping[str, str] = field(default_factory=dict)  # that a row under the names gives
    remarks: Sequence[str] = ()  # the titles and comments above the names

    def _matches(self, name: str) -> list[str]:
        names = [str(column) for column in self.frame.columns]
        wanted = " ".join(name.split())
        start = re.escape(wanted) + r"[\s(\[,:]"
        return (
            [column for column in names if column == wanted]
            or [column for column in names if _fold(column) == _fold(wanted)]
            or [column for column in names if re.match(start, column)]
            or [column for column in names if re.match(start, column, re.IGNORECASE)]
        )

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def find(self, name: str) -> str:
        """The column that ``name`` means: by its whole name, else by its first word or words."""
        names, wanted = [str(column) for column in self.frame.columns], " ".join(name.split())
        if len(matches := self._matches(name)) == 1:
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
        if column in self.faults:
            raise InputError(self.faults[column])
        if column not in self.text_rows:
            return self.frame[column].to_numpy(dtype=np.float64, copy=True)
        rows = self.text_rows[column]
        others = f" (nor on {self.row_word} {abbreviate(self.lines[rows[1:]], 5)})" if len(rows) > 1 else ""
        raise InputError(
            f"{self.path}, {self.row_word} {self.lines[rows[0]]}: {self.frame[column].iloc[rows[0]]!r} in column "
            f"{column!r} is not a number{others}. Write a plain number, or NA if the value is missing."
        )

    def unit_in_rows(self, column: str, *, is_of_the_plan: bool, rows: Array | slice = slice(None)) -> str:
        """Give the unit of a length by a column such as `kb_unit` or `UOM`, as databases export it."""
        subjects = {match[1] or "": name for name in self.text_rows if (match := _OF_UNITS.fullmatch(words_of(name)))}
        general = (
            ("xy", "x y", "coord", "coordinate", "map") if is_of_the_plan else ("depth", "md", "z", "elevation", "")
        )
        for subject in [each for each in (words_of(column), *general) if each in subjects]:
            words = self.frame[name := subjects[subject]].iloc[rows].dropna().unique()
            if subject or all(re.fullmatch(LENGTH_UNIT, words_of(word)) for word in words):  # else a unit of rock
                if len(units := {stated_length_unit(word, self.path, column) for word in words}) > 1:
                    raise InputError(f"{self.path}: {name!r} mixes m and ft in one well or surface. Convert to one.")
                if units:
                    return units.pop()
        return ""

    def _entries(self, column: str) -> pd.Series:
        """A column that holds text, with NaN for the missing-value codes among it."""
        entries = self.frame[column]
        numbers = pd.to_numeric(entries.str.replace(",", "."), errors="coerce").to_numpy(dtype=float)
        return entries.mask(np.isfinite(numbers) & np.isnan(without_codes(numbers, self.missing)))

    def words(self, name: str) -> list[str]:
        """The different entries of a column that holds nothing but text, in order; of any other, none."""
        if (column := self.find(name)) not in self.text_rows:
            return []
        if len(self.text_rows[column]) < len(entries := self._entries(column).dropna()):
            return []
        spelt = {label(word): str(word).strip() for word in entries.unique()[::-1]}
        return [spelt[key] for key in sorted(spelt)]

    def codes(self, name: str, names: Mapping[str, str]) -> Array:
        """A column of codes, or of the `names` that they have, as float64."""
        if (column := self.find(name)) not in self.text_rows:
            return self.numbers(name)
        known = {label(code): float(code) for code in names}
        known |= {label(word): float(code) for code, word in names.items()}
        entries = self._entries(column)
        codes = entries.map(label, na_action="ignore").map(known).to_numpy(dtype=np.float64, copy=True)
        if len(strange := np.flatnonzero(np.isnan(codes) & entries.notna().to_numpy())):
            word = str(entries.iloc[strange[0]])
            raise InputError(
                f"{self.path}, {self.row_word} {self.lines[strange[0]]}: {word!r} in column {column!r} is not among "
                f"names. {suggest(word, names.values())}"
            )
        return codes

    def where(self, name: str, wanted: str | float) -> "Table":
        """The rows with this value in a column. Letter case and blanks do not count."""
        labels = self.frame[self.find(name)].map(label)
        kept = np.flatnonzero(labels == label(wanted))
        if not len(kept):
            present = self.frame[self.find(name)].dropna().astype(str).unique()
            raise InputError(f"{self.path} has no row where {name} is {wanted!r}. {suggest(str(wanted), present)}")
        return self.take(kept)

    def take(self, kept: Array) -> "Table":
        """Give some rows, by their numbers."""
        text_rows = {column: np.flatnonzero(np.isin(kept, rows)) for column, rows in self.text_rows.items()}
        frame = self.frame.iloc[kept].reset_index(drop=True)
        for column in [column for column, rows in text_rows.items() if not len(rows)]:
            cells = Cells(None, [frame[column].fillna("").tolist()], self.lines[kept], None)
            frame[column] = read_columns(self.path, cells, self.missing)[0][0]
            del text_rows[column]
        return replace(self, frame=frame, lines=self.lines[kept], text_rows=text_rows, grid=None)


def label(value: object) -> str:
    """A name or a code, in the form in which two are compared."""
    return _fold(str(value)).removesuffix(".0")


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", "".join(name.split())).casefold()
