"""One well of a field."""

from dataclasses import dataclass, field

import numpy as np

from geodask.geometry.picks import Pick, Stretches
from geodask.geometry.trajectories import Trajectory
from geodask.io.wells.logs import Logs
from geodask.io.wells.surveys import Head, Placed
from geodask.numerics.arrays import Array


@dataclass(eq=False)
class Well:
    """A well with its logs, path and picks. Its positions are map coordinates."""

    name: str
    head: Head
    logs: Logs | None = None
    placed: Placed | None = None  # its readings, if it has logs
    path: Trajectory | None = None
    how: str = ""  # how it was placed, in words for the preview
    called: dict[str, str] = field(default_factory=dict)  # its name in the heads, the surveys and the picks
    picks: list[Pick] = field(default_factory=list)
    stretches: Stretches | None = None

    def column(self, log: str) -> str | None:
        return self.logs.column(log) if self.logs else None

    def readings(self, log: str, names: dict[str, str] | None = None) -> Array:
        """Give a log in the order of the depths, all NaN if the well lacks it. With `names`, it may hold those."""
        assert self.placed is not None
        if (column := self.column(log)) is None:
            return np.full(len(self.placed.depths), np.nan)
        table = self.placed.rows.table
        return (table.codes(column, names) if names else table.numbers(column))[self.placed.rows.rows]
