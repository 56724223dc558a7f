"""Dates in any usual spelling, and the period that each row stands for."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from geodask.errors import InputError
from geodask.io.production.history import day_of, first_days, months_of
from geodask.io.tables.table import Table
from geodask.numerics.arrays import Array

# Once punctuation is blanks, and months' names are three letters.
_SPELLINGS = (
    "%Y %m %d",
    "%d %m %Y",
    "%m %d %Y",
    "%d %b %Y",
    "%b %d %Y",
    "%Y %b %d",
    "%d %b %y",
    "%d %m %y",
    "%m %d %y",
)
_SPELLINGS_OF_MONTHS = ("%Y %m", "%m %Y", "%b %Y", "%Y %b", "%b %y", "%Y%m", "%Y%m%d", "%Y")
_TIME_OF_DAY = re.compile(r"[T\s]+(\d{1,2}:\d\d.*)$")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EXCEL_1970, _EXCEL_DAYS = 25_569, (10_000, 80_000)
_FIRST_YEAR, _LAST_YEAR = 1850, 2200
_SHORTEST_MONTH, _LONGEST_MONTH = 28, 31


def days_in(table: Table, labels: Mapping[str, str]) -> Array:
    """Give each row's day. A row of a whole year, among those of its months, has NaN."""
    if "date" in labels or ("year" not in labels and {"month", "day"} & set(labels)):
        return _spelled(table, next(labels[role] for role in ("date", "month", "day") if role in labels))
    if "year" not in labels:
        raise InputError(f'{table.path} has no column of dates. Name it: columns = {{ date = "..." }}.')
    years = table.numbers(labels["year"])
    months = _months(table, labels["month"]) if "month" in labels else np.ones(len(years))
    if "quarter" in labels and "month" not in labels:
        months = 3 * pd.to_numeric(table.frame[labels["quarter"]].astype(str).str.lstrip("Qq"), "coerce").to_numpy()
    days = table.numbers(labels["day"]) if "day" in labels else np.ones(len(years))
    parts = pd.DataFrame({"year": years, "month": np.maximum(months, 1), "day": days})
    found = _days(pd.to_datetime(parts, errors="coerce"))
    _refuse_unread(table, labels["year"], np.isnan(found), "with its month, is no date")
    return np.where((months == 0) & np.any(months > 0), np.nan, found)


def _months(table: Table, column: str) -> Array:
    if column not in table.text_rows:
        return table.numbers(column)
    numbers = {name: number for number, name in enumerate(_MONTHS, 1)}
    return table.frame[column].str[:3].str.lower().map(numbers).to_numpy(dtype=float)


def _days(dates: pd.Series) -> Array:
    is_known = dates.dt.year.between(_FIRST_YEAR, _LAST_YEAR).to_numpy()
    return np.where(is_known, dates.to_numpy().astype("datetime64[D]").astype(int), np.nan)


def _spelled(table: Table, column: str) -> Array:
    entries = table.frame[column]
    _refuse_unread(table, column, entries.isna().to_numpy(), "is empty")
    if column not in table.text_rows:
        if entries.between(*_EXCEL_DAYS).all():
            return np.floor(entries.to_numpy()) - _EXCEL_1970
        entries = entries.map("{:.10g}".format)
    rows, distinct = pd.factorize(entries)
    days = pd.Series([_TIME_OF_DAY.sub("", entry) for entry in distinct])
    if len(days) > 1.5 * days.nunique():
        raise InputError(f"{table.path}: {column!r} has several times in a day. Add the rows up by day or by month.")
    words = days.map(
        lambda day: " ".join(word[:3] if word.isalpha() else word for word in re.findall(r"\d+|[^\W\d_]+", day))
    )
    readings = {spelling: _parsed(words, spelling) for spelling in (*_SPELLINGS, *_SPELLINGS_OF_MONTHS)}
    best = min(readings.values(), key=lambda days: np.isnan(days).sum())
    _refuse_unread(table, column, np.isnan(best)[rows], "is no date like the others")
    whole = {days.tobytes(): days for days in readings.values() if not np.isnan(days).any()}
    if words.str.isdigit().all():  # 201812 is a month, although it could be 2 January
        return best[rows]
    return _evenest(table, column, list(whole.values()))[rows]


def _parsed(words: pd.Series, spelling: str) -> Array:
    dates = pd.to_datetime(words.str.replace("JLY", "JUL"), format=spelling, errors="coerce")
    if "%y" in spelling:  # production lies in the past
        dates = dates.where(dates.dt.year <= date.today().year + 1, dates - pd.DateOffset(years=100))
    return _days(dates)


def _evenest(table: Table, column: str, readings: list[Array]) -> Array:
    """Read the wrong way round, 01/01, 01/02 and so on are twelve days in each January."""
    gaps = [np.diff(np.unique(days)) for days in readings]
    evenness = [np.median(own) / own.max() if len(own) else 1.0 for own in gaps]
    best, *others = np.argsort(evenness)[::-1]
    if others and evenness[best] < 2 * evenness[others[0]]:
        raise InputError(
            f"{table.path}: the dates in {column!r}, such as {table.frame[column].iloc[-1]!r}, may have the day or the "
            f"month first. Write them as {date(2020, 1, 31)}."
        )
    return readings[best]


def _refuse_unread(table: Table, column: str, is_unread: Array, fault: str) -> None:
    if is_unread.any():
        row = int(is_unread.argmax())
        entry = (
            ""
            if pd.isna(entry := table.frame[column].iloc[row])
            else f"{entry:.10g} "
            if isinstance(entry, float)
            else f"{entry!r} "
        )
        raise InputError(
            f"{table.path}, {table.row_word} {table.lines[row]}: {entry}in column {column!r} {fault}. "
            f"Write it as {date(2020, 1, 31)}, or delete the row."
        )


def periods_of(wells: Array, days: Array) -> tuple[Array, Array, str]:
    """Give each row's first day, the day after its last, and a word for the periods. Rows are by well and then day."""
    is_same_well = wells[1:] == wells[:-1]
    gaps, months = np.where(is_same_well, np.diff(days), np.nan), months_of(days)
    usual = np.median(steps) if len(steps := gaps[gaps > 0]) else _SHORTEST_MONTH
    is_regular = len(steps) > 3 and usual < _LONGEST_MONTH and np.mean(steps == usual) > 0.8  # as months are not
    has_days = np.any((gaps == 1) & (np.diff(months) == 0))
    if usual >= _SHORTEST_MONTH and not (is_regular or has_days):
        return _of_whole_months(days, is_same_well)
    if usual > 1 and (usual < _SHORTEST_MONTH or is_regular):  # a row holds up to the next
        gaps = np.minimum(gaps, usual) if is_regular else gaps
        distinct = pd.Series(np.r_[np.where(gaps > 0, gaps, np.where(is_same_well, np.nan, usual)), usual]).bfill()
        return days, days + distinct.to_numpy(), "row, up to the next"
    # A daily table may have its early years by the month.
    shares_its_month = is_same_well & (np.diff(months) == 0)
    is_a_month_apart = (gaps >= _SHORTEST_MONTH) & (gaps <= _LONGEST_MONTH)
    is_monthly = ~_on_either_side(shares_its_month) & _on_either_side(is_a_month_apart)
    begins, ends = np.where(is_monthly, first_days(months + np.c_[0:2]), [days, days + 1])
    return begins, ends, "day"


def _of_whole_months(days: Array, is_same_well: Array) -> tuple[Array, Array, str]:
    months = months_of(days)
    step = int(np.gcd.reduce(np.diff(months)[is_same_well], initial=0))
    step = step if step in (3, 6, 12) else 1
    # A monthly table may have its early years by the year.
    is_alone = pd.Series(months).groupby(months // 12).transform("nunique").to_numpy() == 1
    is_yearly = is_alone & _on_either_side(is_same_well & (np.diff(months) == 12) & is_alone[1:] & is_alone[:-1])
    first = months - months % (steps := np.where(is_yearly, 12, step))
    ends, is_last = first_days(first + steps), days == days.max()
    if not is_last.all() and np.all((days + 1 == ends) | is_last):  # rows name their last day, and the latest is short
        ends = days + 1
    return first_days(first), ends, {1: "month", 12: "year"}.get(step, f"{step} months")


def _on_either_side(flags: Array) -> Array:
    return np.r_[flags, False] | np.r_[False, flags]


def end_of(until: date | None) -> float:
    return day_of(until) + 1 if until else np.inf
