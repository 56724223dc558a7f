"""A field's faults in plan: which columns they part, and the blocks between them.

A fault stands upright at its trace. `positions` have one number for each: how far to its left it has been moved.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from geodask.geometry.maps import corners_around
from geodask.geometry.traces import Trace
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.numerics.once import Once

_SLIVER = 4  # columns, that are no block of their own


class Junction(NamedTuple):
    """One half of a fault ends against another, and does not go on beyond that."""

    end: int  # 0 for its first, and 1 for its last
    host: int
    side: int  # of the host: 1 for its left, and −1 for its right


@dataclass(frozen=True, eq=False)
class Fault:
    trace: Trace
    heaves: Array  # at its vertices: the width of the strip in which a dipping fault leaves no rock
    play: float = 0.0  # the most that it may be moved
    junctions: Sequence[Junction] = ()


class Beside(NamedTuple):
    """Some points, as one fault sees them."""

    rows: Array
    along: Array
    across: Array
    of_hosts: list[tuple[Junction, Array, Array]]  # each point's `across`, and whether it is by that half

    def is_within_hosts(self, positions: Array) -> Array:
        """`positions` may have a second axis, which then comes first."""
        flags = np.ones((*positions.shape[1:], len(self.rows)), dtype=bool)
        for junction, across, applies in self.of_hosts:
            flags &= ~applies | ((across > positions[junction.host, ..., None]) == (junction.side > 0))
        return flags


class Faces(NamedTuple):
    """The pairs of neighbouring columns that faults part. One of a pair may lie just outside the grid."""

    faults: Array
    columns: Array  # (2, face, 2), as x and y
    along: Array
    across: Array  # (2, face): of the two centres, from where the fault now is

    def where(self, rows: Array) -> "Faces":
        return Faces(self.faults[rows], self.columns[:, rows], self.along[rows], self.across[:, rows])

    def within(self, flags: Array) -> "Faces":
        return self.where(np.logical_and(*values_in(flags, self.columns, False)))

    def on_lattice(self, shape: Sequence[int], values: Array | bool = True, otherwise: float | bool = False) -> Array:
        """Give (y, x, 2): for each column, its face toward the next along x, and that along y."""
        found, (first, second) = np.full((*shape, 2), otherwise), self.columns
        inside = values_in(np.ones(shape, dtype=bool), self.columns, False).all(axis=0)
        places = (first[inside, 1], first[inside, 0], (second - first)[inside, 1])
        np.maximum.at(found, places, np.broadcast_to(values, len(first))[inside])
        return found

    def extrapolate(self, values: Array) -> tuple[Array, Array]:
        """Give each side's value at the fault, and its slope across that, as (2, face)."""
        steps, own = np.diff(self.columns, axis=0)[0], values_in(values, self.columns, np.nan)
        farther = self.columns + np.array([-steps, steps])
        is_cut = self.on_lattice(values.shape)
        is_barred = np.where(
            steps[:, 0],
            *(values_in(is_cut[..., axis], np.array([farther[0], self.columns[1]]), True) for axis in (0, 1)),
        )
        with np.errstate(invalid="ignore"):
            rises = np.nan_to_num(np.where(is_barred, 0, own - values_in(values, farther, np.nan)), posinf=0, neginf=0)
        slopes = rises / (self.across[::-1] - self.across)
        return own - slopes * self.across, slopes


def values_in(values: Array, columns: Array, beyond: float | bool) -> Array:
    """Read a map (y, x) at columns (..., 2), which may lie outside it."""
    x, y = columns[..., 0], columns[..., 1]
    is_inside = (x >= 0) & (x < values.shape[1]) & (y >= 0) & (y < values.shape[0])
    return np.where(is_inside, values[y * is_inside, x * is_inside], beyond)


def label_joined(flags: Array, is_cut: Array) -> Array:
    """Number the groups of flagged columns from 1, as they are joined side by side through faces that are not cut."""
    doubled = np.zeros(2 * np.array(flags.shape), dtype=bool)
    doubled[::2, ::2], doubled[::2, 1::2], doubled[1::2, ::2] = flags, flags & ~is_cut[..., 0], flags & ~is_cut[..., 1]
    return ndimage.label(doubled)[0][::2, ::2]


def nearest_of(values: Array, is_known: Array) -> Array:
    return values[tuple(ndimage.distance_transform_edt(~is_known, return_distances=False, return_indices=True))]


Links = list[tuple[Beside, Beside]]  # for each fault, both ends of the pairs of points that it may part


@dataclass(frozen=True, eq=False)
class Network:
    grid: Grid  # in plan
    faults: Sequence[Fault]
    is_mapped: Array  # (y, x)
    _neighbours: Once[tuple[Array, Links]] = field(default_factory=Once, init=False)

    @property
    def as_mapped(self) -> Array:
        return np.zeros(len(self.faults))

    @property
    def cell(self) -> float:
        return float(max(self.grid.spacing))

    def centres(self, columns: Array) -> Array:
        return self.grid.origin + columns * self.grid.spacing

    def beside(self, number: int, points: Array, rows: Array) -> Beside:
        if not len(rows):
            return Beside(rows, np.empty(0), np.empty(0), [])
        fault = self.faults[number]
        along, across = fault.trace.locate(points[rows])
        of_hosts = [
            (each, self.faults[each.host].trace.locate(points[rows])[1], (2 * along > fault.trace.length) == each.end)
            for each in fault.junctions
        ]
        return Beside(rows, along, across, of_hosts)

    def near(self, number: int, points: Array, reach: float) -> Beside:
        """Give the points that may come within `reach` of a fault."""
        fault = self.faults[number]
        return self.beside(number, points, fault.trace.near(points, reach + fault.play + self.cell / 2))

    def _links(self, first: Array, second: Array) -> Links:
        reach = float(np.nanmax(np.hypot(*(second - first).T), initial=0))
        own = [self.near(number, first, reach) for number in range(len(self.faults))]
        return [(each, self.beside(number, second, each.rows)) for number, each in enumerate(own)]

    def _parts(
        self, number: int, link: tuple[Beside, Beside], positions: Sequence[Array]
    ) -> tuple[Array, Array, Array]:
        """Tell which pairs a fault parts, with `along` and `across`. Each end has its own `positions`."""
        across = np.array([end.across - own[number] for end, own in zip(link, positions, strict=True)])
        along = link[0].along + (link[1].along - link[0].along) * np.abs(across[0]) / (
            np.abs(across).sum(axis=0) + 1e-9
        )
        is_cut = ((across[0] > 0) != (across[1] > 0)) & (along >= 0) & (along <= self.faults[number].trace.length)
        return is_cut & link[0].is_within_hosts(positions[0]) & link[1].is_within_hosts(positions[1]), along, across

    def are_parted(self, first: Array, second: Array, positions: Array, of_first: Array | None = None) -> Array:
        """Tell whether a fault lies between the points of each pair. The first may have positions of their own."""
        flags, both = np.zeros(len(first), dtype=bool), (positions if of_first is None else of_first, positions)
        for number, link in enumerate(self._links(first, second) if len(first) else ()):
            flags[link[0].rows] |= self._parts(number, link, both)[0]
        return flags

    def _pairs_of_columns(self) -> tuple[Array, Links]:
        columns = self.grid.box.grown(np.array([1, 1, 0])).cells()[:, :2]
        near = [fault.trace.near(self.centres(columns), 2 * self.cell + fault.play) for fault in self.faults]
        columns = columns[np.unique(np.concatenate(near))]
        pairs = np.array([np.vstack([columns, columns]), np.vstack([columns + [1, 0], columns + [0, 1]])])
        pairs = pairs[:, values_in(self.is_mapped, pairs, False).any(axis=0)]
        return pairs, self._links(*self.centres(pairs))

    def faces(self, positions: Array) -> Faces:
        pairs, links = self._neighbours.get(self._pairs_of_columns)
        found = []
        for number, link in enumerate(links):
            is_cut, along, across = self._parts(number, link, (positions, positions))
            found.append((np.full(is_cut.sum(), number), link[0].rows[is_cut], along[is_cut], across[:, is_cut]))
        faults, rows, along, across = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        return Faces(faults, pairs[:, rows], along, across)

    def blocks(self, positions: Array) -> Array:
        """Number each column's block from 1. A column that is not mapped has the nearest."""
        labels = label_joined(self.is_mapped, self.faces(positions).on_lattice(self.is_mapped.shape))
        sizes = np.bincount(labels.ravel())
        is_kept = (labels > 0) & (sizes[labels] >= min(_SLIVER, sizes[1:].max()))
        return labels if is_kept.all() else nearest_of(labels, is_kept)

    def columns_by(self, points: Array, positions: Array, of_points: Array | None = None) -> Array:
        """Give the column of each point or, if a fault parts the two, the nearest mapped one on its own side."""
        own = self.grid.locate(points)[:, :2]
        rows = np.flatnonzero(self.are_parted(points, self.centres(own), positions, of_points))
        moves = positions - (positions if of_points is None else of_points)
        reach = 2 + int(np.abs(moves).max() / min(self.grid.spacing))
        others = own[rows, None] + np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
        places, starts = self.centres(others), points[rows, None]
        is_barred = self.are_parted(
            np.broadcast_to(starts, places.shape).reshape(-1, 2), places.reshape(-1, 2), positions, of_points
        )
        is_barred = is_barred.reshape(others.shape[:2]) | ~values_in(self.is_mapped, others, False)
        nearest = np.where(is_barred, np.inf, np.linalg.norm(places - starts, axis=2)).argmin(axis=1)
        is_found = ~is_barred.all(axis=1)
        own[rows[is_found]] = others[is_found, nearest[is_found]]
        return own

    def corners(self, points: Array, lattice: Grid, positions: Array) -> tuple[Array, Array]:
        """Give the nodes of a lattice around each point, and bilinear weights that reach across no fault.

        The lattice is the grid, with any margin. The weights do not add up to 1.
        """
        nodes, weights = corners_around((points - lattice.origin) / lattice.spacing, np.array(lattice.shape))
        places = lattice.origin + nodes * lattice.spacing
        is_parted = self.are_parted(points.repeat(4, axis=0), places.reshape(-1, 2), positions).reshape(-1, 4)
        weights = np.where(is_parted, 0, weights)
        lost = np.flatnonzero(weights.sum(axis=1) < 1e-3)
        nearest = (self.centres(self.columns_by(points[lost], positions)) - lattice.origin) / lattice.spacing
        nodes[lost, 0], weights[lost] = np.clip(nearest.round(), 0, np.array(lattice.shape) - 1), [1, 0, 0, 0]
        return nodes, weights

    def interpolate(self, values: Array, lattice: Grid, points: Array, positions: Array) -> Array:
        """Read maps (..., y, x), each point from its own side of the faults."""
        nodes, weights = self.corners(points, lattice, positions)
        around = values[..., nodes[..., 1], nodes[..., 0]]
        nearest = around[..., np.arange(len(points)), weights.argmax(axis=1)]
        weights = np.where(np.isnan(around), 0, weights)
        return nearest + np.nansum(weights * (around - nearest[..., None]), axis=-1) / np.maximum(
            weights.sum(axis=-1), 1e-9
        )

    def cuts_rock(self, positions: Array) -> Array:
        """Flag the vertices of all the traces that lie on the map, and not beyond a fault that theirs ends against."""
        flags = []
        for number, fault in enumerate(self.faults):
            own = fault.trace.vertices
            is_within = self.beside(number, own, np.arange(len(own))).is_within_hosts(positions)
            flags.append(is_within & values_in(self.is_mapped, self.grid.locate(own)[:, :2], False))
        return np.concatenate(flags)

    def is_near(self, points: Array, reach: float) -> Array:
        """Flag the points within about `reach` of where a fault may be."""
        flags = np.zeros(len(points), dtype=bool)
        for fault in self.faults:
            flags[fault.trace.near(points, reach + fault.play)] = True
        return flags

    def by_columns(self, columns: Array) -> list[Beside]:
        """Give what `areas` needs to know of some columns."""
        points = self.centres(columns)
        return [self.near(n, points, self.cell + max(fault.heaves.max(), 0) / 2) for n, fault in enumerate(self.faults)]

    def areas(self, besides: Sequence[Beside], is_cut_already: Array, positions: Array) -> Array:
        """Give the rock that each column stands for, over a cell's area. `positions` may have a second axis.

        The last column before a fault has all that lies up to it, and none has the rock that the heave takes out.
        """
        areas = np.ones((*positions.shape[1:], len(is_cut_already)))
        for number, (fault, own) in enumerate(zip(self.faults, besides, strict=True)):
            width = np.abs(fault.trace.normals_at(own.along) * self.grid.spacing).max(axis=1)
            distance = np.abs(own.across - positions[number, ..., None]) / width
            half = np.interp(own.along, fault.trace.along, fault.heaves) / 2 / width
            is_last = distance + 1e-6 * np.where(own.across > positions[number, ..., None], -1, 1) < 1
            area = np.minimum(distance + 0.5 - half, np.where(is_last, np.inf, 1))
            lost = np.maximum(np.minimum(half, distance + 0.5) - np.maximum(-half, distance - 0.5), 0)
            area = np.maximum(np.where(is_cut_already[own.rows], 1 - lost, area), 1e-6)
            is_along = (own.along >= 0) & (own.along <= fault.trace.length) & own.is_within_hosts(positions)
            areas[..., own.rows] *= np.where(is_along, area, 1)
        return areas
