"""Where a well's readings lie: along its survey, at their own positions, or straight down from its head."""

from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.geometry.trajectories import Trajectory
from geodask.io.wells.columns import AMBIGUOUS_DEPTH, LEVELS, WellTable
from geodask.io.wells.heads import Head
from geodask.io.wells.logs import Logs
from geodask.io.wells.surveys import NO_DATUM, given_positions
from geodask.numerics.arrays import Array

BY_ITSELF = "its own positions"


class Placed(NamedTuple):
    rows: WellTable  # those that have a place, in the order of the depths
    depths: Array
    path: Trajectory
    how: str
    is_measured: bool = True  # if not, the depths are lengths along the readings, and no pick's can be compared
    spans: Array | None = None  # (reading, 2): the depths between which each holds, unless its neighbours tell


def place(logs: Logs, surveyed: Trajectory | None, head: Head) -> Placed:
    """Place one run of a well. Its survey comes first."""
    rows = logs.readings
    column = rows.column("md")
    has_plan = rows.lengths("x") is not None and rows.lengths("y") is not None
    is_depth_true = has_plan and not any(map(rows.column, LEVELS))
    if is_depth_true and not column and rows.column("depth") and (surveyed or head.datum):
        if not surveyed:
            raise InputError(f"{logs.path}: {AMBIGUOUS_DEPTH}")
        is_depth_true = False
    depths = rows.lengths("md" if column or is_depth_true else "depth")
    positions = given_positions(rows, head)
    if is_depth_true and (levels := rows.lengths("depth")) is not None:
        positions[:, 2] = levels
    if np.isnan(positions[:, :2]).all() and head.place and not surveyed:
        positions[:, :2] = head.place
    if np.isfinite(positions).all(axis=1).any() and (not surveyed or depths is None):
        return _by_its_own_positions(rows, depths, positions)
    if depths is None:
        lacks_datum = rows.column("tvd") and head.datum is None
        lacks_columns = (
            f"needs a column md; or from and to; or x, y and tvdss. Add it, or name it in {rows.stated.key}.columns."
        )
        raise InputError(f"{logs.path} {NO_DATUM if lacks_datum else lacks_columns}")
    rows, depths, order = _in_order(rows, depths + shift_of(logs, head))
    if surveyed:
        return Placed(rows, depths, surveyed, "its survey")
    return Placed(rows, depths, _vertical(logs, positions[order, :2], head), "vertical")


def shift_of(logs: Logs, head: Head) -> float:
    """Give what makes a log's depths the well's, whose survey and picks hang from the well's own datum."""
    if logs.readings.is_from_the_sea:
        return head.datum or 0.0
    own = head.ground if logs.datum is None else logs.datum
    return head.datum - own if logs.has_own_datum and head.datum is not None and own is not None else 0.0


def _vertical(logs: Logs, places: Array, head: Head) -> Trajectory:
    if not len(places := places[np.isfinite(places).all(axis=1)]):
        raise InputError(
            f"nothing says where the well of {logs.path} lies. Give it a row in wells.heads or a file in "
            "wells.surveys; if it goes by another name there, list that in wells.aliases."
        )
    if np.ptp(places, axis=0).max() > 1:
        raise InputError(f"{logs.path}: the well moves in plan, and has no true depths. Add a column tvdss.")
    if head.datum is None:
        raise InputError(f"{logs.path} {NO_DATUM}")
    return Trajectory.vertical(places[0, 0], places[0, 1], head.datum)


def _in_order(rows: WellTable, depths: Array) -> tuple[WellTable, Array, Array]:
    """Sort the readings by depth, and give their order too. Of two at one depth, the first is kept."""
    known = np.flatnonzero(np.isfinite(depths))
    order = known[np.unique(depths[known], return_index=True)[1]]
    return rows.take(order), depths[order], order


def _by_its_own_positions(rows: WellTable, depths: Array | None, positions: Array) -> Placed:
    whole = np.flatnonzero(np.isfinite(positions).all(axis=1))
    rows, positions = rows.take(whole), positions[whole]
    if is_measured := depths is not None and np.isfinite(depths[whole]).all():
        along = np.asarray(depths)[whole]
    else:
        is_upright = np.ptp(positions[:, :2], axis=0).max() < np.ptp(positions[:, 2])
        order = np.argsort(positions[:, 2], kind="stable") if is_upright else np.arange(len(positions))
        rows, positions = rows.take(order), positions[order]
        along = positions[0, 2] + np.r_[0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))]
    rows, along, order = _in_order(rows, along)
    return Placed(rows, along, Trajectory(along, positions[order]), BY_ITSELF, bool(is_measured))
