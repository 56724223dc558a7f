"""The columns of a table of wells, told by their names, and their units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geodask.errors import InputError, abbreviate
from geodask.io.names import LENGTH_UNIT, length_unit_in, stated_length_unit, words_of
from geodask.io.tables.table import Table, label
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

_UNIT = rf"( ({LENGTH_UNIT}|deg(rees?)?|r?kb|msl))*"
_DATUM_ALONE = re.compile(r"r?kb|msl|ss|md|tvd(ss)?|utm|", re.IGNORECASE)  # in a row of units, where it states none
# Of several names for a role, the earlier wins.
_ROLES = {
    "well": ("well ?(bore)?( ?name)?", "(well|hole) ?id", "uwi", "name", "api|id"),
    "surface": ("(surface|horizon|pick|marker|top|formation)( ?name)?", "name"),
    "qualifier": ("qlf|qualifier",),
    "md": ("md|m ?depth|measured depth|md ?rkb|depth md",),
    "depth": ("dep(th?)?",),
    "x": ("x( ?(coord|utm|loc|pos)\\w*)?|easting|utm ?(x|e|ew|east)|(surface|head) x", "east"),
    "y": ("y( ?(coord|utm|loc|pos)\\w*)?|northing|utm ?(y|n|ns|north)|(surface|head) y", "north"),
    "subsea": ("(z |depth )?tvd ?(ss|msl)|sstvd",),
    "z": ("z|elev(ation)?",),
    "tvd": ("tvd( ?r?kb)?|true vertical depth",),
    "inclination": ("inc(l|lin|lination)?|dev(i|iation)?",),
    "azimuth": ("azim? gn", "az(i|im|imuth)?( tn)?|hazi"),
    "dx": ("dx|x ?offset( ew)?|ew|e w",),
    "dy": ("dy|y ?offset( ns)?|ns|n s",),
    "datum": ("(elev(ation)? )?(e?kb|rkb|kelly( bushing)?|datum)( elev(ation)?| value)?", "elev(ation)?|z"),
}
_HIGHEST = 500.0  # in metres above sea level, for a reservoir whose depths are told by its picks' order alone
_LEAST_DESCENT = 0.3  # per length along the hole. A flatter well may climb, and so does not show which way is down
AMBIGUOUS_DEPTH = "beside x, y and a datum, depth may be measured or true. Call the column md or tvdss."


@dataclass(frozen=True, eq=False)
class WellTable:
    """Some rows of a table. Lengths come in `unit`, which is also that of a column that states none."""

    table: Table
    unit: str
    units: Mapping[str, str] = field(default_factory=dict)  # that the file states apart from the columns' names
    rows: Array | slice = field(default_factory=lambda: slice(None))

    @property
    def place(self) -> str:
        return f"{self.table.path}, {self.table.row_word} {self.table.lines[self.rows][0]}"

    def take(self, chosen: Array) -> "WellTable":
        return replace(self, rows=np.arange(len(self.table.lines))[self.rows][chosen])

    def column(self, role: str) -> str | None:
        names = [str(name) for name in self.table.frame]
        found = (
            name for pattern in _ROLES[role] for name in names if re.fullmatch(f"({pattern}){_UNIT}", words_of(name))
        )
        return next(found, None)

    def needed(self, role: str) -> str:
        if (column := self.column(role)) is None:
            raise InputError(f"{self.table.path} has the columns {abbreviate(self.table.frame)}. Call one {role!r}.")
        return column

    def unit_of(self, column: str) -> str:
        bracketed = re.search(r"[(\[]\s*([^)\]]*?)\s*[)\]]$|(%)$", column)
        return (
            self.units.get(column)
            or self.table.units.get(column)
            or (bracketed and (bracketed[1] or bracketed[2]))
            or ""
        )

    def numbers(self, role: str) -> Array | None:
        column = self.column(role)
        return None if column is None else self.table.numbers(column)[self.rows]

    def lengths(self, role: str) -> Array | None:
        """Give the column of this role in `unit`; None if there is no such column, or nothing in it."""
        column = self.column(role)
        values = None if column is None else self.lengths_in(column)
        return values if values is not None and np.isfinite(values).any() else None

    def lengths_in(self, column: str) -> Array:
        stated = self.units.get(column) or self.table.units.get(column, "")
        if _DATUM_ALONE.fullmatch(stated):
            known = length_unit_in(column) or self.unit
        else:
            known = stated_length_unit(stated, self.table.path, column)
        return self.table.numbers(column)[self.rows] * METRES[known] / METRES[self.unit]

    def labels(self, column: str) -> Array:
        """Give a column as text, with "" where it is empty."""
        entries = self.table.frame[column]
        spelt = entries.map(lambda entry: entry.strip() if isinstance(entry, str) else f"{entry:.15g}", "ignore")
        return spelt.where(entries.notna(), "").to_numpy(dtype=str)[self.rows]

    def by_well(self) -> dict[str, "WellTable"]:
        names = self.labels(column := self.needed("well"))
        if np.any(nameless := names == ""):
            raise InputError(f"{self.take(nameless).place}: {column} is empty. Name the well on every row.")
        distinct, first, groups = np.unique(names, return_index=True, return_inverse=True)
        rows = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        return {str(distinct[number]): self.take(rows[number]) for number in np.argsort(first)}

    def true_depths(self, datum: float | None, along: Array | None, order: Sequence[str] = ()) -> Array | None:
        """Give the depths below the maps' datum, from whichever column has them.

        `along` are the measured depths, and `order` the labels of some of the table's surfaces, from the top down.
        """
        for role in ("subsea", "z"):
            if (levels := self.lengths(role)) is not None:
                is_depth = _grows_downward(levels, along)
                return levels if (self._holds_depths(role, order) if is_depth is None else is_depth) else -levels
        tvd = self.lengths("tvd")
        return None if tvd is None or datum is None else tvd - datum

    def _holds_depths(self, role: str, order: Sequence[str]) -> bool:
        """A reservoir far from the datum lies below it. Nearer, the whole table has one sign, as its picks run."""
        whole = replace(self, rows=slice(None))
        own, levels = self.lengths_in(self.needed(role)), whole.lengths_in(self.needed(role))
        if abs(np.nanmedian(own)) * METRES[self.unit] > _HIGHEST:
            return bool(np.nanmedian(own) > 0)
        descent = 0.0
        if order:
            numbers = {name: number for number, name in enumerate(order)}
            ranks = np.array([numbers.get(label(name), np.nan) for name in whole.labels(self.needed("surface"))])
            wells = whole.labels(self.needed("well"))
            rows = np.lexsort((ranks, wells))
            steps = np.sign(np.diff(levels[rows]) * np.diff(ranks[rows]))
            descent = np.nansum(steps[wells[rows][1:] == wells[rows][:-1]])
        return bool((descent or np.nanmedian(levels)) > 0)


def _grows_downward(levels: Array, along: Array | None) -> bool | None:
    """Programs give TVDSS and z either sign. A well that goes down shows which."""
    if along is not None and np.count_nonzero(known := np.isfinite(levels + along)) > 1:
        first, last = (levels[known][end(along[known])] for end in (np.argmin, np.argmax))
        if abs(last - first) > _LEAST_DESCENT * np.ptp(along[known]) > 0:
            return bool(last > first)
    return None
