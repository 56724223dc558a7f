"""The stretches of the faults along which a map or polygons part compartments. There the edge is the fault."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from geodask.geometry.faults import Beside, Network, nearest_of
from geodask.numerics.arrays import Array

# An edge lies along a fault if it stays within reach of it, over a length of four such reaches.
_CELLS, _OF_THE_PLAY, _LEAST_LENGTH = 1.5, 0.5, 4


class _Strip(NamedTuple):
    """The columns that one fault may give to either of its sides."""

    fault: int
    columns: Beside
    sides: Array  # (2, column): the compartments on its left and on its right
    is_in_reach: Array


@dataclass(frozen=True, eq=False)
class Borders:
    network: Network
    numbers: Array  # (y, x): the compartments as they were drawn
    sides: Array  # (2, vertex of all the traces): the compartments on the left and the right. Alike where none ends

    @classmethod
    def of(cls, network: Network, numbers: Array, is_known: Array) -> "Borders | None":
        known = nearest_of(numbers, is_known)
        sides = np.hstack([_sides(network, fault, known) for fault in range(len(network.faults))])
        return cls(network, numbers, sides) if np.any(sides[0] != sides[1]) else None

    @cached_property
    def _strips(self) -> list[_Strip]:
        """A fault comes after those that it ends against, so that it divides what they have gained."""
        network, faults, strips = self.network, self.network.faults, []
        centres, ranks = network.centres(network.grid.box.cells()[:, :2]), [0] * len(faults)
        for number, sides in enumerate(np.split(self.sides, np.cumsum([len(x.heaves) for x in faults])[:-1], axis=1)):
            fault, reaches = faults[number], _reaches(network, number)
            near = network.near(number, centres, reaches.max())
            vertices = np.interp(near.along, fault.trace.along, np.arange(len(reaches))).round().astype(int)
            is_in_reach = np.abs(near.across) < reaches[vertices]
            flags = (sides[0] != sides[1])[vertices] & (near.along >= 0) & (near.along <= fault.trace.length)
            flags &= is_in_reach | (np.abs(near.across) < fault.play + network.cell)
            columns = network.beside(number, centres, near.rows[flags])
            strips.append(_Strip(number, columns, sides[:, vertices[flags]], is_in_reach[flags]))
            ranks = [max((ranks[each.host] + 1 for each in other.junctions), default=0) for other in faults]
        return sorted(strips, key=lambda strip: ranks[strip.fault])

    @cached_property
    def flags(self) -> Array:
        """Flag the columns (y, x) whose compartment the faults decide. Each is wholly in one."""
        rows = np.concatenate([strip.columns.rows for strip in self._strips])
        return np.bincount(rows, minlength=self.numbers.size).reshape(self.numbers.shape) > 0

    def numbers_at(self, positions: Array) -> Array:
        """Give the compartments (y, x) with the faults at these positions."""
        numbers = self.numbers.flatten()
        for fault, columns, sides, is_in_reach in self._strips:
            is_left = columns.across > positions[fault]
            own = numbers[columns.rows]  # a third compartment keeps its columns, but a gap between the two is closed
            goes = (is_left != (columns.across > 0)) | (is_in_reach & ((own == sides).any(axis=0) | (own < 0)))
            goes &= columns.is_within_hosts(positions)
            numbers[columns.rows[goes]] = np.where(is_left, *sides)[goes]
        return numbers.reshape(self.numbers.shape)


def _reaches(network: Network, number: int) -> Array:
    fault = network.faults[number]
    return np.abs(fault.heaves) / 2 + max(_CELLS * network.cell, _OF_THE_PLAY * fault.play)


def _sides(network: Network, number: int, numbers: Array) -> Array:
    """Read the compartments just out of a fault's reach. Where another fault is there, those nearby stand in."""
    trace, reaches = network.faults[number].trace, _reaches(network, number)
    probes = np.vstack([trace.vertices + sign * reaches[:, None] * trace.normals for sign in (1, -1)])
    columns = network.grid.locate(probes)[:, :2].clip(0, np.array(numbers.shape[::-1]) - 1)
    sides, is_near = numbers[*columns.T[::-1]].reshape(2, -1), np.zeros(len(probes), dtype=bool)
    for other, fault in enumerate(network.faults):
        is_near[fault.trace.near(probes, _reaches(network, other).max())] |= other != number
    is_clear = ~is_near.reshape(2, -1).any(axis=0)
    is_clear &= network.beside(number, trace.vertices, np.arange(len(reaches))).is_within_hosts(network.as_mapped)
    sides = sides[:, nearest_of(np.arange(len(reaches)), is_clear)] if is_clear.any() else sides
    least = np.clip(_LEAST_LENGTH * reaches.mean() / trace.length, 0, 0.5) * len(reaches)
    return np.where(ndimage.binary_opening(sides[0] != sides[1], np.ones(int(least) + 1)), sides, -1)
