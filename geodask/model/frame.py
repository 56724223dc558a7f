"""The frame of a rotated grid. Everything is computed in it, and only files and results are in map coordinates."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.model.grid import Grid
from geodask.numerics.arrays import Array


@dataclass(frozen=True)
class Frame:
    """Its x runs `rotation` degrees anticlockwise from east, and its 0 lies at `anchor` on the map."""

    rotation: float = 0.0
    anchor: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of_store(cls, grid: dict[str, Any]) -> "Frame":
        x, y = grid.get("anchor", (0.0, 0.0))
        return cls(grid.get("rotation") or 0.0, (x, y))

    @property
    def axes(self) -> Array:
        """Give its x and y as rows, in map coordinates."""
        cosine, sine = math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))
        return np.array([[cosine, sine], [-sine, cosine]])

    def from_map(self, points: Array) -> Array:
        """Points lie along the last axis, and any z stays as it is."""
        if self == Frame():
            return points
        return np.concatenate([(points[..., :2] - self.anchor) @ self.axes.T, points[..., 2:]], axis=-1)

    def to_map(self, points: Array) -> Array:
        if self == Frame():
            return points
        return np.concatenate([points[..., :2] @ self.axes + self.anchor, points[..., 2:]], axis=-1)

    def centres(self, grid: Grid) -> Array:
        """Give the map coordinates of the grid's columns, as (y, x, 2)."""
        return self.to_map(np.stack(np.meshgrid(grid.axis(0), grid.axis(1)), axis=-1))

    def geographic(self, described: dict[str, Any]) -> dict[str, Any]:
        """Turn the azimuths of a described variogram from this frame's y to north."""
        structures = []
        for structure in described["structures"]:
            azimuth, *others = structure.get("angles") or [0.0]
            has_direction = self.rotation and (len(set(structure["range"][:2])) > 1 or any(others))
            turned = {"angles": [(azimuth - self.rotation) % (360 if any(others) else 180), *others]}
            structures.append(structure | turned if has_direction else structure)
        return described | {"structures": structures}
