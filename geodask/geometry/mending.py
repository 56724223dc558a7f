"""A mapped surface is blank or smeared along a fault. There, each side is continued up to the fault instead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from geodask.geometry.faults import Network, nearest_of, values_in
from geodask.geometry.maps import LatticeMap, Surface, corners_around
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array

_ACROSS = 80  # samples of a profile, to each side
_LEAST_SLOPE, _OF_THE_NOISE, _OF_THE_PEAK = 0.02, 6.0, 0.2  # that tell a ramp from the dip
_FOOT = 0.7  # of a ramp's width, added to each side: its last slope would else be carried up to the fault
_OF_A_FAULT = 0.1  # the share of its length that must show a ramp, for the rest to have one
# Beside bending, a surface resists slopes a little; and those across a fault far less, which just holds a sliver.
_TENSION, _ACROSS_A_FAULT = 5e-3, 1e-4


def with_gaps_closed(is_mapped: Array, spacing: Sequence[float], reach: float) -> Array:
    """Add the holes of a map, and the slots that are no wider than twice `reach`."""
    margin, sampling = int(reach / min(spacing)) + 2, tuple(spacing[::-1])
    grown = ndimage.distance_transform_edt(~np.pad(is_mapped, margin), sampling) <= reach
    closed = ndimage.distance_transform_edt(grown, sampling)[margin:-margin, margin:-margin] > reach
    return ndimage.binary_fill_holes(closed | is_mapped)


def blanks_by_faults(is_mapped: Array, network: Network, reach: float) -> Array:
    """Flag the blank columns (y, x) within `reach` of a fault that have the map on both sides, or behind them."""
    columns, flags = np.argwhere(~is_mapped)[:, ::-1], np.zeros(is_mapped.shape, dtype=bool)
    if not (len(columns) and is_mapped.any()):
        return flags
    is_enclosed = with_gaps_closed(is_mapped, network.grid.spacing, reach)[~is_mapped]
    indices = ndimage.distance_transform_edt(~is_mapped, network.grid.spacing[::-1], False, True)
    points, nearest = network.centres(columns), network.centres(indices[::-1, ~is_mapped].T)
    for fault in network.faults:
        rows = fault.trace.near(points, reach)
        (along, across), behind = fault.trace.locate(points[rows]), fault.trace.locate(nearest[rows])[1]
        is_before = np.sign(behind) * (behind - across) > 0.7 * np.hypot(*(nearest - points)[rows].T)
        is_before &= (across * behind > 0) & (np.abs(behind) < reach) & (along > 0) & (along < fault.trace.length)
        flags[*columns[rows[is_enclosed[rows] | is_before]].T[::-1]] = True
    return flags


def ramps_by_faults(surface: Surface, frame: Frame, network: Network, reach: float, step: float) -> Array:
    """Flag the columns (y, x) in which a surface climbs a fault, or that lie between the fault and where it does.

    A ramp of one `step` of the map is as sharp as that can be.
    """
    flags, centres = np.zeros(network.is_mapped.size, dtype=bool), network.centres(network.grid.box.cells()[:, :2])
    offsets, distances = np.linspace(-2, 2, 2 * _ACROSS + 1) * reach, np.abs(np.linspace(-2, 2, 2 * _ACROSS)) * reach
    for fault in network.faults:
        trace = fault.trace
        points = trace.vertices[::2, None] + offsets[:, None] * trace.normals[::2, None]
        values = surface.at(frame.to_map(points.reshape(-1, 2)))
        for other in [other for other in network.faults if other is not fault]:
            rows = other.trace.near(points.reshape(-1, 2), 2 * reach)
            along, across = other.trace.locate(points.reshape(-1, 2)[rows])
            is_nearer = (
                (np.abs(across) < np.abs(offsets[rows % len(offsets)])) & (along > 0) & (along < other.trace.length)
            )
            values[rows[is_nearer]] = np.nan
        slopes = np.diff(values.reshape(points.shape[:2]), axis=1) / (offsets[1] - offsets[0])
        widths = np.array([_widths(each, distances, max(reach / 3, fault.play / 2), reach) for each in slopes])
        # Where the throw is too small to show a ramp, the map is still as smeared as elsewhere.
        if (is_seen := widths.any(axis=1)).mean() > _OF_A_FAULT:
            widths[~is_seen] = np.median(widths[is_seen], axis=0)
        feet = _FOOT * np.maximum(widths.sum(axis=1, keepdims=True) - 1.2 * step, 0)
        widths = np.minimum(ndimage.maximum_filter1d(widths + feet, 3, axis=0), reach)
        rows = trace.near(centres, reach + network.cell)
        along, across = trace.locate(centres[rows])
        right, left = (np.interp(along, trace.along[::2], each, 0, None) for each in widths.T)
        flags[rows] |= (across >= -right) & (across < left) & (right + left > 0) & (along <= trace.length)
    return flags.reshape(network.is_mapped.shape)


def _widths(slopes: Array, distances: Array, near: float, reach: float) -> tuple[float, float]:
    """Give how far a ramp reaches to the right and to the left, from the slopes of a profile across a fault."""
    is_far, is_left = np.isfinite(slopes) & (distances > reach / 2), np.arange(len(slopes)) >= _ACROSS
    if not is_far.any():
        return 0.0, 0.0
    dips = [np.median(slopes[own if own.any() else is_far]) for own in (is_far & ~is_left, is_far & is_left)]
    excess = np.nan_to_num(slopes - np.where(is_left, dips[1], dips[0]))
    peak = int(np.abs(excess * (distances < near)).argmax())
    least = _LEAST_SLOPE + 2 * np.abs(dips).max() + _OF_THE_NOISE * np.median(np.abs(excess[is_far]))
    if not (excess[peak] and abs(slopes[peak]) > least):
        return 0.0, 0.0
    runs = ndimage.label((excess / excess[peak] > _OF_THE_PEAK) & (distances < reach))[0]
    right, left = (distances[(runs == runs[peak]) & side].max(initial=0) for side in (~is_left, is_left))
    return right, left


def read_across_faults(surface: Surface, frame: Frame, network: Network) -> Array:
    """Flag the columns (y, x) that take a part of their value from a node on a fault, or beyond it."""
    flags, centres = np.zeros(network.is_mapped.size, dtype=bool), network.centres(network.grid.box.cells()[:, :2])
    if isinstance(surface, LatticeMap):
        step = float(np.linalg.norm(surface.steps, axis=1).max())
        rows = np.flatnonzero(network.is_near(centres, 2 * step + network.cell))
        places = (frame.to_map(centres[rows]) - surface.origin) @ np.linalg.inv(surface.steps)
        nodes, weights = corners_around(places, np.array(surface.values.shape[::-1]))
        own, slots = np.nonzero(weights > 1e-3)
        starts, ends = centres[rows[own]], frame.from_map(surface.origin + nodes[own, slots] @ surface.steps)
        is_across = network.are_parted(starts, ends + 0.01 * (ends - starts), network.as_mapped)
        flags[rows[own[is_across]]] = True
        # A side with no more than one row of nodes has nothing to be continued from.
        for fault in network.faults:
            near = rows[fault.trace.near(centres[rows], 1.5 * step + network.cell)]
            along, across = fault.trace.locate(centres[near])
            for side in (-1.5 * step, 1.5 * step):
                beside = centres[near] + (side - across)[:, None] * fault.trace.normals_at(along)
                flags[near] &= np.isfinite(surface.at(frame.to_map(beside)))
    return flags.reshape(network.is_mapped.shape)


def continued_to_faults(values: Array, is_lost: Array, network: Network) -> Array:
    """Fill the lost columns of a map with a thin plate, which no fault bends."""
    is_known = np.isfinite(values) & ~is_lost
    if not (is_lost.any() and is_known.any()):
        return values
    is_cut, numbers = network.faces(network.as_mapped).on_lattice(values.shape), np.arange(values.size)
    columns = np.argwhere(ndimage.binary_dilation(is_lost, np.ones((3, 3))))[:, ::-1]

    def stencil(
        offsets: list[tuple[int, int]], weights: list[float], faces: list[tuple[int, int]], scale: float
    ) -> sparse.csr_array:
        """`faces` are those that it spans, as the number of an offset and an axis."""
        places = columns[:, None] + offsets
        is_usable = values_in(is_known | is_lost, places, False).all(axis=1)
        is_barred = np.any([values_in(is_cut[..., axis], places[:, n], True) for n, axis in faces], axis=0)
        scales = np.where(is_barred, _ACROSS_A_FAULT * (len(offsets) == 2), scale)[is_usable]
        indices = values_in(numbers.reshape(values.shape), places[is_usable], 0)
        rows = np.arange(len(indices)).repeat(len(offsets))
        return sparse.csr_array(
            (np.outer(scales, weights).ravel(), (rows, indices.ravel())), (len(indices), values.size)
        )

    system = sparse.vstack(
        [
            stencil([(-1, 0), (0, 0), (1, 0)], [1, -2, 1], [(0, 0), (1, 0)], 1),
            stencil([(0, -1), (0, 0), (0, 1)], [1, -2, 1], [(0, 1), (1, 1)], 1),
            stencil([(0, 0), (1, 0), (0, 1), (1, 1)], [1, -1, -1, 1], [(0, 0), (0, 1), (1, 1), (2, 0)], 2**0.5),
            stencil([(0, 0), (1, 0)], [1, -1], [(0, 0)], _TENSION),
            stencil([(0, 0), (0, 1)], [1, -1], [(0, 1)], _TENSION),
        ]
    ).tocsc()
    found, free = nearest_of(values, is_known), system[:, numbers[is_lost.ravel()]]
    normal = free.T @ free + 1e-12 * sparse.eye_array(free.shape[1])
    found[is_lost] -= spsolve(normal.tocsc(), free.T @ (system @ found.ravel()))
    return np.where(is_lost, found, values)


@dataclass(frozen=True, eq=False)
class MendedMap:
    """A map which, by the faults, is read from the columns on each point's own side."""

    original: Surface
    values: Array  # (y, x), on the network's grid
    is_touched: Array  # (y, x)
    frame: Frame
    network: Network

    @classmethod
    def of(cls, original: Surface, is_ramp: Array, frame: Frame, network: Network, reach: float) -> "MendedMap":
        given = original.at(frame.centres(network.grid).reshape(-1, 2)).reshape(is_ramp.shape)
        is_mixed = read_across_faults(original, frame, network)
        is_lost = ((is_ramp | is_mixed) & np.isfinite(given)) | blanks_by_faults(np.isfinite(given), network, reach)
        values = continued_to_faults(given, is_lost, network)
        is_changed = is_lost & (values != given)
        columns = network.faces(network.as_mapped).within(np.ones_like(is_lost)).columns
        is_changed[columns[..., 1], columns[..., 0]] = True
        return cls(original, values, ndimage.binary_dilation(is_changed, np.ones((3, 3))), frame, network)

    @property
    def rotation(self) -> float:
        return self.original.rotation

    def outermost(self) -> Array:
        return self.original.outermost()

    def at(self, points: Array) -> Array:
        found, local, network = self.original.at(points), self.frame.from_map(points), self.network
        rows = np.flatnonzero(
            values_in(self.is_touched, network.grid.locate(np.nan_to_num(local, nan=1e12))[:, :2], False)
        )
        found[rows] = network.interpolate(self.values, network.grid, local[rows], network.as_mapped)
        return found
