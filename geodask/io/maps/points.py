"""Tables of points: which rows are meant, which columns hold x, y and the value, and in which units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geodask.errors import InputError, abbreviate
from geodask.io.maps.irap import UNDEFINED
from geodask.io.maps.measures import measure_of
from geodask.io.maps.seismic import find_seismic_lines, read_charisma, with_commented_names
from geodask.io.maps.statements import Request, Stated, named_as, stated_in, stated_in_comments
from geodask.io.names import axis_columns, axis_of, length_unit_in, words_of
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.reading import parse_table
from geodask.io.tables.table import Table
from geodask.io.understood import understood
from geodask.numerics.arrays import Array

_INDEX = re.compile(r"(in|cross|x) ?line( (no|number))?|[ix]l|inl|crl|iline|col(umn)?|row|trace|cdp|[ijk] index\b.*")
_OF_A_SURFACE = re.compile(r"(horizon|surface|marker)( ?(name|id))?")
_MAYBE_OF_A_SURFACE = re.compile(rf"{_OF_A_SURFACE.pattern}|name|formation|event|pick|zone")
_OF_TIME = re.compile(r"\b(twt|owt|time)\b")
_MOST_SURFACES = 200


@dataclass(frozen=True, eq=False)
class Points:
    table: Table
    axes: tuple[str, str] | None  # the columns of x and y, if there are such
    header: Stated

    @property
    def is_nameless(self) -> bool:
        return is_nameless(self.table)

    def others(self) -> list[str]:
        """Give the columns that could hold a value."""
        names = [name for name in self.table.frame if name not in (self.axes or ())]
        return [name for name in names if not (_INDEX.fullmatch(words_of(name)) or self.table.words(name))] or names

    def places(self) -> Array:
        return np.column_stack([self.table.numbers(name) for name in self.axes or ()])

    def values(self, column: str) -> Array:
        """Points that come from an IRAP surface may keep its undefined nodes."""
        values = self.table.numbers(column)
        return np.where(values == UNDEFINED, np.nan, values) if self.axes else values

    def stated(self, column: str | None, request: Request) -> Stated:
        """Give what the file says of this column, and of x and y."""
        wanted = measure_of(request.unit)
        unit = unit_of(self.table, column, is_length=bool(wanted and wanted.kind == "length")) if column else ""
        if column and not unit:
            is_time = _OF_TIME.search(words_of(column)) and not request.stated.down
            is_third = axis_of(column) == "z" or len(self.others()) == 1  # a header speaks of z, and not of attributes
            unit = "time" if is_time else self.header.unit if is_third else ""
        x, y = [unit_of(self.table, name, is_length=True) for name in self.axes or ()] or ["", ""]
        if x and y and measure_of(x) != measure_of(y) and not request.stated.map_unit:
            raise InputError(f"{self.table.path} has x in {x}, and y in {y}. Give both in one unit.")
        understood(self.table.path, columns=", ".join(filter(None, [*(self.axes or ()), column])))
        return Stated(unit, x or y or self.header.map_unit, self.header.crs)


def is_nameless(table: Table) -> bool:
    return all(name == f"column {number}" for number, name in enumerate(table.frame, 1))


def find_column(table: Table, given: str) -> str:
    """Find a column by its name, or by its number from 1."""
    number = re.fullmatch(r"(?:column )?([1-9]\d{0,3})", given)
    is_number = number and int(number[1]) <= len(table.frame.columns) and not table.has(given)
    return str(table.frame.columns[int(number[1]) - 1]) if number and is_number else table.find(given)


def read_table_of_points(file: InputFile, missing: Sequence[float], sheet: str | None = None) -> tuple[Table, Stated]:
    if file.format is Format.CHARISMA:
        return read_charisma(file, missing), stated_in_comments(file.lines)
    if file.format is not Format.DELIMITED:
        table = parse_table(file, missing, sheet, needs_header=False)
        return table, stated_above(table)
    nulls = re.findall(r"(?im)^#\s*null[_ ]?value\s*[:=]\s*(-?\d+\.?\d*)\s*$", "\n".join(file.lines[:200]))
    table = parse_table(file, [*missing, *map(float, nulls)], sheet, needs_header=False)
    if is_nameless(table) and len(table.frame.columns) > 3 and table.frame.iloc[:, -1].isna().all():
        table = replace(table, frame=table.frame.iloc[:, :-1])  # a delimiter ends each row
    return with_commented_names(table, file.lines), stated_in_comments(file.lines).over(stated_above(table))


def stated_above(table: Table) -> Stated:
    """In a title, a unit may be one of rock."""
    stated = stated_in(table.remarks)
    return stated if measure_of(stated.unit) else stated._replace(unit="")


def read_points(file: InputFile, column: str | None, missing: Sequence[float], request: Request) -> Points:
    table, header = read_table_of_points(file, missing, request.sheet)
    count = len(table.lines)
    for name, value in request.where.items():
        table = table.where(find_column(table, name), value)
    value_column = find_column(table, column) if column else None
    table, axes = _with_axes(table, value_column, request)
    if axes and is_nameless(table):  # RMS ends each of its lines with a row of 999
        table = table.take(np.flatnonzero((table.frame != 999).any(axis=1)))
    if axes:
        table = _of_one_surface(table, axes, value_column, request)
    understood(file.path, rows=f"{len(table.lines):,} of {count:,}")
    return Points(table, axes, header)


def _with_axes(table: Table, column: str | None, request: Request) -> tuple[Table, tuple[str, str] | None]:
    named = axis_columns(name for name in table.frame if name != column)
    x, y = (find_column(table, key) if key else named.get(axis) for axis, key in (("x", request.x), ("y", request.y)))
    if x and x == y:
        raise InputError(f"{table.path}: {x!r} cannot be both x and y. Give each its own column.")
    if x and y:
        return table, (x, y)
    if request.x or request.y:
        raise InputError(f"{table.path} has the columns {abbreviate(table.frame)}. Give both x and y.")
    numeric = [name for name in table.frame if not table.words(name)]
    if is_nameless(table) and (found := find_seismic_lines(table, numeric)):
        axes, lines = found
        frame = table.frame.rename(columns=dict(zip(lines, ("inline", "crossline"), strict=True)))
        return replace(table, frame=frame), axes
    is_xyz = len(numeric) == 3 and column in (None, numeric[2])
    return table, (numeric[0], numeric[1]) if is_nameless(table) and is_xyz else None


def _of_one_surface(table: Table, axes: tuple[str, str], column: str | None, request: Request) -> Table:
    """A table may hold several surfaces, one after another. A horizon takes the rows that have its name."""
    for name in table.frame.columns.drop([*axes, column], errors="ignore"):
        words, count = table.words(name), table.frame[name].nunique()
        may_be_of_surfaces = words and request.down is not None and 3 * count <= len(table.lines)
        is_of_surfaces = (_MAYBE_OF_A_SURFACE if may_be_of_surfaces else _OF_A_SURFACE).fullmatch(words_of(name))
        if not (is_of_surfaces or words) or not 1 < count <= _MOST_SURFACES:
            continue
        if len(own := named_as(request.names, words)) == 1:
            return table.where(name, own[0])
        place = [*axes, *(each for each in table.frame if axis_of(each) == "z" and request.down is None)]
        if is_of_surfaces or table.frame.duplicated(place).mean() > 0.1 + table.frame.duplicated([*place, name]).mean():
            labels = words or [f"{each:g}" if isinstance(each, float) else each for each in table.frame[name].unique()]
            raise InputError(
                f"{table.path} holds several surfaces: {abbreviate(labels)}. Say which, as in "
                f'where = {{ "{name}" = "{labels[0]}" }}.'
            )
    return table


def value_column(points: Points, column: str | None, request: Request, *, is_horizon: bool = False) -> str:
    """Find the values. A z beside another column is a horizon's value, and a property's place."""
    table, others = points.table, points.others()
    if column:
        return find_column(table, column)
    levels = [name for name in others if points.axes and axis_of(name) == "z"]
    if is_horizon:
        below_sea = [name for name in levels if not re.match(r"tvd\b(?! ss)", words_of(name))]
        others = named_as(request.names, others) or below_sea or levels or others
    elif request.down is None and len(levels) == 1:
        others = [name for name in others if name not in levels] or others
    if len(others) != 1:
        keys = 'x, y and column, such as column = "3"' if points.is_nameless else "column"
        raise InputError(f"{table.path} has the columns {abbreviate(table.frame)}. Say which with {keys}.")
    return others[0]


def unit_of(table: Table, column: str, *, is_length: bool) -> str:
    """Give the unit under a name, in brackets after it, or among its words."""
    bracketed = [each for each in re.findall(r"[(\[]([^()\[\]]+)[)\]]", column) if each != "1" and measure_of(each)]
    if stated := table.units.get(column) or next(iter(bracketed), ""):
        return stated
    if not is_length:
        return "%" if re.search(r"(?i)%|percent|(?<![a-z])pct", column) else ""
    if listed := table.unit_in_rows(column, is_of_the_plan=axis_of(column) in ("x", "y")):
        return length_unit_in(column) or listed
    found = re.search(r"(?<=^[xyz])(m|ft)\b|(?<= )(km|ms|msec)\b", words_of(column))
    return found[0] if found else length_unit_in(column) or ""
