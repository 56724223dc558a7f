"""Tables with a row of names, separated by tabs, semicolons, bars, commas or blanks."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from geodask.errors import InputError, abbreviate, warn
from geodask.io.limits import check_columns
from geodask.io.names import LENGTH_UNIT
from geodask.io.tables.cells import Cells, collect_columns, is_comment, split_line
from geodask.io.tables.numbers import is_missing_word, looks_numeric

_DELIMITERS = "\t;|,"
_INSPECTED_LINES, _SNIFFED_LINES, _SNIFFED_CHARACTERS = 300, 50, 50_000
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?')  # Excel's way to state it
_PADDING = re.compile(r" *([;|\t]) *|(,) +|( ) +")
_NO_QUOTES = re.compile(r"['~/\\]")  # CleverCSV would try these as quotes and escapes, and might find a tie
_UNIT = re.compile(
    rf"|\[.*\]|\(.*\)|-+|%|([cmk]m|{LENGTH_UNIT})( ?(r?kb|msl|md|tvd(ss)?))?|in"
    r"|md|pp[mb]|frac(tion)?|percent|pu|dec|[kmg]?s?m[3³]|m{0,2}(stb|bbls?|s?cf)|b[ow]pd|hrs|hours|days|bar[sag]|psi[ag]"
    r"|deg ?[cf]?|°[cf]?|g?api|ohm[. -]?m|ms|mv|bar|psi|[km]pa|unitless|(?!n/a)[a-zµ]{1,4}\d?/[a-z]{1,4}\^?[\d²³]?",
    re.I,
)


@dataclass(frozen=True)
class _Layout:
    """What the start of a file looks like when it is cut at one delimiter."""

    delimiter: str | None
    rows: dict[int, list[str]]  # by index of the line
    width: int
    numeric: list[int]  # the columns that hold mostly numbers
    has_row_names: bool = False  # R and pandas write them with no name above

    def is_data(self, row: list[str]) -> bool:
        cells = [row[column] for column in self.numeric if column < len(row)]
        return 2 * sum(map(looks_numeric, cells)) > len(self.numeric) or (
            len(row) == self.width
            and any(map(looks_numeric, cells))
            and all(looks_numeric(cell) or is_missing_word(cell) for cell in cells)
        )

    def is_header(self, row: list[str]) -> bool:
        # A delimiter may close the header alone, or the rows alone.
        fits = len(row) == self.width or (len(row) > self.width and not any(row[self.width :]))
        if len(row) == self.width - 1 and self.delimiter:
            fits = not any(cell for other in self.rows.values() for cell in other[len(row) :])
        if not fits:
            return False
        cells = [row[column] for column in self.numeric or range(len(row))]
        words = sum(not looks_numeric(cell) and not is_missing_word(cell) for cell in cells)
        # A spreadsheet pads a title with empty cells; pandas leaves its index column without a name.
        is_filled = 2 * sum(map(bool, row)) > len(row) or not row[0] or (all(cells[1:]) and len(cells) > 1)
        return is_filled and (2 * words >= len(cells) or words >= 2)

    def merit(self, lines: list[str]) -> tuple[bool, bool, int]:
        """The better table has numbers in rows of one width, names, and more columns of numbers."""
        start, names = self.find_header(lines)
        is_even = all(len(row) == self.width for index, row in self.rows.items() if index >= start)
        return bool(self.numeric) and is_even, names is not None, len(self.numeric)

    def find_header(self, lines: list[str]) -> tuple[int, list[str] | None]:
        """The index of the first line of data, and the names above it if there are any."""
        for index, row in self.rows.items():
            if self.is_header(row):
                return index + 1, row[: self.width]
            if self.has_row_names and len(row) == self.width - 1 and self.is_header(["", *row]):
                return index + 1, ["", *row]
            is_title = len(row) < self.width and self.is_header(self.rows.get(index + 1, []))
            if self.is_data(row) and not is_title:
                # NumPy writes its header as a comment.
                above = lines[index - 1].lstrip() if index else ""
                for text in (above.lstrip("# "), above) if is_comment(above) else ():
                    names = _cells(text, self.delimiter)
                    if self.is_header(names):
                        return index, names[: self.width]
                return index, None
        return next(iter(self.rows)), None


def read_delimited(path: Path, lines: list[str], *, needs_header: bool, delimiter: str | None = None) -> Cells:
    """Read a delimited table. Unless it is given, the delimiter is judged from the first lines."""
    filled = (
        (index, line)
        for index, line in enumerate(lines)
        if re.search(r'[^\s,;"]', line) and not is_comment(line) and not _STATED_DELIMITER.fullmatch(line)
    )
    start_of_file = dict(islice(filled, _INSPECTED_LINES))
    if not start_of_file:
        raise InputError(f"{path} is empty. It needs a row of column names, then the data.")
    widest = max(start_of_file.values(), key=len)
    check_columns(path, 1 + (max(map(widest.count, _DELIMITERS)) or len(widest.split()) - 1))
    stated = _STATED_DELIMITER.fullmatch(lines[0])
    delimiter = delimiter or (stated[1] if stated else None)
    layout = _cut(start_of_file, (delimiter or _sniff_delimiter(path, start_of_file.values())).strip(" ") or None)
    if not delimiter and (layout.delimiter == "\t" or (layout.delimiter == "," and needs_header)):
        layout = _or_by_blanks(layout, _cut(start_of_file, None), lines)
    start, names = layout.find_header(lines)
    if names is None and needs_header:
        names = _names_of_points(path, layout, start)
    has_row_of_names = names is not None and start - 1 in layout.rows
    _warn_of_skipped_rows(path, layout, start - 1 if has_row_of_names else start)
    units, remarks = None, lines[: start - has_row_of_names]
    if names is not None and start in layout.rows and _holds_units(layout.rows[start]):
        units = layout.rows[start]
        start += 1
    width = layout.width if names is None else len(names)
    columns, numbers = collect_columns(path, lines, start, layout.delimiter, width)
    return Cells(names, columns, numbers, layout.delimiter, units=units or (), remarks=remarks)


def _sniff_delimiter(path: Path, lines: Iterable[str]) -> str:
    from clevercsv import Detector  # slow to load, and few of a run's processes read a table

    # It would count each blank that pads a column as a delimiter.
    sample = "\n".join(_PADDING.sub(r"\1\2\3", line.strip(" ")) for line in islice(lines, _SNIFFED_LINES))
    sample = _NO_QUOTES.sub("_", sample[:_SNIFFED_CHARACTERS])
    dialect = Detector().detect(sample, f"{_DELIMITERS} ", method="consistency")
    if dialect is None:
        raise InputError(f"{path}: cannot tell what separates its columns. State it in a first line such as sep=;")
    return dialect.delimiter or ""


def _or_by_blanks(sniffed: _Layout, blanks: _Layout, lines: list[str]) -> _Layout:
    """Programs also line numbers up with tabs, and write decimal commas between blanks. Neither is a dialect of CSV."""
    if sniffed.delimiter == "," and "," in "".join(blanks.find_header(lines)[1] or ","):
        return sniffed
    return max(sniffed, blanks, key=lambda layout: layout.merit(lines))


def _names_of_points(path: Path, layout: _Layout, start: int) -> list[str]:
    """Three columns of numbers with no names are XYZ."""
    is_xyz = layout.width == 3 or (layout.width > 3 and path.suffix.lower() == ".xyz")
    if not is_xyz or layout.numeric[:3] != [0, 1, 2] or any(index < start for index in layout.rows):
        raise InputError(_no_header(path, layout, start))
    warn(f"{path} has no column names, so its first three are taken as x, y and z.")
    return ["x", "y", "z", *(f"column {number + 1}" for number in range(3, layout.width))]


def _warn_of_skipped_rows(path: Path, layout: _Layout, first: int) -> None:
    """What stands above the table is a title, unless it has a row's width and holds a number, or holds several."""
    skipped = []
    for index, row in layout.rows.items():
        is_full = sum(map(bool, row)) == layout.width > 1
        if index < first and sum(map(looks_numeric, row)) >= (1 if is_full else 2):
            skipped.append(index + 1)
    if skipped:
        warn(
            f"{path}, line {abbreviate(skipped, 4)}: skipped as a title, although it holds numbers. "
            "Delete or correct it."
        )


def _holds_units(row: list[str]) -> bool:
    """No list has every unit, so two known ones will do in a row without a number."""
    known = [cell for cell in row if _UNIT.fullmatch(cell)]
    return len(known) == len(row) or (
        sum(bool(cell.strip("-")) for cell in known) > 1 and not any(map(looks_numeric, row))
    )


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip() for cell in split_line(line, delimiter)]


def _cut(lines: dict[int, str], delimiter: str | None) -> _Layout:
    rows = {index: _cells(line, delimiter) for index, line in lines.items()}
    with_numbers = [row for row in rows.values() if any(map(looks_numeric, row))] or list(rows.values())
    votes = Counter(map(len, with_numbers))
    # In a short file, the rows of text break a tie.
    everywhere = Counter(map(len, rows.values()))
    width = max(votes, key=lambda size: (everywhere[size], size))
    body = [row for row in with_numbers if len(row) == width]
    numeric = []
    for column in range(width):
        cells = [row[column] for row in body if not is_missing_word(row[column])]
        if cells and 2 * sum(map(looks_numeric, cells)) >= len(cells):
            numeric.append(column)
    return _Layout(delimiter, rows, width, numeric, _has_row_names(lines, rows, width, delimiter))


def _has_row_names(lines: dict[int, str], rows: dict[int, list[str]], width: int, delimiter: str | None) -> bool:
    """Tell whether the first column names the rows: it counts them, or is distinct and quoted as R writes it."""
    body = [index for index, row in rows.items() if len(row) == width]
    labels = [rows[index][0] for index in body]
    counts = any(labels == [str(number + first) for number in range(len(labels))] for first in (0, 1))
    is_quoted = all(line.startswith('"') for line in lines.values()) and len(set(labels)) == len(labels)
    return width > 1 and (is_quoted or (counts and len(labels) > 1 and delimiter != ","))  # 1,5 may be one number


def _no_header(path: Path, layout: _Layout, start: int) -> str:
    above = [index for index in layout.rows if index < start]
    if not above:
        return f"{path}, line {start + 1}: the table has no column names. Add a row of names above this line."
    return (
        f"{path}, line {above[-1] + 1}: {len(layout.rows[above[-1]])} column names, but the rows from line "
        f"{start + 1} hold {layout.width} values. Give each column one name, and put names or values that "
        f"hold {repr(layout.delimiter) if layout.delimiter else 'a blank'} in double quotes."
    )
