"""A sheet of an Excel workbook. It becomes lines of text, so that titles and units are skipped as in a CSV."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from geodask.errors import InputError, abbreviate, suggest
from geodask.io.limits import check_columns, check_text_size
from geodask.io.tables.cells import Cells
from geodask.io.tables.delimited import read_delimited

_INSPECTED_ROWS = 50


@contextmanager
def _opened(path: Path) -> Iterator[Callable[..., Any]]:
    """Give what loads the workbook."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles that it would not save
            check_text_size(path, sum(member.file_size for member in zipfile.ZipFile(file).infolist()))
            yield partial(openpyxl.load_workbook, file, read_only=True)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets out whatever a damaged archive causes
        raise InputError(
            f"{path} is a zip archive, but no whole xlsx workbook ({str(error)[:100]}). Save it again as xlsx or CSV."
        ) from None


def sheets_with_numbers(path: Path) -> list[str]:
    with _opened(path) as load:
        return _with_numbers(_sheets(load(data_only=True)))


def read_workbook(path: Path, sheet: str | None, *, needs_header: bool) -> Cells:
    with _opened(path) as load:
        rows = _rows(path, chosen := _choose_sheet(path, load(data_only=True), sheet))
        if any(None in row for row in rows) or len(set(map(len, rows))) > 1:
            _refuse_uncalculated(path, load()[chosen.title], chosen)
    width = max(map(len, rows), default=0)
    lines = ["\t".join([*map(_as_text, row), *[""] * (width - len(row))]) for row in rows]
    return read_delimited(path, lines, needs_header=needs_header, delimiter="\t")


def _sheets(book: Any) -> dict[str, Any]:
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table short.
    return {sheet.title: sheet for sheet in book.worksheets}


def _with_numbers(sheets: dict[str, Any]) -> list[str]:
    return [
        title
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
        and any(isinstance(cell, int | float) for row in islice(sheet.values, _INSPECTED_ROWS) for cell in row)
    ]


def _choose_sheet(path: Path, book: Any, wanted: str | None) -> Any:
    sheets = _sheets(book)
    if wanted is not None:
        if matches := [sheet for title, sheet in sheets.items() if title.strip().lower() == wanted.strip().lower()]:
            return matches[0]
        raise InputError(f"{path} has no sheet {wanted!r}. {suggest(wanted, sheets)}")
    if len(with_numbers := _with_numbers(sheets)) > 1:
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
