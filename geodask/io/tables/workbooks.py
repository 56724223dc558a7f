"""A sheet of an Excel workbook. It becomes lines of text, so that titles and units are skipped as in a CSV."""

import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from geodask.errors import InputError, abbreviate, suggest
from geodask.io.limits import check_columns, check_text_size
from geodask.io.tables.cells import Cells
from geodask.io.tables.delimited import read_delimited

_INSPECTED_ROWS = 50


def read_workbook(path: Path, sheet: str | None, *, needs_header: bool) -> Cells:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles that it would not save
            check_text_size(path, sum(member.file_size for member in zipfile.ZipFile(file).infolist()))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            chosen = _choose_sheet(path, book, sheet)
            rows = _rows(path, chosen)
            if any(None in row for row in rows) or len(set(map(len, rows))) > 1:
                _refuse_uncalculated(path, openpyxl.load_workbook(file, read_only=True)[chosen.title], chosen)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets out whatever a damaged archive causes
        raise InputError(
            f"{path} is a zip archive, but no whole xlsx workbook ({str(error)[:100]}). Save it again as xlsx or CSV."
        ) from None
    width = max(map(len, rows), default=0)
    lines = ["\t".join([*map(_as_text, row), *[""] * (width - len(row))]) for row in rows]
    return read_delimited(path, lines, needs_header=needs_header, delimiter="\t")


def _choose_sheet(path: Path, book: Any, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table short.
    if wanted is not None:
        if matches := [sheet for title, sheet in sheets.items() if title.strip().lower() == wanted.strip().lower()]:
            return matches[0]
        raise InputError(f"{path} has no sheet {wanted!r}. {suggest(wanted, sheets)}")
    with_numbers = [
        title
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
        and any(isinstance(cell, int | float) for row in islice(sheet.values, _INSPECTED_ROWS) for cell in row)
    ]
    if len(with_numbers) > 1:
        raise InputError(f"{path} has numbers on the sheets {abbreviate(with_numbers)}. Say which with sheet.")
    return sheets[with_numbers[0]] if with_numbers else book.worksheets[0]


def _rows(path: Path, sheet: Any) -> list[list[Any]]:
    rows = []
    for values in sheet.values:
        row = list(values)
        while row and row[-1] is None:  # formatting alone makes cells
            row.pop()
        check_columns(path, len(row))
        rows.append(row)
    return rows


def _refuse_uncalculated(path: Path, formulas: Any, results: Any) -> None:
    """A formula that a script wrote has no result yet, and would pass for a missing value."""
    formulas.reset_dimensions()
    for written, calculated in zip(formulas.iter_rows(), results.iter_rows(), strict=True):
        for cell, result in zip(written, calculated, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type != "str":
                raise InputError(
                    f"{path}, cell {cell.coordinate}: the formula has no stored result. Open the workbook and save it."
                )


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        # The exponent keeps 1.234 from being taken for a grouped 1234.
        number = repr(value)
        has_three_decimals = number[-4:-3] == "." and "e" not in number
        return f"{number}e0" if has_three_decimals else number
    text = "" if value is None else " ".join(str(value).split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
