"""Where a well meets the horizons, and between which of them each stretch of it lies.

Horizons are numbered from the top. Interval k lies just below horizon k, so −1 is above them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geodask.geometry.trajectories import Trajectory
from geodask.numerics.arrays import Array

# A flatter well can leave a zone through its top, and a jump between zones is then a fault.
FLAT = 60.0
# A blank shorter than this along the hole is a gap in the log, even in a flat well.
_SHORT = 2.0
# The path this far before and after a pick tells which way the well crosses the horizon.
_TELLING_LENGTH = 30.0

# From a horizon's number and positions (n, 3) to how far below it they are thought to lie, or NaN.
Guide = Callable[[int, Array], Array]


def _no_guide(horizon: int, positions: Array) -> Array:
    return np.full(len(positions), np.nan)


class Kind(Enum):
    PLAIN = "used"
    ERODED = "eroded: used, as the top of what is left"
    PINCHED = "a zone is missing here: used"
    FAULTED = "at a fault: bounds the logs, and ties no horizon"
    UNREACHED = "not reached or not logged: ties no horizon"
    UNUSED = "switched off in its file: not used"
    REPEATED = "repeated at one place: the first is used"
    UNPLACED = "has no position: not used"
    OUTSIDE = "outside the maps: not used"
    UNTIED = "std is 0: not tied"

    @property
    def lies_on_its_horizon(self) -> bool:
        return self in (Kind.PLAIN, Kind.ERODED, Kind.PINCHED, Kind.UNTIED)


@dataclass(frozen=True, eq=False)
class Pick:
    well: str
    horizon: int
    depth: float  # measured; NaN for a well with no path
    position: Array
    kind: Kind = Kind.PLAIN


class Stretches(NamedTuple):
    """From each measured depth to the next, the well lies in one of the intervals from `highest` to `lowest`."""

    starts: Array
    highest: Array
    lowest: Array

    @classmethod
    def of(cls, rows: Sequence[tuple[float, int, int]]) -> "Stretches":
        return cls(*map(np.array, zip(*rows, strict=True)))

    def at(self, depths: Array) -> tuple[Array, Array]:
        rows = np.searchsorted(self.starts, depths, side="right") - 1
        return self.highest[rows], self.lowest[rows]


def stretches_between(
    picks: Sequence[Pick], path: Trajectory, horizons: int, exits: Array, first_reading: float, guide: Guide = _no_guide
) -> Stretches:
    """Divide a well at its picks. `exits` are the measured depths of other surfaces, known to lie outside the zones."""
    picks = [pick for pick in picks if np.isfinite(pick.depth) and pick.kind is not Kind.UNUSED]
    picks.sort(key=lambda pick: (pick.depth, pick.kind is not Kind.UNREACHED))
    if not picks:  # if its logs were picked, and no horizon was found, the zones are missing
        return Stretches.of([(-np.inf, -1, -1 if np.any(exits > first_reading) else horizons - 1)])
    starts_below = _is_crossed_upward(picks[0], path, guide)
    rows, interval = [(-np.inf, -1, horizons - 1 if starts_below else picks[0].horizon - 1)], -1
    for pick, following in zip(picks, [*picks[1:], None], strict=True):
        goes_deeper = following is not None and following.horizon > pick.horizon
        is_flat = pick.kind is Kind.PLAIN and path.inclination(pick.depth) > FLAT
        comes_out = starts_below if pick is picks[0] else is_flat and interval == pick.horizon and not goes_deeper
        interval = pick.horizon - comes_out
        # A horizon that was not picked may lie anywhere before the next one that was.
        lowest = following.horizon - 1 if following and goes_deeper else interval
        if following is None and not comes_out and path.inclination(pick.depth) <= FLAT:
            lowest = horizons - 1
        if pick.kind is Kind.UNREACHED:
            interval = lowest = -1
        rows.append((pick.depth, interval, lowest))
        later = exits[(exits > pick.depth) & (exits < (following.depth if following else np.inf))]
        if len(later) and not goes_deeper:
            rows[-1] = (pick.depth, interval, max(interval, min(lowest, horizons - 2)))
            interval = -1
            rows.append((later.min(), -1, -1))
    return Stretches.of(rows)


def _is_crossed_upward(pick: Pick, path: Trajectory, guide: Guide) -> bool:
    if pick.kind is not Kind.PLAIN or path.inclination(pick.depth) <= FLAT:
        return False
    ends = path.at(pick.depth + np.array([-_TELLING_LENGTH, _TELLING_LENGTH]))
    below = guide(pick.horizon, ends)
    before, after = below if np.isfinite(below).all() else ends[:, 2]
    return bool(after < before)


class ZoneCodes(NamedTuple):
    spans: dict[float, tuple[int, int]]  # each zone's top and base, by its code, from the top down
    is_blank_outside: bool  # the logs have no code for the rock around the zones
    is_ordered: bool = True  # the codes were chosen, so they may run in the order of the rocks

    def side_of(self, code: float) -> int:
        """Give −1 for a code of the rock above all the zones, 1 for that below, and 0 if it does not tell."""
        codes = np.array(list(self.spans))
        direction = np.sign(np.diff(codes)) if len(codes) > 1 else np.ones(1)
        if not self.is_ordered or np.ptp(direction) or not np.isfinite(code) or codes.min() < code < codes.max():
            return 0
        return int(np.sign(code - codes[0]) * direction[0])

    def only_way_out(self, zone: tuple[int, int], code: float) -> int:
        """Give the one side of a zone that no other adjoins, if the code of the rock outside allows it; or else 0."""
        tops, bases = zip(*self.spans.values(), strict=True)
        side = int(zone[1] not in tops) - int(zone[0] not in bases)
        return side if self.side_of(code) in (0, side) else 0


def read_zone_log(
    well: str,
    path: Trajectory,
    depths: Array,
    codes: Array,
    zones: ZoneCodes,
    guide: Guide = _no_guide,
    step: float | None = None,
) -> tuple[list[Pick], Stretches]:
    """Find the picks in a zone log: halfway between two readings of different codes, unless a gap hides them."""
    if step is None:
        step = float(np.median(np.diff(depths))) if len(depths) > 1 else 0.0
    if zones.is_blank_outside:
        codes = _with_blanks_outside(path, depths, codes, zones)
    depths, codes = depths[~np.isnan(codes)], codes[~np.isnan(codes)]
    if not len(codes):
        return [], Stretches.of([(-np.inf, -1, max(base for _, base in zones.spans.values()))])

    def row(depth: float, code: float) -> tuple[float, int, int]:
        top, base = zones.spans.get(code, (-1, 0))
        return depth, top, base - 1

    picks, rows = [], [(-np.inf, -1, -1), row(depths[0] - step / 2, codes[0])]
    for last in np.flatnonzero(codes[1:] != codes[:-1]):
        depth = float(depths[last : last + 2].mean())
        is_hidden = depths[last + 1] - depths[last] > max(4 * step, 2.0)
        if is_hidden:
            rows.append((depths[last] + step / 2, -1, -1))
        rows.append(row(depths[last + 1] - step / 2 if is_hidden else depth, codes[last + 1]))
        is_flat = path.inclination(depth) > FLAT
        position = path.at(np.array([depth]))[0]
        nearer = _nearer_side(zones.spans.get(codes[last]) or zones.spans.get(codes[last + 1]), position, guide)
        crossed, kind = _crossing(codes[last], codes[last + 1], codes[0], zones, is_flat, nearer)
        picks += [Pick(well, each, depth, position, Kind.UNREACHED if is_hidden else kind) for each in crossed]
    return picks, Stretches.of([*rows, (depths[-1] + step / 2, -1, -1)])


def _with_blanks_outside(path: Trajectory, depths: Array, codes: Array, zones: ZoneCodes) -> Array:
    """A blank becomes the code infinity, unless the well cannot have left the zones there: then it is a gap."""
    filled, known = np.nan_to_num(codes, nan=np.inf), np.flatnonzero(np.isfinite(codes))
    for place in np.flatnonzero(np.diff(known) > 1):
        last, first = known[place : place + 2]
        follows = codes[last] == codes[first] or zones.spans[codes[last]][1] == zones.spans[codes[first]][0]
        if follows and (depths[first] - depths[last] < _SHORT or path.inclination(depths[last]) <= FLAT):
            filled[last + 1 : first] = np.nan
    return filled


def _nearer_side(zone: tuple[int, int] | None, position: Array, guide: Guide) -> int:
    """Give −1 where a zone's top seems the nearer, 1 for its base, and 0 if nothing tells."""
    top, base = (abs(guide(horizon, position[None])[0]) for horizon in zone) if zone else (np.nan, np.nan)
    return int(top > base) - int(top < base)


def _crossing(old: float, new: float, first: float, zones: ZoneCodes, is_flat: bool, nearer: int) -> tuple[range, Kind]:
    """Give the horizons at a change of code. `first` is the code in which the log began.

    One code may stand for the rock both above and below, so for a flat well the maps have a say, unless the zone
    has one way out. They come second, since they may miss by more than the zone is thick.
    """
    if old not in zones.spans and new not in zones.spans:
        return range(0), Kind.PLAIN
    spans = list(zones.spans.values())

    def outside(code: float, zone: tuple[int, int], side: int) -> tuple[int, int]:
        """A code that is known to lie beyond all the zones has the outermost horizon, and any other the zone's own."""
        level = (spans[0][0], spans[-1][1])[side > 0] if zones.side_of(code) == side else zone[side > 0]
        return (level, len(spans) + level + 1) if side > 0 else (-1, level)

    if old not in zones.spans:
        after = zones.spans[new]
        side = zones.only_way_out(after, old) or nearer or zones.side_of(old) or -1
        before = outside(old, after, side if is_flat else -1)
    else:
        before = zones.spans[old]
        side = zones.only_way_out(before, new) or nearer or zones.side_of(new) or (-1 if new == first else 1)
        after = zones.spans.get(new) or outside(new, before, side if is_flat else 1)
    goes_down = before[0] < after[0]
    crossed = range(before[1], after[0] + 1) if goes_down else range(after[1], before[0] + 1)
    if (is_flat and len(crossed) > 1) or not (is_flat or goes_down):
        return crossed, Kind.FAULTED
    return crossed, Kind.PINCHED if len(crossed) > 1 else Kind.PLAIN


def without_repeats(picks: Sequence[Pick], reach: float) -> list[Pick]:
    """A horizon has one depth at a place, so of two picks within `reach` in plan only the first can tie it."""
    marked: list[Pick] = []
    kept: dict[int, list[Array]] = {}
    for pick in picks:
        earlier = kept.setdefault(pick.horizon, [])
        if pick.kind.lies_on_its_horizon:
            if earlier and np.hypot(*(np.array(earlier) - pick.position[:2]).T).min() < reach:
                pick = replace(pick, kind=Kind.REPEATED)
            else:
                earlier.append(pick.position[:2])
        marked.append(pick)
    return marked


def out_of_order(picks: Sequence[Pick], reach: float) -> tuple[Pick, Pick] | None:
    """Give two of one well's picks at one place, of which the upper horizon's is the deeper."""
    used = sorted((pick for pick in picks if pick.kind.lies_on_its_horizon), key=lambda pick: pick.horizon)
    for upper, lower in pairwise(used):
        gap = lower.position - upper.position
        if upper.horizon < lower.horizon and gap[2] < -max(0.01, np.hypot(*gap[:2])) and np.hypot(*gap[:2]) < reach:
            return upper, lower
    return None
