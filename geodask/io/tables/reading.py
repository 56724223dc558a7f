"""Tables of samples, in any format, each told by its content."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from geodask.errors import InputError
from geodask.io.recognition import CORNER_POINTS, SURFACES, Format, InputFile
from geodask.io.tables.cells import Cells
from geodask.io.tables.delimited import read_delimited
from geodask.io.tables.geoeas import read_geoeas
from geodask.io.tables.numbers import is_missing_word, read_columns, without_codes
from geodask.io.tables.parquet import read_parquet
from geodask.io.tables.petrel import read_petrel
from geodask.io.tables.ruled import read_ruled
from geodask.io.tables.table import Table
from geodask.io.tables.workbooks import read_workbook
from geodask.io.wells.las import Log, read_las
from geodask.io.wells.rms import read_rms_well
from geodask.numerics.arrays import Array, as_floats

# Wells called 11, 12 and 12A are names, however many of them look like numbers.
_LABEL = re.compile(r"((well|hole|bh|dh|sample)[ _]?)?(name|id|no|number)?|uwi|api|comments?|notes?", re.I)
_WELL = re.compile(r"(well(bore)?|hole|bh|dh)[ _]?(name|id)?|name|uwi|api[ _]?(no|number)", re.I)
_SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean):?", re.I)


def load_table(
    path: str | PathLike[str], *, missing: Sequence[float] = (), sheet: str | None = None, needs_header: bool = True
) -> Table:
    """Read a table. ``missing`` adds to the usual codes. Without ``needs_header``, a column may be "column 1"."""
    return parse_table(InputFile(Path(path)), missing, sheet, needs_header=needs_header)


def read_table(path: str | PathLike[str], *, missing: Sequence[float] = (), sheet: str | None = None) -> pd.DataFrame:
    """Read a table: Geo-EAS, delimited text, xlsx, Parquet, Petrel's points or well tops, a LAS log or an RMS well.

    Missing values become NaN; ``missing`` adds codes to the usual ones (blank, NA, -999, 1e21, ...). A column of
    numbers with stray text in it is an error that names the line.
    """
    table = load_table(path, missing=missing, sheet=sheet)
    refuse_stray_text(table)
    return table.frame


def refuse_stray_text(table: Table) -> None:
    """Raise for a column that is at least half numbers and also holds text, unless it is one of labels."""
    for name, rows in table.text_rows.items():
        if 2 * len(rows) <= table.frame[name].count() and not _LABEL.fullmatch(name):
            table.numbers(name)  # raises, and names the line


def parse_table(file: InputFile, missing: Sequence[float], sheet: str | None = None, *, needs_header: bool) -> Table:
    path, codes = file.path, as_floats(missing, "missing").ravel().tolist()
    if file.format is Format.WORKBOOK:
        cells = read_workbook(path, sheet, needs_header=needs_header)
        return replace(table_of(path, cells, codes), row_word="row")
    if sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheet {sheet!r}. Remove sheet.")
    if file.format is Format.PARQUET:
        return _table_of_frame(path, read_parquet(path), codes)
    if file.format is Format.LAS:
        return table_of_log(path, read_las(path, file.lines), codes)
    if file.format is Format.RMS_WELL:
        return table_of(path, read_rms_well(path, file.lines).cells, codes)
    if file.format is Format.RULED:
        return table_of(path, read_ruled(path, file.lines), codes)
    if file.format in (*SURFACES, *CORNER_POINTS, Format.SHAPEFILE):
        raise InputError(f"{path} is {file.format.value}, and a table is needed here. Check the path.")
    if file.format is Format.PETREL:
        return table_of(path, read_petrel(path, file.lines), codes)
    if file.format is Format.GEOEAS:
        return table_of(path, read_geoeas(path, file.lines), codes)
    return table_of(path, read_delimited(path, file.lines, needs_header=needs_header), codes)


def table_of_log(path: Path, log: Log, missing: Sequence[float]) -> Table:
    return table_of(path, log.cells, missing if log.null is None else [*missing, log.null])


def table_of(path: Path, cells: Cells, missing: Sequence[float]) -> Table:
    names = _distinct_names(cells.names or [""] * len(cells.columns))
    columns: dict[str, Array | list[str | float]] = {}
    text_rows = {}
    for index, (values, is_text) in enumerate(read_columns(path, cells, missing)):
        name, words = names[index], cells.columns[index]
        if _WELL.fullmatch(name) and _loses_its_spelling(words, values):
            is_text = np.array([not is_missing_word(word) for word in words])
        if is_text.any():
            _refuse_summary_row(path, cells, words, is_text)
            columns[name] = [np.nan if is_missing_word(word) else word.strip() for word in words]
            text_rows[name] = np.flatnonzero(is_text)
        elif cells.names is None or cells.names[index].strip() or any(word.strip() for word in words):
            columns[name] = values
    if not columns:
        raise InputError(f"{path} is empty. It needs a row of column names, then the data.")
    units = {name: unit.strip("()[] ") for name, unit in zip(names, cells.units, strict=False) if unit.strip("()[]- ")}
    table = Table(path, pd.DataFrame(columns), cells.lines, text_rows, grid=cells.grid, missing=missing, units=units)
    return replace(table, remarks=[line for line in cells.remarks if line.strip()])


def _loses_its_spelling(words: list[str], values: Array) -> bool:
    """As numbers, the wells 007 and 7 would be one, and so would 1.1 and 1.10. Whole numbers may end in .0."""
    pairs = set(zip(map(str.strip, words), np.nan_to_num(values, nan=np.inf).tolist(), strict=True))
    return any(math.isfinite(value) and re.sub(r"\.0*$", "", word) != f"{value:.15g}" for word, value in pairs)


def _table_of_frame(path: Path, frame: pd.DataFrame, missing: Sequence[float]) -> Table:
    """Columns of any type but numbers are read as the text of a CSV would be."""
    rows, columns, text_rows = np.arange(1, len(frame) + 1), {}, dict[str, Array]()
    for name, (_, column) in zip(_distinct_names(list(map(str, frame.columns))), frame.items(), strict=True):
        if column.dtype.kind in "biuf":
            precision = np.float32 if column.dtype == np.float32 else np.float64
            columns[name] = without_codes(column.to_numpy(precision, na_value=np.nan), missing)
        else:
            words = [
                "" if gap else " ".join(str(cell).split()) for cell, gap in zip(column, column.isna(), strict=True)
            ]
            table = table_of(path, Cells([name], [words], rows, None), missing)
            columns[name] = table.frame[name]
            text_rows |= table.text_rows
    return Table(path, pd.DataFrame(columns), rows, text_rows, "row", missing=missing)


def _distinct_names(given: list[str]) -> list[str]:
    """Columns that share a name are all numbered, so that the bare name picks none of them by chance."""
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
