"""A well's path from its survey, which may start at a tie-in far below its head."""

import numpy as np

from geodask.errors import InputError, warn
from geodask.geometry.trajectories import Trajectory, minimum_curvature, through
from geodask.io.wells.columns import WellTable
from geodask.io.wells.heads import Head, datum_shown_by
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

NO_DATUM = "has no datum. Give wells.datum, or a column kb in wells.heads."
# In metres: how deep a well is surely vertical, how far a slot may lie from the head, and a miss that does not matter.
_CONDUCTOR, _TEMPLATE, _NEAR = 150.0, 100.0, 1.0
_SAME_DIRECTION = np.cos(np.radians(3))
_OTHER_UNIT = 2.0  # a ratio of lengths that no method of surveying explains


def measured_depths(stations: WellTable) -> Array:
    depths = stations.lengths("md" if stations.column("md") else "depth")
    return stations.lengths_in(stations.needed("md")) if depths is None else depths


def surveyed_datum(stations: WellTable) -> float | None:
    """Give the datum that a survey states, or that its first station shows."""
    if (shown := datum_shown_by(stations)) is not None or stations.is_from_the_sea or not stations.sign:
        return shown
    levels, start = stations.true_depths(None), measured_depths(stations)[0]
    is_shallow = start * METRES[stations.unit] < _CONDUCTOR
    return float(start - levels[0]) if is_shallow and levels is not None and np.isfinite(levels[0]) else None


def surveyed_path(stations: WellTable, head: Head, parent: Trajectory | None = None) -> Trajectory:
    """Follow a survey by minimum curvature, through its positions if it has any. Without angles, join those."""
    depths = measured_depths(stations) + (head.datum or 0) * stations.is_from_the_sea
    is_new = np.r_[True, np.diff(depths) != 0]  # two runs of a survey share their tie-in
    stations, depths = stations.take(is_new), depths[is_new]
    if np.any(wrong := ~(np.diff(depths, prepend=-np.inf) > 0)):
        raise InputError(f"{stations.take(wrong).place}: the measured depth is missing or does not rise. Correct it.")
    positions = _from_the_head(stations, depths, given_positions(stations, head), head)
    inclinations, azimuths = stations.degrees("inclination"), stations.degrees("azimuth")
    if inclinations is None or azimuths is None:
        path = _joined(stations, depths, positions, head)
    else:
        azimuths = np.where(inclinations == 0, np.nan_to_num(azimuths), azimuths)
        if np.any(wrong := ~((inclinations >= 0) & (inclinations < 180) & (np.abs(azimuths) <= 360))):
            raise InputError(
                f"{stations.take(wrong).place}: inclination is 0 to 180 and azimuth 0 to 360 degrees. Correct it."
            )
        path = minimum_curvature(depths, inclinations, azimuths)
        _check_lengths(stations, path.at(depths), positions)
        if np.any(lacking := np.isnan(positions).all(axis=0)):
            first = through(path, depths, positions).positions[0]
            first[lacking] = np.nan
            above = parent or _from_the_top(stations, depths[0], inclinations[0], azimuths[0], first, head)
            positions[0, lacking] = above.at(depths[:1])[0, lacking]
            parent = above if lacking.all() else parent
        path = through(path, depths, positions)
    return path.below(parent) if parent else path


def given_positions(rows: WellTable, head: Head) -> Array:
    """Give (row, 3), with NaN for what the table does not tell."""
    columns = [rows.lengths("x"), rows.lengths("y"), rows.true_depths(head.datum)]
    for axis, role in enumerate(("dx", "dy")):
        if columns[axis] is None and head.place and (offsets := rows.lengths(role)) is not None:
            columns[axis] = head.place[axis] + offsets
    return np.column_stack([np.full(len(rows.lines), np.nan) if values is None else values for values in columns])


def _from_the_head(stations: WellTable, depths: Array, positions: Array, head: Head) -> Array:
    """Columns such as East and North may be offsets. A survey's first station is within reach of its head."""
    reach = abs(depths[0]) + _TEMPLATE / METRES[stations.unit]
    if not head.place or not (gap := np.hypot(*(positions[0, :2] - head.place))) > reach:
        return positions
    if np.hypot(*positions[0, :2]) > reach:
        raise InputError(
            f"{stations.place}: the survey starts {gap:.0f} from the head in wells.heads, at a measured depth of "
            f"{depths[0]:g}. Give both in the same coordinates, or state {stations.stated.key}.map_unit."
        )
    return np.asarray(positions + np.r_[head.place, 0])


def _joined(stations: WellTable, depths: Array, positions: Array, head: Head) -> Trajectory:
    if not np.any(whole := np.isfinite(positions).all(axis=1)):
        lacks_datum = stations.column("tvd") and head.datum is None
        lacks_columns = (
            f"needs inclination and azimuth, or x, y and tvd or z. Add or name them in {stations.stated.key}."
        )
        raise InputError(f"{stations.table.path}: the survey {NO_DATUM if lacks_datum else lacks_columns}")
    length = np.linalg.norm(np.diff(positions[whole], axis=0), axis=1).sum()
    _check_ratio(stations, "length", float(np.ptp(depths[whole])), float(length))
    return Trajectory(depths[whole], positions[whole])


def _check_lengths(stations: WellTable, arcs: Array, positions: Array) -> None:
    """Hold the stated positions against the angles, by distances, which no choice of north changes."""
    for axes, what in ((slice(0, 2), "reach"), (slice(2, 3), "descent")):
        if len(known := np.flatnonzero(np.isfinite(positions[:, axes]).all(axis=1))) > 1:
            moves = (np.linalg.norm(own[known, axes] - own[known[0], axes], axis=1).max() for own in (arcs, positions))
            _check_ratio(stations, what, *moves)


def _check_ratio(stations: WellTable, what: str, measured: float, stated: float) -> None:
    low, high = sorted((measured, stated))
    if high > _OTHER_UNIT * low and (high - low) * METRES[stations.unit] > _TEMPLATE:
        raise InputError(
            f"{stations.place}: the well's {what} is {measured:.0f} by its measured depths, and {stated:.0f} by its "
            "positions. If one is in feet, put that in its column's name, as in TVD (ft)."
        )


def _from_the_top(
    stations: WellTable, depth: float, inclination: float, azimuth: float, first: Array, head: Head
) -> Trajectory:
    """Above its first station a well is one arc from the vertical, if that fits what is known of the station."""
    if np.isnan(first[:2]).any() and head.place is None:
        raise InputError(f"{stations.table.path} has no coordinates. Give the well its x and y in wells.heads.")
    if np.isnan(first[2]) and head.datum is None:
        raise InputError(f"{stations.table.path} {NO_DATUM}")
    start = np.r_[head.place or first[:2], first[2] - depth if head.datum is None else -head.datum]
    if depth <= 0:
        return Trajectory.vertical(start[0], start[1], -start[2])
    arc = minimum_curvature(np.array([0, depth]), np.array([0, inclination]), np.full(2, azimuth))
    near, end = _NEAR / METRES[stations.unit], arc.at(np.array([depth]))[0]
    # What the hole has lost in depth by leaning: by the arc, by its stated depth, and by its stated offset.
    lost, offset = depth - end[2], np.hypot(*(first - start)[:2])
    by_offset = lost * (offset / np.hypot(*end[:2])) ** 2 if lost > near else offset**2 / (2 * depth) + lost
    by_depth = depth - (first - start)[2]
    if np.nanmax([0, abs(by_depth - lost), abs(by_offset - lost)]) > max(near, 0.02 * lost):
        lacks = "TVD" if np.isnan(first[2]) else "offsets"
        raise InputError(
            f"{stations.place}: the survey starts at a tie-in, {depth:g} along the hole, and lacks its {lacks}. Add "
            "columns tvd, dx and dy, filled in on this row at least; or name its parent in wells.sidetracks."
        )
    if lost > near and np.isnan(first).all():
        warn(
            f"{stations.place}: the survey starts {depth:g} along the hole, at {inclination:g}°, and the well is taken "
            "as one arc above that. Give this row's tvd, dx and dy, or name its parent in wells.sidetracks."
        )
    above = arc.depths <= depth
    return Trajectory(arc.depths[above], arc.positions[above] + start)


def kicks_off_from(stations: WellTable, parent: Trajectory) -> bool:
    """Tell whether a survey starts on another well's path, in that well's direction."""
    depth, tilts, turns = measured_depths(stations)[0], stations.degrees("inclination"), stations.degrees("azimuth")
    if tilts is None or turns is None or not _CONDUCTOR / METRES[stations.unit] < depth <= parent.depths[-1]:
        return False
    own = minimum_curvature(np.zeros(1), tilts[:1], np.nan_to_num(turns[:1])).direction(0)
    return bool(own @ parent.direction(depth) > _SAME_DIRECTION)
