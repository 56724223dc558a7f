"""Lines in any format, as a table of their points: which columns place them, and where each line ends."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geodask.errors import InputError, abbreviate
from geodask.io.maps import line_formats
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.geojson import parse_geojson_lines, system_of
from geodask.io.maps.points import Points, find_column, is_nameless, read_table_of_points
from geodask.io.maps.polygons import end_marks
from geodask.io.maps.shapefiles import read_shapes
from geodask.io.maps.statements import Request, Stated
from geodask.io.names import axis_columns, axis_of, words_of
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.delimited import read_delimited
from geodask.io.tables.reading import table_of
from geodask.io.tables.table import Table
from geodask.io.text import read_text
from geodask.numerics.arrays import Array

PART = "part"  # the column that numbers the lines
_READERS = {
    Format.CHARISMA_STICKS: line_formats.read_charisma_sticks,
    Format.IESX: line_formats.read_iesx,
    Format.ZMAP_LINES: line_formats.read_zmap_lines,
    Format.CPS3_LINES: line_formats.read_cps3_lines,
}
_NUMBERED = r" ?(i ?d|no|nr|num(ber)?|name|index|idx)?"
OF_A_LINE = re.compile(
    rf"(fault ?)?(stick|seg(ment)?|part|ring|poly(gon|line)?|line|pillar|side|horizon|surface){_NUMBERED}"
)
_MAYBE_OF_A_LINE = re.compile(rf"(id|seq(uence)?|number|index){_NUMBERED}")
_OF_TIME = re.compile(r"(twt|owt|time)\b.*")
_NULL = 1e10  # of CPS-3. ZMAP's is among the usual codes


def read_lines(
    file: InputFile, column: str | None, missing: Sequence[float], request: Request, atlas: Atlas
) -> tuple[Points, str | None]:
    """Give the points, with a column `part`, and the column of their levels."""
    table, header = _table(file, missing, request, atlas)
    x, y, z = _axes(table, column, request)
    places = np.column_stack([table.numbers(x), table.numbers(y)])
    is_end = end_marks(table, places) | np.isnan(places).all(axis=1)
    if (gaps := ~(np.abs(places) < _NULL).all(axis=1) & ~is_end).any():
        raise InputError(f"{table.path}, line {table.lines[gaps][0]}: the point lacks x or y. Complete or delete it.")
    marks, table = np.cumsum(is_end)[~is_end], table.take(np.flatnonzero(~is_end))
    if not len(marks):
        raise InputError(f"{table.path} holds no lines. Export the fault's sticks, its polygon or its triangles.")
    others = [name for name in table.frame if name not in (x, y, z)]
    table = replace(table, frame=table.frame.assign(**{PART: _parts(table, others, marks)}))
    if any(word.upper() in ("TIME", "TWT") for name in others if name != PART for word in table.words(name)):
        header = header._replace(unit="time")  # each row states its domain
    return Points(table, (x, y), header), z


def _table(file: InputFile, missing: Sequence[float], request: Request, atlas: Atlas) -> tuple[Table, Stated]:
    path = file.path
    if file.format in _READERS:
        cells, stated = _READERS[file.format](path, file.lines)
        return table_of(path, cells, [*missing, _NULL]), stated
    if file.format is Format.SHAPEFILE:
        return _of_shapes(file, read_shapes(path, with_records=True), missing), Stated()
    if file.format is Format.GEOJSON:
        shapes, system = parse_geojson_lines(path, read_text(path, has_lines=False))
        table = _of_shapes(file, shapes, missing)
        places = np.nan_to_num(np.column_stack([table.numbers(axis) for axis in "xy"]))
        return table, Stated(crs=system_of(system, places, atlas.crs, atlas.origin))
    table, header = read_table_of_points(file, missing, request.sheet)
    if len(table.frame.columns) == 1 and file.format is Format.DELIMITED:  # its commas were taken for decimal marks
        table = table_of(path, read_delimited(path, file.lines, needs_header=False, delimiter=","), missing)
    return table, header


def _of_shapes(file: InputFile, shapes: list[tuple[dict[str, Any], list[Array]]], missing: Sequence[float]) -> Table:
    names = list(dict.fromkeys(key for record, _ in shapes for key in record if not axis_of(key) and key != PART))
    lines = [(record, line) for record, parts in shapes for line in parts]
    rows = [
        [*map(repr, point), str(part), *("" if record.get(name) is None else str(record[name]) for name in names)]
        for part, (record, line) in enumerate(lines, 1)
        for point in line.tolist()
    ]
    cells = line_formats.cells_of(file.path, ["x", "y", "z", PART, *names], dict(enumerate(rows, 1)))
    return replace(table_of(file.path, cells, missing), row_word="point")


def _counts(values: Array) -> bool:
    """Tell whether a column numbers something, from its own values."""
    distinct = np.unique(values[np.isfinite(values) & (values != 999)])
    if len(distinct) < 2:
        return set(distinct) <= {0, 1}
    return bool(np.all(distinct == distinct.round()) and np.median(np.diff(distinct)) == 1)


def _axes(table: Table, column: str | None, request: Request) -> tuple[str, str, str | None]:
    names = list(table.frame)
    found = axis_columns(names)
    if is_nameless(table):
        numeric = [name for name in names if not table.words(name)]
        if len(numeric) > 2:
            numeric = [name for name in numeric if name in table.text_rows or not _counts(table.numbers(name))]
        if len(numeric) > 3:
            numeric = [name for name in numeric if table.frame[name].nunique() > 1]
        found = dict(zip("xyz", numeric, strict=False)) if len(numeric) <= 3 else {}
        if request.x and request.y:  # the depth is the one that is left, and must be named among several
            left = [name for name in numeric if name not in [find_column(table, key) for key in (request.x, request.y)]]
            found = {"z": left[0] if len(left) == 1 else ""} if left else {}
    elif times := [name for name in names if _OF_TIME.fullmatch(words_of(name))]:
        found.setdefault("z", times[0])
    keys = {"x": request.x, "y": request.y, "z": column}
    found |= {axis: find_column(table, key) for axis, key in keys.items() if key}
    if not ({"x", "y"} <= set(found) and all(found.values())) or len(set(found.values())) < len(found):
        raise InputError(
            f"{table.path} has the columns {abbreviate(names)}. Say which hold x, y and the depth beside its path, by "
            'name or by number: x = "1", y = "2", column = "3".'
        )
    return found["x"], found["y"], found.get("z")


def _parts(table: Table, others: list[str], marks: Array) -> Array:
    """Number the lines from 1. One ends at a mark, or where a label changes; with neither, at an empty line."""
    begins = np.diff(marks) > 0
    for name in others:
        codes = pd.factorize(table.frame[name])[0]
        changes, is_numeric = np.diff(codes) != 0, name not in table.text_rows
        if (
            is_numeric
            and re.fullmatch("(12*3)+", "".join(f"{code:g}" for code in table.frame[name]))
            and is_nameless(table)
        ):
            begins |= table.numbers(name)[1:] == 1  # SeisWorks tells a stick's first, inner and last points so
        elif OF_A_LINE.fullmatch(words_of(name)):
            begins |= changes
        elif (
            not is_numeric
            or _MAYBE_OF_A_LINE.fullmatch(words_of(name))
            or (is_nameless(table) and _counts(table.numbers(name)))
        ):
            begins |= changes & (2 * changes.sum() < len(codes))  # else it tells the points apart
    gaps = np.diff(table.lines) > 1
    if not begins.any() and np.diff([-1, *np.flatnonzero(gaps), len(gaps)]).min() > 1:
        begins = gaps
    return np.r_[1.0, 1 + np.cumsum(begins)]
