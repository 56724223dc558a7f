"""The order in which the wells were drilled."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geodask.errors import InputError, abbreviate, concerning, suggest, warn
from geodask.io.names import words_of
from geodask.io.tables.reading import load_table
from geodask.io.tables.table import Table
from geodask.io.wells.columns import WellTable
from geodask.io.wells.matching import folded
from geodask.numerics.arrays import Array
from geodask.validation.wells import Wells

_WHEN = re.compile(r"((spud|drill(ed|ing)?|completion) )?(date|year|order)|spud(ded)?|drilled")
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T].*)?)?")


def drilling_order(wells: Wells, given: str | None) -> list[str] | None:
    """`given` is a table of dates, or names with commas between them. Without it, the study's tables may have dates."""
    if given is None:
        return _from_the_study(wells)
    with concerning("--order"):
        if "," in given and not Path(given[:250]).is_file():  # a long list is too long for a file's name
            names = [name.strip() for name in given.split(",") if name.strip()]
            return _whole(_known(names, wells), wells)
        table = load_table(Path(given))
        if not (column := _column_of_dates(table)):
            raise InputError(f"{table.path} has the columns {abbreviate(table.frame)}. Call one 'date' or 'order'.")
        return _whole(_known(_by_date(table, column, _names_in(table)), wells), wells)


def _from_the_study(wells: Wells) -> list[str] | None:
    section = wells.whole.source.study.wells
    if section and wells.are_of_a_field:
        tables = [load_table(wells.whole.inputs.path(section.heads), missing=section.missing)] if section.heads else []
        sources = [(table, _names_in(table)) for table in tables]
    else:
        sources = [(table, wells.of_rows(table, data)) for table, data in wells.tables]
    for table, names in sources:
        if column := _column_of_dates(table):
            try:
                return _whole(_known(_by_date(table, column, names), wells, skip_others=True), wells)
            except InputError as error:
                warn(f"the drilling is not replayed: {error}")
    return None


def _names_in(table: Table) -> Array:
    rows = WellTable(table, "m")
    return rows.labels(rows.needed("well"))


def _column_of_dates(table: Table) -> str | None:
    return next((str(name) for name in table.frame if _WHEN.fullmatch(words_of(name))), None)


def _by_date(table: Table, column: str, names: Array) -> list[str]:
    """Only ISO dates are read, since 03/04/2008 is another day in another country."""
    dates = WellTable(table, "m").labels(column)
    keys = pd.to_numeric(dates, errors="coerce") if column not in table.text_rows else dates
    for row in np.flatnonzero(dates != "") if column in table.text_rows else ():
        if not _ISO_DATE.fullmatch(dates[row]):
            raise InputError(
                f"{table.path}, {table.row_word} {table.lines[row]}: write {str(dates[row])!r} as a date such as "
                "2008-04-03, or give the whole column as years or numbers."
            )
    rows = [row for row in np.argsort(keys, kind="stable") if dates[row] and names[row]]
    return list(dict.fromkeys(names[rows].tolist()))


def _known(names: list[str], wells: Wells, *, skip_others: bool = False) -> list[str]:
    own = {folded(called): well.name for well in wells.framework.wells for called in well.called.values()}
    own |= {folded(name): name for name in wells.names} | {name: name for name in wells.names}
    found = [own.get(name) or own.get(folded(name)) for name in names]
    if None in found and not skip_others:
        unknown = names[found.index(None)]
        raise InputError(f"there is no well {unknown!r}. {suggest(unknown, wells.names)}")
    return list(dict.fromkeys(filter(None, found)))


def _whole(order: list[str], wells: Wells) -> list[str]:
    if lacking := [name for name in wells.names if name not in order]:
        raise InputError(f"there is no place in the order for {abbreviate(lacking)}. Give every well one.")
    return order
