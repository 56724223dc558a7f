"""The two ways in which a field's zones are divided into cells, as blocking needs to know them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from geodask.geometry.blocking import Zone
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.faults import Network
from geodask.geometry.maps import interpolate
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Proportional:
    """Layers that divide the way between two horizons evenly."""

    zones: Sequence[Zone]
    frame: Frame
    grid: Grid  # in plan
    wider: Grid  # the same, with a margin
    depths: Array  # (horizon, y, x): the mean horizons on that
    network: Network | None = None
    positions: Array = field(default_factory=lambda: np.empty(0))  # of its faults

    def horizons_at(self, points: Array) -> Array:
        local = self.frame.from_map(points[:, :2])
        places = (local - self.wider.origin) / self.wider.spacing
        found = np.array([interpolate(depths, places) for depths in self.depths]).reshape(len(self.depths), -1)
        if self.network and np.any(rows := self.are_by_faults(points)):
            found[:, rows] = self.network.interpolate(self.depths, self.wider, local[rows], self.positions)
        return found

    def are_by_faults(self, points: Array) -> Array:
        if not self.network:
            return np.zeros(len(points), dtype=bool)
        return self.network.is_near(self.frame.from_map(points[:, :2]), 1.5 * self.network.cell)

    def mean_thickness(self, zone: Zone) -> float:
        return float(np.nanmean(self.depths[zone.base] - self.depths[zone.top]))

    def cells_at(self, points: Array, zone: Zone, shares: Array) -> tuple[Array, Array]:
        cells = self.grid.locate(self.frame.from_map(points[:, :2]).round(2))
        if self.network:  # a reading stays on its own side of a fault
            cells[:, :2] = self.network.columns_by(self.frame.from_map(points[:, :2]).round(2), self.positions)
        cells[:, 2] = np.minimum(shares * zone.layers, zone.layers - 1)
        return cells, np.full(len(cells), 1 / zone.layers)


@dataclass(frozen=True, eq=False)
class OfCornerPoints:
    """The layers of a corner-point grid, whose zones' boundaries serve as horizons."""

    zones: Sequence[Zone]
    cells: CornerPoints
    interfaces: Sequence[int]  # the number of layers above each horizon

    def are_by_faults(self, points: Array) -> Array:
        return np.zeros(len(points), dtype=bool)

    def _layers(self, zone: Zone) -> slice:
        return slice(self.interfaces[zone.top], self.interfaces[zone.base])

    def _faces(self, points: Array, layers: slice) -> tuple[Array, Array, Array]:
        """Give the points' columns, and the tops and bases there. Inactive cells above and below have no height."""
        columns, weights = self.cells.locate(points)
        faces = self.cells.faces(columns, weights, slice(None))
        active = self.cells.active[:, columns[:, 1], columns[:, 0]]
        highest = np.where(active, faces[..., 0], np.inf).min(axis=0)
        lowest = np.where(active, faces[..., 1], -np.inf).max(axis=0)
        faces = np.minimum(np.maximum(faces[layers], highest[:, None]), lowest[:, None])
        return columns, faces[..., 0], faces[..., 1]

    def horizons_at(self, points: Array) -> Array:
        _, tops, bases = self._faces(points, slice(None))
        starts = {self.interfaces[zone.top] for zone in self.zones}
        return np.array([tops[end] if end in starts else bases[end - 1] for end in self.interfaces])

    def mean_thickness(self, zone: Zone) -> float:
        depths, active = self.cells.depths[self._layers(zone)], self.cells.active[self._layers(zone)]
        heights = (depths[:, :, :, 1] - depths[:, :, :, 0]).mean(axis=(3, 4), dtype=float)
        return float(heights[active].mean()) * zone.layers if active.any() else 0.0

    def cells_at(self, points: Array, zone: Zone, shares: Array) -> tuple[Array, Array]:
        columns, tops, bases = self._faces(points, self._layers(zone))
        thickness, rows = np.maximum(bases[-1] - tops[0], 1e-9), np.arange(len(points))
        depths = tops[0] + np.clip(shares, 1e-6, 1 - 1e-6) * thickness
        layers = np.maximum(np.count_nonzero(tops <= depths, axis=0) - 1, 0)
        is_active = self.cells.active[self._layers(zone)][layers, columns[:, 1], columns[:, 0]]
        is_in_a_cell = is_active & (depths <= bases[layers, rows])  # and not in a gap between two layers
        return np.column_stack([columns, layers]), np.where(is_in_a_cell, (bases - tops)[layers, rows] / thickness, 0)
