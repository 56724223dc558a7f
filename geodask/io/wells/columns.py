"""The columns of a table of wells, told by their names, and their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from geodask.errors import InputError, abbreviate, warn
from geodask.io.maps import statements
from geodask.io.names import LENGTH_UNIT, length_unit_in, stated_length_unit, words_of
from geodask.io.tables.table import Table
from geodask.model.units import METRES, plain_unit
from geodask.numerics.arrays import Array

_UNIT = rf"( ({LENGTH_UNIT}|deg(rees?)?|rad(ians?)?|r?kb|a?msl|md))*"
_DATUM_ALONE = re.compile(r"r?kb|msl|ss|md|tvd(ss)?|utm|", re.IGNORECASE)  # in a row of units, where it states none
_FLOOR = r"e?kb|rkb|k b|kelly( bushing)?|e?rte?|rotary( table)?|e?dfe?|(drill|derrick|rig) floor"
# Of several patterns for a role, the earlier wins.
_ROLES = {
    "well": ("well ?(bore)?( ?name)?|well identifier( well name)?", "(well|hole) ?id", "uwi", "name", "api|id"),
    "bore": ("(well ?bore|borehole|side ?track)( ?(name|id))?",),
    "parent": ("parent( ?(well ?)?(bore)?)?( name)?",),
    "surface": ("(surface|horizon|pick|marker|top|formation)( ?name)?", "name"),
    "qualifier": ("qlf|qualifier",),
    "used": ("used? (by|in) geo ?mod\\w*", "used?|active|included?"),
    "type": ("type",),
    "md": ("md|m ?depth|measured depth|md ?(r?kb|rt|msl)|depth md",),
    "depth": ("dep(th?)?",),
    "from": ("(md |depth )?(from|top|start)( md| depth)?",),
    "to": ("(md |depth )?(to|base|bottom|bot|btm|end|stop)( md| depth)?",),
    "x": ("x( ?(coord|utm|loc|pos)\\w*)?|easting|utm ?(x|e|ew|east)|(surface|head) x", "east"),
    "y": ("y( ?(coord|utm|loc|pos)\\w*)?|northing|utm ?(y|n|ns|north)|(surface|head) y", "north"),
    "tvdss": (
        "(z |depth )?tvd ?(ss|msl)|sstvd|sub ?sea( depth| tvd)?",
        "(tvd|depth) (m|ft)? ?(tvd ?)?(ss|a?msl|sub ?sea|below (mean )?sea level)",
    ),
    "z": ("z|elev(ation)?",),
    "tvd": ("tvd( ?r?kb)?|true vertical depth", "depth (m|ft)? ?tvd"),
    "inclination": ("inc(l|lin|lination)?|dev(i|iation)?",),
    "azimuth": ("azim? gn", "az(i|im|imuth)?( tn)?|hazi"),
    "dx": ("dx|x ?offset( ew)?|ew|e w",),
    "dy": ("dy|y ?offset( ns)?|ns|n s",),
    "kb": ("(elev(ation)? )?(e?kb|kbe|rkb|kelly( bushing)?|(well )?datum)( elev(ation)?| value)?",),
    "floor": (f"(elev(ation)? )?({_FLOOR})( elev(ation)?)?",),  # for heads alone: in a log, RT is a resistivity
    "ground": ("(elev(ation)? )?(e?gle?|ground( level)?)( elev(ation)?)?|surface elev(ation)?",),
    "height": (f"({_FLOOR}|rig) (height|(height )?(above ground( level)?|above gl|agl)|(to )?gl)|height ({_FLOOR})",),
}
LEVELS = ("tvdss", "z", "tvd")
# A column that the study names for one of these roles puts the file's others out of use.
_RIVALS = (LEVELS, ("md", "depth"), ("x", "dx"), ("y", "dy"))
_SAME = 0.5  # two columns for one role may differ by so much
AMBIGUOUS_DEPTH = "beside x, y and a datum, depth may be measured or true. Call the column md or tvdss."


@dataclass(frozen=True)
class Stated:
    """What a study says of some files. It comes before what they say."""

    key: str = "wells.read"  # where it says so
    columns: Mapping[str, str] = field(default_factory=dict)  # by role
    unit: str | None = None
    map_unit: str | None = None
    sign: int = 0


UNSTATED = Stated()


@lru_cache(maxsize=4096)
def _fitting(spellings: tuple[tuple[str, str], ...], role: str) -> tuple[str, ...]:
    """Give the columns whose names fit a role best. A unit such as "m TVDSS" may tell what a depth is."""
    for pattern in _ROLES[role]:
        fits = re.compile(f"({pattern}){_UNIT}").fullmatch
        if found := tuple(
            name
            for name, unit in spellings
            if fits(words_of(name)) or (role in ("tvdss", "tvd") and fits(words_of(f"{name} {unit}")))
        ):
            return found
    return ()


@dataclass(frozen=True, eq=False)
class WellTable:
    """Some rows of a table. Lengths come in `unit`, which is also that of a column that states none."""

    table: Table
    unit: str
    units: Mapping[str, str] = field(default_factory=dict)  # that the file states apart from the columns' names
    rows: Array | slice = field(default_factory=lambda: slice(None))
    stated: Stated = UNSTATED
    roles: Mapping[str, str] = field(default_factory=dict)  # of the columns that the format itself tells
    sign: int = 1  # of tvdss or z: 1 for depths, −1 for elevations, and 0 if nothing tells
    moved: Mapping[str, Array] = field(default_factory=dict)  # x and y in the grid's system, if the file has another

    @property
    def lines(self) -> Array:
        return self.table.lines[self.rows]

    @property
    def place(self) -> str:
        return f"{self.table.path}, {self.table.row_word} {self.lines[0]}"

    def take(self, chosen: Array) -> "WellTable":
        return replace(self, rows=np.arange(len(self.table.lines))[self.rows][chosen])

    def _columns(self, role: str) -> tuple[str, ...]:
        named = {own: self.table.find(name) for own, name in self.stated.columns.items() if self.table.has(name)}
        if role not in named and any(role in rivals and set(rivals) & set(named) for rivals in _RIVALS):
            return ()
        known = {own: name for own, name in self.roles.items() if name not in named.values()} | named
        if role in known:
            return (known[role],)
        spellings = tuple((str(name), self._unit_beside(str(name))) for name in self.table.frame)
        taken = set(known.values())
        for rival in {"depth": ("tvdss", "tvd"), "tvd": ("tvdss",)}.get(role, ()):
            taken |= set(_fitting(spellings, rival))
        return _fitting(tuple(each for each in spellings if each[0] not in taken), role)

    def column(self, role: str) -> str | None:
        return next(iter(self._columns(role)), None)

    def needed(self, role: str) -> str:
        if (column := self.column(role)) is None:
            raise InputError(
                f"{self.table.path} has the columns {abbreviate(self.table.frame)}. Call one {role!r}, or name it in "
                f"{self.stated.key}.columns."
            )
        return column

    def _unit_beside(self, column: str) -> str:
        return self.units.get(column) or self.table.units.get(column, "")

    def unit_of(self, column: str) -> str:
        bracketed = re.search(r"[(\[]\s*([^)\]]*?)\s*[)\]]$|(%)$", column)
        return self._unit_beside(column) or (bracketed and (bracketed[1] or bracketed[2])) or ""

    def doubt_of(self, column: str) -> str:
        """Templates often say % over a curve of fractions."""
        if plain_unit(self.unit_of(column)) != "%" or column in self.table.text_rows:
            return ""
        if (values := self.table.frame[column].iloc[self.rows]).nunique() < 2 or not 0 < values.max() <= 1:
            return ""
        return f"{self.place}: {column} is in %, but never exceeds 1. If it holds fractions, make its unit V/V."

    def degrees(self, role: str) -> Array | None:
        if (column := self.column(role)) is None:
            return None
        words = words_of(f"{column} {self._unit_beside(column)}")
        scale = 180 / np.pi if re.search(r"\brad(ians?)?\b", words) else 0.9 if re.search(r"\bgon\b", words) else 1
        return self.table.numbers(column)[self.rows] * scale

    def lengths(self, role: str) -> Array | None:
        """Give the column of this role in `unit`; None if there is no such column, or nothing in it."""
        found = {column: self.lengths_in(column) for column in self._columns(role)}
        filled = [(column, values) for column, values in found.items() if np.isfinite(values).any()]
        for column, values in filled[1:]:
            if np.any(np.abs(np.abs(values) - np.abs(filled[0][1])) > _SAME):
                raise InputError(
                    f"{self.table.path}: {filled[0][0]!r} and {column!r} could both be {role}, and they differ. "
                    f"Say which in {self.stated.key}.columns."
                )
        return filled[0][1] if filled else None

    def length_unit(self, column: str) -> tuple[str, str]:
        """Give a column's unit, and who says so."""
        is_of_the_plan = column in self._columns("x") + self._columns("y")
        given = self.stated.map_unit if is_of_the_plan else self.stated.unit
        beside = self._unit_beside(column)
        if given:
            if (own := length_unit_in(beside) or length_unit_in(column)) and own != given:
                warn(
                    f"{self.table.path} gives {column} in {own}, and it is read in {given}, as {self.stated.key} says."
                )
            return given, self.stated.key
        is_silent = _DATUM_ALONE.fullmatch(beside)
        own = length_unit_in(column) if is_silent else stated_length_unit(beside, self.table.path, column)
        own = own or self._unit_elsewhere(column, is_of_the_plan)
        return (own, "the file") if own else (self.unit, "grid.unit")

    def _unit_elsewhere(self, column: str, is_of_the_plan: bool) -> str | None:
        """Give the unit by a column of units, or by the lines above the table."""
        if listed := self.table.unit_in_rows(column, is_of_the_plan=is_of_the_plan, rows=self.rows):
            return listed
        said = self.header.map_unit if is_of_the_plan else self.header.unit
        if len(units := set(map(length_unit_in, words_of(re.sub(r"/\s*\d+\s*\w+", "", said)).split())) - {None}) > 1:
            raise InputError(f"{self.table.path} has the units {said!r}. Say which is which in {self.stated.key}.unit.")
        return next(iter(units), None)

    @cached_property
    def header(self) -> statements.Stated:
        return statements.stated_in(self.table.remarks) if self.table.remarks else statements.Stated()

    @property
    def is_from_the_sea(self) -> bool:
        """Whether zero measured depth is at sea level, as in `MD (m MSL)`."""
        column = self.column("md")
        return bool(column) and words_of(f"{column} {self._unit_beside(column or '')}").endswith("msl")

    def lengths_in(self, column: str) -> Array:
        if column in self.moved:
            return np.asarray(self.moved[column][self.rows])
        return self.table.numbers(column)[self.rows] * METRES[self.length_unit(column)[0]] / METRES[self.unit]

    def labels(self, column: str) -> Array:
        """Give a column as text, with "" where it is empty."""
        entries = self.table.frame[column].iloc[self.rows]
        spelt = entries.map(lambda entry: entry.strip() if isinstance(entry, str) else f"{entry:.15g}", "ignore")
        return spelt.where(entries.notna(), "").to_numpy(dtype=str)

    def by_well(self) -> dict[str, "WellTable"]:
        names = self.labels(column := self.needed("well"))
        if np.any(nameless := names == ""):
            raise InputError(f"{self.take(nameless).place}: {column} is empty. Name the well on every row.")
        if (bore := self.column("bore")) and bore != column and "well" not in self.stated.columns:
            names = self._of_bores(names, bore)
        distinct, first, groups = np.unique(names, return_index=True, return_inverse=True)
        rows = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        return {str(distinct[number]): self.take(rows[number]) for number in np.argsort(first)}

    def _of_bores(self, wells: Array, column: str) -> Array:
        """Where a well has several bores, each is a well of its own."""
        bores = np.where((given := self.labels(column)) == "", wells, given)
        pairs = set(zip(wells.tolist(), bores.tolist(), strict=True))
        if len(pairs) == len(set(wells)):
            return wells
        if len(pairs) > len(set(bores)):
            raise InputError(
                f"{self.table.path}: some wells have several bores, whose names in {column!r} recur among the wells. "
                "Give each bore its whole name there, such as A-1 ST1."
            )
        return bores

    @property
    def level_role(self) -> str | None:
        """The role of the column that is measured from the maps' datum."""
        return next((role for role in ("tvdss", "z") if self.lengths(role) is not None), None)

    def true_depths(self, datum: float | None) -> Array | None:
        """Give the depths below the maps' datum, from whichever column has them."""
        if (role := self.level_role) and (levels := self.lengths(role)) is not None:
            if not self.sign:
                raise InputError(
                    f"{self.table.path}: {self.column(role)} is about {np.nanmedian(levels):.0f}, which may be above "
                    f'or below sea level. Set {self.stated.key}.holds to "depth" or "elevation".'
                )
            return self.sign * levels
        if (tvd := self.lengths("tvd")) is not None and np.nanmedian(tvd) < 0:
            raise InputError(
                f"{self.place}: {self.column('tvd')} is negative, and TVD grows down from the rig. If it is measured "
                f"from sea level, call it tvdss, or name it as that in {self.stated.key}.columns."
            )
        return None if tvd is None or datum is None else tvd - datum
