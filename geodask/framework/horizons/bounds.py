"""Where a well runs on between its picks, the horizons above it must stay above, and those below it below."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodask.errors import InputError, warn
from geodask.framework.wells.well import Well
from geodask.geometry.picks import Kind, Pick
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array
from geodask.simulation.tying import Tying

_MOST = 2500
_LOOKS = 8  # at a well between two bounds, for the place where it comes nearest
# In deviations: a bound that is never met; one that is hard to believe; and, if beyond so many metres too, a slip.
_SAFE, _STRAINED, _FAR_OFF, _LEAST_SLIP = 4.5, 4.0, 8.0, 20.0


class Bounds(NamedTuple):
    depths: Array  # measured
    points: Array  # in the grid's frame
    wells: Array
    horizons: Array
    sides: Array  # 1 where the horizon lies below the point, and −1 where above
    are_sure: Array  # outside the zones, a log may not tell above from below

    def where(self, rows: Array) -> "Bounds":
        return Bounds(*(each[rows] for each in self))


_NONE = Bounds(np.empty(0), np.empty((0, 3)), *(np.empty(0, dtype=kind) for kind in (str, int, int, bool)))


class _Passage(NamedTuple):
    start: float
    stop: float
    horizon: int
    side: int
    is_sure: bool


def bounds_along(
    wells: Sequence[Well],
    picks: Sequence[Pick],
    frame: Frame,
    cell: float,
    means: Callable[[Array], Array],
    count: int,
    most_room: float,
) -> Bounds:
    """Give the tightest in each half of a cell. `means` gives (horizon, point), with NaN off the maps."""
    found, details = [_NONE], [np.empty((0, 3))]
    tied = [
        np.reshape([p.position[:2] for p in picks if p.horizon == n and p.kind.lies_on_its_horizon], (-1, 2))
        for n in range(count)
    ]
    for well in wells:
        own, path = [pick for pick in picks if pick.well == well.name], well.placed.path if well.placed else well.path
        faults = np.reshape([pick.position[:2] for pick in own if pick.kind is Kind.FAULTED], (-1, 2))
        faults = faults[np.isfinite(faults[:, 0])]
        for start, stop, horizon, side, is_sure in _passages(well, own, count) if path else ():
            assert path is not None
            depths = np.linspace(start, stop, 2 + min(int((stop - start) * 2 * _LOOKS / cell), 20_000))
            points = frame.from_map(path.at(depths))
            travelled = np.r_[0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))]
            kept = np.flatnonzero(KDTree(np.vstack([tied[horizon], faults])).query(points[:, :2])[0] > cell / 8)
            if len(kept):
                room = side * (means(points[kept, :2])[horizon] - points[kept, 2])
                kept, room = kept[room < most_room], room[room < most_room]
                own_keys = (np.full(len(kept), each) for each in (well.name, horizon, side, is_sure))
                found.append(Bounds(depths[kept], points[kept], *own_keys))
                # The places next to a fault count on their own, since they tell where it is.
                is_next = KDTree(faults).query(points[kept, :2])[0] < cell * (1 / 8 + 1 / 2 / _LOOKS)
                details.append(np.column_stack([room, travelled[kept], len(found) + is_next / 2]))
    room, travelled, passages = np.concatenate(details).T
    order, step = np.argsort(room, kind="stable"), cell / 2
    while True:
        tightest = order[np.unique(np.column_stack([passages, travelled // step])[order], axis=0, return_index=True)[1]]
        if len(tightest) <= max(_MOST, 2 * len(found)):
            return Bounds(*map(np.concatenate, zip(*found, strict=True))).where(tightest)
        step *= 1.3


def _passages(well: Well, picks: Sequence[Pick], count: int) -> Iterator[_Passage]:
    if not (well.stretches and (along := well.placed or well.path)) or len(along.depths) < 3:
        return
    starts, highest, lowest = well.stretches
    ends = np.clip(np.r_[starts, np.inf], along.depths[0], along.depths[-1])
    for row, (start, stop) in enumerate(pairwise(ends)):
        if stop <= start:
            continue
        if highest[row] >= 0:
            # Where the next zone pinches out, the horizon beyond it is the one that holds.
            for horizon in {highest[row] - 1, highest[row], lowest[row] + 1, lowest[row] + 2} & set(range(count)):
                yield _Passage(start, stop, horizon, -1 if horizon <= highest[row] else 1, True)
        elif lowest[row] < 0:
            beside = [(end, other) for end, other in ((start, row - 1), (stop, row + 1)) if 0 <= other < len(starts)]
            crossed = {
                (pick.horizon, 1 if pick.horizon <= highest[other] else -1)
                for end, other in beside
                for pick in picks
                if abs(pick.depth - end) < 1e-3 and highest[other] >= 0 and pick.kind is not Kind.UNREACHED
            }
            if len({side for _, side in crossed}) == 1:
                yield _Passage(start, stop, *(min if min(crossed)[1] > 0 else max)(crossed), False)


def that_matter(bounds: Bounds, tying: Tying, numbers: Array) -> Array:
    """Flag those that some realization might break. `numbers` (number, n) span what the movement may draw."""
    rooms, deviations = tying.room(numbers)
    usual, doubt = np.median(rooms, axis=1), 2 if any(each.posterior for each in tying.sources) else 1
    can_move = (deviations > 1.5 * tying.play) | (np.ptp(rooms, axis=1) > tying.play)
    is_believed = bounds.are_sure | (usual > -_STRAINED * deviations)
    return can_move & is_believed & (rooms.min(axis=1) < _SAFE * doubt * deviations)


def check_bounds(bounds: Bounds, tying: Tying, names: Sequence[str], metre: float) -> None:
    rooms, deviations = tying.room(tying.numbers(None)[:, :1])
    scores = -rooms[:, 0] / deviations * (-rooms[:, 0] > 2 * metre)
    if not len(scores) or scores.max() < _STRAINED:
        return
    row = scores.argmax()
    found = (
        f"at {bounds.depths[row]:.0f} along it, {bounds.wells[row]} has {names[bounds.horizons[row]]} "
        f"{'below' if bounds.sides[row] > 0 else 'above'} it, which the maps and picks put {-rooms[row, 0]:.1f} "
        f"on its other side: {scores[row]:.0f} times their error."
    )
    remedy = "Add any pick or fault that is missing there, or give a larger std."
    if scores[row] > _FAR_OFF and -rooms[row, 0] > _LEAST_SLIP * metre:
        raise InputError(f"wells: {found} {remedy}")
    warn(f"wells: {found} The horizon is bent to it. {remedy}")
