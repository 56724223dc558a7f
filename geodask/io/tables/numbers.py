"""From cells of text to numbers: decimal marks, digit groups, Fortran exponents and missing codes."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError, warn
from geodask.io.tables.cells import Cells
from geodask.numerics.arrays import Array

MISSING_WORDS = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "null", "none", "<na>", "#n/a", "#na", "#nv"}
)
# Matched exactly: -999.5 is a good coordinate.
MISSING_CODES = (
    *(-999.0, -999.25, -999.9, -999.99, -999.999, -999.9999, -999.99999),
    *(-9999.0, -9999.25, -9999.9, -9999.99, -9999.999, -9999.9999, -99999.0, -999999.0),
    -9966699.0,  # SGeMS
)
# GSLIB's trimming limit is 1e21; single precision may print it a little lower.
MISSING_BEYOND = 9.9999e20
_OUT_OF_PLACE = 100  # times the largest other value of its column
_NEAR_A_CODE = 10  # a map with a value this near to a code really passes through it


def _whole_cell(pattern: str) -> re.Pattern[str]:
    """Columns are searched as one text with a cell on each line, which is far quicker than cell by cell."""
    return re.compile(f"^{pattern}$", re.MULTILINE)


def _surely_decimal(mark: str, other: str) -> re.Pattern[str]:
    """Match a number that proves `mark` to be the decimal mark, as 1.5, 0.125 and 1,234,567 do for the point."""
    return _whole_cell(
        rf"[+-]?(?:\d*[{mark}](?:\d{{1,2}}|\d{{4,}})|(?:0?|\d{{4,}})[{mark}]\d+|\d*[{mark}]\d+[eEdD][+-]?\d+"
        rf"|\d{{1,3}}(?:[{other} ']\d{{3}})+[{mark}]\d+|\d{{1,3}}(?:[{other}]\d{{3}}){{2,}})"
    )


_SURELY_DECIMAL = {".": _surely_decimal(".", ","), ",": _surely_decimal(",", ".")}
_AMBIGUOUS = {mark: _whole_cell(rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ".,"}
_GROUPED = {
    ".": _whole_cell(r"[+-]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": _whole_cell(r"[+-]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
# A point or a sign is required, so that a well called 1D2 stays a name.
_FORTRAN_EXPONENT = re.compile(r"(\.\d*|\d(?=[dD][+-]))[dD](?=[+-]?\d+$)", re.MULTILINE)
_NUMBER = re.compile(r"[+\-−]?[.,]?\d[\d.,'’]*(?:[ \xa0\u202f]\d{3}[\d.,]*)*(?:[eEdD][+-]?\d+)?")
_TYPOGRAPHY = {"−": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number in any country's spelling."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_missing_word(cell: str) -> bool:
    return cell.strip().lower() in MISSING_WORDS


def without_codes(values: Array, missing: Sequence[float], *, is_map: bool = False) -> Array:
    """Give float64, with NaN for the missing-value codes. Single precision holds -999.9 only roughly."""
    kind = np.float32 if values.dtype == np.float32 else np.float64
    # Single precision would round -999.99999 to -1000, which is no code.
    usual = np.array([code for code in MISSING_CODES if np.ceil(kind(code)) == np.ceil(code)], dtype=kind)
    with np.errstate(over="ignore", invalid="ignore"):
        if is_map and np.any(suspect := np.isin(values, usual)):  # a surface may really pass through -999
            usual = usual[[not np.any(np.abs(values[~suspect] - code) < _NEAR_A_CODE) for code in usual]]
        numbers = values.astype(np.float64)
        codes = np.r_[usual, np.array(missing, dtype=kind)]
        numbers[np.isin(values, codes) | (np.abs(numbers) >= MISSING_BEYOND)] = np.nan
    return numbers


def read_columns(
    path: Path, cells: Cells, missing: Sequence[float], *, is_map: bool = False
) -> list[tuple[Array, Array]]:
    """Give each column's values, NaN where missing or text, and a mask of the cells that are text."""
    texts = ["\n".join(map(str.strip, column)) for column in cells.columns]
    for fancy, plain in _TYPOGRAPHY.items():
        texts = [text.replace(fancy, plain) for text in texts]
    marks = _decimal_marks(path, cells, texts)
    columns = []
    for text, mark in zip(texts, marks, strict=True):
        values, is_text = _read_column(text, mark)
        columns.append((without_codes(values, missing, is_map=is_map), is_text))
    return columns


def _decimal_marks(path: Path, cells: Cells, texts: list[str]) -> list[str]:
    """Each column's decimal mark. ``1,234`` is settled by its own column, failing that by the others."""
    if not any("," in text for text in texts):
        return ["."] * len(texts)
    shown = [_marks_shown(text) for text in texts]
    in_file = set().union(*shown)
    marks = []
    for text, in_column in zip(texts, shown, strict=True):
        evidence = in_column or in_file
        mark = "," if "," in in_column or evidence == {","} else "."
        comma, point = (len(in_column) != 1 and sign in text and _AMBIGUOUS[sign].search(text) for sign in ",.")
        doubtful = comma or (point if mark == "," else None)
        if doubtful and not (comma and cells.delimiter == ";" and evidence == {","}):
            place = _place_of(path, cells, doubtful)
            if len(evidence) != 1:
                raise InputError(
                    f"{place} may have a decimal mark or a thousands separator. "
                    "Save the file with decimal points and no thousands separators."
                )
            meaning = "a decimal mark" if mark in doubtful[0] else "a thousands separator"
            warn(f"{place} is read as having {meaning}, going by the other columns.")
        _refuse_a_stray_mark(path, cells, text, mark)
        marks.append(mark)
    return marks


def _place_of(path: Path, cells: Cells, cell: re.Match[str]) -> str:
    """Name the file, line and content of a cell that was found in its column's text."""
    row = cell.string.count("\n", 0, cell.start())
    return f"{path}, line {cells.lines[row]}: {cell[0]!r}"


def _refuse_a_stray_mark(path: Path, cells: Cells, text: str, mark: str) -> None:
    """45,125 among 45.25 and 45.00 is a slip of the mark, far more likely than 45 thousand."""
    other = "," if mark == "." else "."
    if other not in text or not (found := list(_AMBIGUOUS[other].finditer(text))):
        return

    def size_if_grouped(cell: re.Match[str]) -> float:
        return abs(float(cell[0].replace(other, "")))

    unambiguous, _ = _read_column(_AMBIGUOUS[other].sub("", text), mark)
    rest = np.abs(without_codes(unambiguous, ()))
    rest, smallest = rest[np.isfinite(rest)], min(found, key=size_if_grouped)
    if len(rest) and size_if_grouped(smallest) > _OUT_OF_PLACE * rest.max():
        raise InputError(
            f"{_place_of(path, cells, smallest)} has another decimal mark than its column, or is far larger than the "
            "rest. Write it as the others, with no thousands separator."
        )


def _marks_shown(text: str) -> set[str]:
    """The decimal marks that some cell of a column proves. The quick tests spare most columns a search."""
    return {
        mark
        for mark, other in (".,", ",.")
        if (mark in text or re.search(rf"[{other}]\d\d\d[{other}]", text)) and _SURELY_DECIMAL[mark].search(text)
    }


def _read_column(text: str, mark: str) -> tuple[Array, Array]:
    if any(separator in text for separator in (" ", "'", "." if mark == "," else ",")):
        text = _GROUPED[mark].sub(lambda number: re.sub(rf"[^\d+\-{mark}]", "", number[0]), text)
    if "D" in text or "d" in text:
        text = _FORTRAN_EXPONENT.sub(r"\1e", text.replace(mark, "."))
    # Python would read 1_2 as 12.
    words = text.replace(mark, ".").replace("_", "?!").lower().split("\n")
    try:
        return np.array(words, dtype=np.float64), np.zeros(len(words), dtype=bool)
    except ValueError:
        pass
    numbers = {word: _read_word(word) for word in set(words)}
    read = [numbers[word] for word in words]
    return np.array(read, dtype=np.float64), np.array([number is None for number in read])


def _read_word(word: str) -> float | None:
    """NaN for a missing value, None for text."""
    try:
        return float(word)
    except ValueError:
        return math.nan if word in MISSING_WORDS else None
