"""Blocking: from logs along a well to the cells of proportional layers.

The well is cut into short pieces, each in one cell. A log is constant around each reading, so a cell's mean over its
pieces is the mean by length, and a vertical well keeps its pore thickness.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from geodask.geometry.picks import Pick, Stretches
from geodask.geometry.trajectories import Trajectory
from geodask.numerics.arrays import Array

_PIECES_IN_A_LAYER, _MOST_PIECES = 24, 200_000
# A reading stands for the log this many usual steps to either side, at most.
_REACH = 1.5
# A cell that a well only clips, by less than this share of its height, would get a value that is no cell's.
_CLIPPED = 0.25
# Without a base pick, a well is taken to be in its zone this many thicknesses past the mean base.
_PATIENCE = 0.15


class Zone(NamedTuple):
    top: int  # the numbers of its horizons
    base: int
    layers: int


class Pieces(NamedTuple):
    """The short lengths of one well that lie in a zone, each within one cell and one reading of the log."""

    readings: Array  # the row of the log
    lengths: Array
    zones: Array
    cells: Array  # (piece, 3), with the layer counted from its zone's top
    heights: Array  # of those cells
    positions: Array  # (piece, 3), on the map


class Layering(Protocol):
    """Where the zones and their cells lie. Points are in map coordinates."""

    @property
    def zones(self) -> Sequence[Zone]: ...

    def horizons_at(self, points: Array) -> Array:
        """Give the horizons' depths, as (horizon, point)."""

    def are_by_faults(self, points: Array) -> Array:
        """Flag the points that the horizons may put on the wrong side of one."""

    def mean_thickness(self, zone: Zone) -> float: ...

    def cells_at(self, points: Array, zone: Zone, shares: Array) -> tuple[Array, Array]:
        """Give the cells so far down a zone, and their shares of its thickness. One that does not count has 0."""


def cut_into_pieces(
    path: Trajectory, spans: Array, picks: Sequence[Pick], stretches: Stretches, layering: Layering
) -> Pieces:
    """Cut a well's log into pieces, and find the cell of each. `spans` are the depths between which each row holds."""
    rows, depths, lengths = _coarse_pieces(spans, stretches)
    zone_of = _zones_along(path, depths, picks, stretches, layering)[0]
    # A zone may begin within a coarse piece, so the neighbours of those in a zone are cut finely too.
    near = np.convolve(np.pad(zone_of >= 0, 1), np.ones(3), "valid") > 0
    thinnest = min(layering.mean_thickness(zone) / zone.layers for zone in layering.zones)
    step = max(thinnest / _PIECES_IN_A_LAYER, lengths[near].sum() / _MOST_PIECES, 1e-3)
    rows, depths, lengths = _subdivided(rows[near], depths[near], lengths[near], step)
    zone_of, horizons = _zones_along(path, depths, picks, stretches, layering)
    positions, cells, heights = path.at(depths), np.zeros((len(depths), 3), dtype=np.int64), np.zeros(len(depths))
    for number, zone in enumerate(layering.zones):
        inside = np.flatnonzero(zone_of == number)
        for passage in np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1) if len(inside) else ():
            thickness = np.maximum(horizons[zone.base, passage] - horizons[zone.top, passage], 1e-3)
            shares = (positions[passage, 2] - horizons[zone.top, passage]) / thickness
            # Where the maps put the well outside a zone that its picks put it in, the zone is stretched to hold it.
            telling = (
                shares if np.all(is_doubtful := layering.are_by_faults(positions[passage])) else shares[~is_doubtful]
            )
            low, high = min(telling.min(), 0), max(telling.max(), 1)
            shares = shares.clip(low, high)
            cells[passage], parts = layering.cells_at(positions[passage], zone, (shares - low) / (high - low))
            heights[passage] = thickness * (high - low) * parts
    return Pieces(*(array[heights > 0] for array in (rows, lengths, zone_of, cells, heights, positions)))


def spans_around(readings: Array) -> Array:
    """Give the length that each reading stands for, as (reading, 2). `readings` are measured depths, which rise."""
    gaps = np.diff(readings) if len(readings) > 1 else np.ones(1)
    usual = float(np.median(gaps))
    halves = np.r_[usual, np.where(gaps > 2 * _REACH * usual, usual, gaps)[: len(readings) - 1], usual] / 2
    return np.column_stack([readings - halves[:-1], readings + halves[1:]])


def _coarse_pieces(spans: Array, stretches: Stretches) -> tuple[Array, Array, Array]:
    """Give the row, middle and length of the log around each reading, cut again at the picks."""
    starts, stops = spans.T
    cuts = stretches.starts[(stretches.starts > starts[0]) & (stretches.starts < stops[-1])]
    edges = np.unique(np.round(np.r_[starts, stops, cuts], 7))
    middles = (edges[1:] + edges[:-1]) / 2
    rows = np.maximum(np.searchsorted(starts, middles, side="right") - 1, 0)
    is_logged = middles < stops[rows]
    return rows[is_logged], middles[is_logged], np.diff(edges)[is_logged]


def _subdivided(rows: Array, middles: Array, lengths: Array, step: float) -> tuple[Array, Array, Array]:
    counts = np.ceil(lengths / step).astype(np.int64)
    parents = np.repeat(np.arange(len(rows)), counts)
    place_in_parent = np.arange(len(parents)) - (np.cumsum(counts) - counts)[parents]
    shares = (place_in_parent + 0.5) / counts[parents] - 0.5
    return rows[parents], middles[parents] + shares * lengths[parents], (lengths / counts)[parents]


def _own_horizons(positions: Array, depths: Array, picks: Sequence[Pick], layering: Layering) -> Array:
    """Give the mean horizons along a well, moved to its own picks. One that it lacks moves as the nearest picked."""
    misses = {}
    for number in {pick.horizon for pick in picks if pick.kind.lies_on_its_horizon}:
        own = sorted((p for p in picks if p.horizon == number and p.kind.lies_on_its_horizon), key=lambda p: p.depth)
        places = np.array([pick.position for pick in own])
        gaps, along = places[:, 2] - layering.horizons_at(places)[number], np.array([pick.depth for pick in own])
        if np.any(known := np.isfinite(gaps + along)):
            misses[number] = np.interp(depths, along[known], gaps[known])
    horizons = layering.horizons_at(positions)
    for number in range(len(horizons)) if misses else ():
        above, below = (min(side, key=lambda n: abs(n - number), default=None) for side in _sides(misses, number))
        horizons[number] += np.mean([misses[n] for n in (above, below) if n is not None], axis=0)
    return np.maximum.accumulate(horizons, axis=0)


def _sides(picked: dict[int, Array], number: int) -> tuple[list[int], list[int]]:
    return [other for other in picked if other <= number], [other for other in picked if other >= number]


def _zones_along(
    path: Trajectory, depths: Array, picks: Sequence[Pick], stretches: Stretches, layering: Layering
) -> tuple[Array, Array]:
    """Give the zone at each measured depth, or −1; and the well's own horizons there."""
    positions = path.at(depths)
    horizons = _own_horizons(positions, depths, picks, layering)
    highest, lowest = stretches.at(depths)
    reached = positions[:, 2] >= horizons
    reached[-1] &= (highest < 0) | (positions[:, 2] >= horizons[-1] + _PATIENCE * (horizons[-1] - horizons[-2]))
    intervals, zone_of = np.clip(reached.sum(axis=0) - 1, highest, lowest), np.full(len(depths), -1)
    for number, zone in enumerate(layering.zones):
        zone_of[(intervals >= zone.top) & (intervals < zone.base) & np.isfinite(horizons).all(axis=0)] = number
    return zone_of, horizons


class Blocked(NamedTuple):
    cells: Array
    values: Array
    shares: Array  # the logged length over the cell's height, and 1 at most
    positions: Array
    pieces: Array  # the first in each cell
    masses: Array  # of each piece, as its part of its cell's share


class BlockedLog(NamedTuple):
    blocked: Blocked
    wells: Array  # the name of each cell's
    lines: Array
    heights: Array
    readings: Array  # the pieces' values


def block(pieces: Pieces, wells: Array, values: Array, weights: Array, *, is_categorical: bool) -> Blocked:
    """Give each cell the category with the most length in it, or else the mean by length times `weights`."""
    cells, first, groups = np.unique(pieces.cells, axis=0, return_index=True, return_inverse=True)
    lengths = np.bincount(groups, pieces.lengths)
    if is_categorical:
        codes, classes = np.unique(values, return_inverse=True)
        tallies = np.bincount(groups * len(codes) + classes, pieces.lengths, len(cells) * len(codes))
        blocked = codes[np.round(tallies, 6).reshape(len(cells), -1).argmax(axis=1)]
    else:
        masses = pieces.lengths * np.maximum(weights, 1e-9)
        # Taken about the first, so that equal values stay exactly as they are.
        departures = values - values[first][groups]
        blocked = values[first] + np.bincount(groups, masses * departures) / np.bincount(groups, masses)
    positions = np.column_stack([np.bincount(groups, pieces.lengths * along) / lengths for along in pieces.positions.T])
    shares = np.minimum(np.bincount(groups, pieces.lengths / pieces.heights), 1)
    # Clipped cells are dropped, but a well keeps its longest in each layer.
    layer_of_a_well = np.unique(np.column_stack([wells[first], cells[:, 2]]), axis=0, return_inverse=True)[1]
    longest = np.zeros(len(cells))
    np.maximum.at(longest, layer_of_a_well, shares)
    kept = (shares >= _CLIPPED) | (shares == longest[layer_of_a_well])
    masses = (shares * kept / lengths)[groups] * pieces.lengths
    return Blocked(cells[kept], blocked[kept], shares[kept], positions[kept], first[kept], masses)
