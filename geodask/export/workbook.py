"""An auditor's workbook."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from geodask.errors import InputError
from geodask.export.source import Source
from geodask.statement import sheets
from geodask.statement.sheets import Sheet, Units
from geodask.store.reconciliations import provenance_of
from geodask.store.summary import summarize

_MOST_CHARACTERS, _WIDEST = 32_767, 68  # Excel's limit for a cell; a column that shows a whole hash
_FONT = "Calibri"
_HEADER = {"font": Font(_FONT, bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor="12344D")}


def plan_workbook(source: Source, units: Units | None, output: Path) -> dict[Path, Callable[[Path], None]]:
    if "totals" not in source:
        raise InputError(f"{source.location} has no totals, as nothing in it was simulated. Export its maps.")
    units, summary, (kept, walk) = (
        units or Units.of(source.study),
        summarize(source.location),
        provenance_of(source.location),
    )
    warnings = Sheet("Warnings", ["warning"], [[message] for message in summary["warnings"]])
    tabs = {
        "Summary": [
            *sheets.booked_sheets(summary, units),
            sheets.totals_sheet(summary, units),
            sheets.facts_sheet(source, summary),
        ],
        "Parts": [sheets.parts_sheet(source, summary, units)],
        "Profiles": [sheets.profiles_sheet(source, units)],
        "Reconciliation": sheets.reconciliation_sheets(walk, units),
        "Distributions": [sheets.distributions_sheet(source)],
        "Inputs": [sheets.inputs_sheet(source, kept)],
        "Study": [sheets.settings_sheet(source)],
        "Warnings": [warnings],
    }
    return {output: partial(_write, tabs)}


_NOTHING = {
    "Parts": "The volumes have no parts.",
    "Profiles": "There is no forecast.",
    "Reconciliation": "No run of a history came before this one.",
}


def _write(tabs: dict[str, list[Sheet]], path: Path) -> None:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "geodask"
    for name, tables in tabs.items():
        tab, row = book.create_sheet(name), 1
        for table in (tables := [table for table in tables if table.rows]):
            row = _put_table(tab, row, table)
        if not tables:
            _put(tab, 1, [_NOTHING.get(name, "None.")])
        for column in range(max((len(table.header) for table in tables), default=0)):
            cells = [own[column] for table in tables for own in (table.header, *table.rows) if column < len(own)]
            width = max(len(cell) if isinstance(cell, str) else 14 for cell in cells)
            tab.column_dimensions[get_column_letter(column + 1)].width = min(width + 2, _WIDEST)
        tab.page_setup.orientation, tab.page_setup.fitToHeight = "landscape", 0
        tab.sheet_properties.pageSetUpPr.fitToPage = True
    book.save(path)


def _put_table(tab: Any, row: int, table: Sheet) -> int:
    """Give the next free row."""
    _put(tab, row, [table.title], font=Font(_FONT, bold=True, size=13))
    if any(table.header):
        _put(tab, row := row + 1, table.header, **_HEADER)
        for column, value in enumerate(table.rows[0], 1):
            tab.cell(row, column).alignment = Alignment(horizontal="left" if isinstance(value, str) else "right")
    for cells in table.rows:
        _put(tab, row := row + 1, cells, **({"alignment": Alignment(horizontal="left")} if len(cells) == 2 else {}))
    for sentence in filter(None, table.remark.replace(". ", ".\n").splitlines()):
        _put(tab, row := row + 1, [sentence], font=Font(_FONT, italic=True, color="52606D"))
    return row + 2


def _put(tab: Any, row: int, values: Sequence[Any], **style: Any) -> None:
    for column, value in enumerate(values, 1):
        cell = tab.cell(row, column)
        if isinstance(value, str):
            cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)[:_MOST_CHARACTERS] or None
            # openpyxl takes "=…" for a formula and "#N/A" for an error. The prefix keeps it text when edited, too.
            cell.data_type, cell.quotePrefix = "s" if value else "n", value.startswith(tuple("=+-@"))
        else:
            cell.value = value
            cell.number_format = _number_format(value) if isinstance(value, float) else "General"
        for name, setting in style.items():
            setattr(cell, name, setting)


def _number_format(value: float) -> str:
    if value == round(value, 4) and abs(value) < 10_000:  # as it was typed
        return "General"
    return "#,##0" if abs(value) >= 1000 else "0.000" if abs(value) >= 0.1 else "0.00000"
