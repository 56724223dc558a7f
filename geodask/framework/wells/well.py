"""One well of a field."""

from dataclasses import dataclass, field

import numpy as np

from geodask.errors import InputError
from geodask.geometry.blocking import spans_around
from geodask.geometry.picks import Pick, Stretches
from geodask.geometry.trajectories import Trajectory
from geodask.io.tables.table import Table
from geodask.io.wells.heads import Head
from geodask.io.wells.logs import Logs
from geodask.io.wells.positions import Placed
from geodask.numerics.arrays import Array


@dataclass(eq=False)
class Well:
    """A well with its logs, path and picks. Its positions are map coordinates."""

    name: str
    head: Head
    logs: Logs | None = None
    placed: Placed | None = None  # its readings, if it has logs
    path: Trajectory | None = None
    files: list[str] = field(default_factory=list)  # the names of those with its logs
    how: str = ""  # how it was placed, in words for the preview
    called: dict[str, str] = field(default_factory=dict)  # its name in the heads, the surveys and the picks
    picks: list[Pick] = field(default_factory=list)
    stretches: Stretches | None = None

    @property
    def spans(self) -> Array:
        """The measured depths between which each reading holds."""
        assert self.placed is not None
        return spans_around(self.placed.depths) if self.placed.spans is None else self.placed.spans

    def place_of(self, log: str, row: int) -> str:
        """Name the file and the line of a reading."""
        assert self.logs is not None and self.placed is not None
        if origin := self.logs.origins.get(self.column(log) or ""):
            return f"{origin.sources[origin.taken[row]][0].path}, line {origin.lines[row]}"
        return self.placed.rows.take(np.array([row])).place

    def column(self, log: str) -> str | None:
        return self.logs.column(log) if self.logs else None

    def readings(self, log: str, names: dict[str, str] | None = None) -> Array:
        """Give a log in the order of the depths, all NaN if the well lacks it. With `names`, it may hold those."""
        assert self.placed is not None
        if (column := self.column(log)) is None:
            return np.full(len(self.placed.depths), np.nan)
        if self.logs and (origin := self.logs.origins.get(column)):
            if origin.clash:
                raise InputError(f"well {self.name}: {origin.clash}")
            for table, own in origin.sources:
                _read(table, own, names)  # raises, and names the line in that file
        elif doubt := self.placed.rows.doubt_of(column):
            raise InputError(doubt)
        return _read(self.placed.rows.table, column, names)[self.placed.rows.rows]


def _read(table: Table, column: str, names: dict[str, str] | None) -> Array:
    return table.codes(column, names) if names else table.numbers(column)
