"""What a table's columns seem to be, beyond coordinates and properties: counters, codes, categories and logs."""

import re
from collections.abc import Mapping

import numpy as np

from geodask.io.names import axis_of, well_columns, words_of
from geodask.io.tables.table import Table
from geodask.numerics.arrays import Array

_THINGS, _NUMBER = "row|line|sample|point|obs|record|well|hole|borehole|station", "no|nr|num(ber)?|id"
_COUNTER = re.compile(rf"unnamed \d+|({_THINGS})s? ?({_NUMBER})?|{_NUMBER}|[of]id|")
_CODE = re.compile(r"-1|-9[9.]*|99[9.]*")
_MOST_CATEGORIES = 9


def names_facies(name: str) -> bool:
    return bool(re.search(r"facies|\blith|\brock ?type|\bcategor", words_of(name)))


def is_a_log(table: Table) -> bool:
    return any(re.match(r"(dep(th?)?|md|tvd\w*)\b", words_of(name)) for name in table.frame.columns)


def counts_rows(name: str, values: Array) -> bool:
    """Tell whether a column only numbers the rows: whole numbers that mostly rise by one, or under such a name."""
    steps = np.diff(values)
    if axis_of(name) or names_facies(name) or not np.all(values == np.round(values)):
        return False
    rises = len(steps) > 3 and np.all(steps >= 0) and np.mean(steps == 1) > 0.8
    return bool(rises or _COUNTER.fullmatch(words_of(name)))


def missing_codes(columns: Mapping[str, Array], coords: Array) -> dict[float, str]:
    """Find missing-value codes, each with a column that has it: repeated values, apart at one end of the rest."""
    codes: dict[float, str] = {}
    for name, values in columns.items():
        distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        if len(distinct) < 4:
            continue
        for end, is_apart in ((0, distinct[0] < 0 <= distinct[1]), (-1, distinct[-1] > 3 * abs(distinct[-2]))):
            is_like_one = _CODE.fullmatch(f"{distinct[end]:.10g}") or (end == 0 and counts[0] > 0.1 * len(values))
            if is_apart and is_like_one and counts[end] > 1 and distinct[end] not in coords:
                codes.setdefault(float(distinct[end]), name)
    return codes


def are_down_wells(table: Table, places: Array, levels: Array) -> bool:
    """Readings down a well share its name or its place, or step far less in plan than from well to well."""
    distinct = [len(np.unique(places, axis=0)), *(table.frame[name].nunique() for name in well_columns(table.frame))]
    if min(distinct) < 0.7 * len(places):
        return True
    steps = np.nan_to_num(np.linalg.norm(np.diff(places, axis=0), axis=1))
    is_steep = len(steps) > 0 and np.mean(steps < 3 * np.abs(np.diff(levels))) > 0.7
    return bool(is_steep and np.median(steps) < 0.01 * steps.max())


def columns_of_categories(columns: Mapping[str, Array], table: Table) -> list[str]:
    """Find the columns that hold a few words or whole numbers, each several times."""
    counts = {name: len(table.words(name)) for name in table.text_rows if name not in well_columns(table.frame)}
    for name, values in columns.items():
        distinct = np.unique(values[np.isfinite(values)])
        are_codes = np.all((distinct == np.round(distinct)) & (np.abs(distinct) < 1e6))
        counts[name] = len(distinct) if are_codes else 0
    return [name for name, count in counts.items() if 2 <= count <= min(_MOST_CATEGORIES, len(table.lines) / 2)]
