"""Where a well meets the coarse cells, and how freely it flows there (Peaceman, 1983)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodask.flow.coarsening import DARCY, FineCells, Network
from geodask.flow.schedule import Role
from geodask.numerics.arrays import Array

_RADIUS = 0.1  # m
_PIECE, _LEAST_RISE = 5.0, 0.02  # in the grid's unit
_LEAST_FACTOR = 1e-4


class Bore(NamedTuple):
    path: Array  # (station, 3): x, y and depth, in the grid's unit. A vertical well has one, and no depth
    zones: Sequence[str] = ()  # left out: all
    skin: float = 0.0


class Perforations(NamedTuple):
    cells: Array  # from the top down
    factors: Array
    meets_rock: bool


class Course(NamedTuple):
    """Each has a value for each short piece of a well within a fine cell of its zones."""

    cells: tuple[Array, Array, Array]  # K, J and I
    tops: Array
    bases: Array
    slopes: Array  # how far it goes along x, y and depth, for a unit of depth
    skin: float


def course_of(bore: Bore, fine: FineCells) -> Course:
    model, cells = fine.model, fine.model.grid.cells
    middles, steps = _pieces(bore.path, fine.depths[cells.active] / fine.metres)
    columns, weights = cells.locate(middles)
    faces, rises = cells.faces(columns, weights, slice(None)), np.maximum(np.abs(steps[:, 2]), _LEAST_RISE)
    tops = np.maximum(faces[..., 0], middles[:, 2] - rises / 2)
    bases = np.minimum(faces[..., 1], middles[:, 2] + rises / 2)
    zones = np.array(model.zones)[model.grid.ordered(model.zone_numbers)[:, :1, 0]]
    is_open = cells.active[:, columns[:, 1], columns[:, 0]] & (np.isin(zones, bore.zones) | (not bore.zones))
    k, piece = np.nonzero((bases > tops) & is_open)
    where = k, columns[piece, 1], columns[piece, 0]
    return Course(where, tops[k, piece], bases[k, piece], (steps / rises[:, None])[piece], bore.skin)


def perforate(course: Course, role: Role, fine: FineCells, network: Network, *, must_flow: bool) -> Perforations:
    """A producer is open to the oil leg alone. If it finds none it stays shut, unless it is known to have flowed."""
    model, (where, tops, bases, slopes, skin) = fine.model, course
    is_open = network.labels[where] >= 0
    lengths = (bases - tops) * is_open
    if role != "water":
        pools = model.grid.ordered(model.pool_numbers)[where]
        water, gas = np.array([[pool.water_contact, pool.gas_contact] for pool in model.pools])[pools].T
        in_the_leg = (np.fmin(bases, water) - (np.fmax(tops, gas) if role == "producer" else tops)).clip(0) * is_open
        in_the_leg *= (network.oil + network.gas)[network.labels[where]] > 0
        lengths = in_the_leg if in_the_leg.any() or not must_flow else lengths
    cells, steps = network.labels[where], fine.metres * slopes * lengths[:, None]
    factors = _factors(steps, network.sizes[cells], fine.permeability[where], fine.vertical_ratio[where], skin)
    summed = np.bincount(cells[is_open], factors[is_open], len(network.pores))
    opened = np.flatnonzero(summed > _LEAST_FACTOR)
    opened = opened[np.argsort(network.depths[opened], kind="stable")]
    return Perforations(opened, summed[opened], bool(is_open.any()))


def _pieces(path: Array, depths: Array) -> tuple[Array, Array]:
    """Give the middle of each short piece of a well that may lie in the rock, and its extent along x, y and depth."""
    top, base = depths.min() - 500, depths.max() + 500  # `depths` are only those of the cells' centres
    if path.shape[1] == 2:
        path = np.c_[np.repeat(path, 2, axis=0), [top, base]]
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
    points = np.column_stack(
        [np.interp(np.linspace(0, along[-1], int(along[-1] / _PIECE) + 2), along, each) for each in path.T]
    )
    middles = (points[1:] + points[:-1]) / 2
    return middles[is_near := middles[:, 2] > top], np.diff(points, axis=0)[is_near]


def _factors(steps: Array, sizes: Array, permeability: Array, ratio: Array, skin: float) -> Array:
    """The rock is that of the fine cell, and the radius at which the pressure is the cell's that of the coarse one."""
    root, width = np.sqrt(np.maximum(ratio, 1e-6)), sizes[:, :2].mean(axis=1)
    upright = 0.14 * np.hypot(sizes[:, 0], sizes[:, 1])
    lying = 0.28 * np.sqrt(root * width**2 + sizes[:, 2] ** 2 / root) / (np.sqrt(root) + 1 / np.sqrt(root))
    down, along = (np.maximum(np.log(radius / _RADIUS + 1e-9) + skin, 0.5) for radius in (upright, lying))
    return 2 * np.pi * DARCY * permeability * np.hypot(steps[:, 2] / down, root * np.hypot(*steps.T[:2]) / along)
