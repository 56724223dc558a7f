"""The frame of a rotated grid. Everything is computed in it, and only files and results are in map coordinates."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.model.grid import Grid
from geodask.numerics.arrays import Array


@dataclass(frozen=True)
class Frame:
    """A frame whose x runs `rotation` degrees anticlockwise from east, and whose 0 lies at `anchor` on the map.

    Its y lies to the left of x, or to the right if it is mirrored.
    """

    rotation: float = 0.0
    anchor: tuple[float, float] = (0.0, 0.0)
    is_mirrored: bool = False

    @classmethod
    def of_store(cls, grid: dict[str, Any]) -> "Frame":
        x, y = grid.get("anchor", (0.0, 0.0))
        return cls(grid.get("rotation") or 0.0, (x, y), grid.get("is_mirrored", False))

    def describe(self) -> dict[str, Any]:
        return {"rotation": self.rotation, "anchor": self.anchor} | ({"is_mirrored": True} if self.is_mirrored else {})

    @property
    def is_turned(self) -> bool:
        return bool(self.rotation) or self.is_mirrored

    @property
    def longest_step(self) -> float:
        """A line that is longer than this on the map may be bent in the frame."""
        return math.inf

    def line_from_map(self, vertices: Array) -> Array:
        """Give a closed line, with as many more vertices as it needs."""
        if math.isinf(self.longest_step):
            return self.from_map(vertices)
        edges = np.roll(vertices, -1, axis=0) - vertices
        counts = np.clip(np.ceil(np.linalg.norm(edges, axis=1) / self.longest_step), 1, 4096).astype(int)
        shares = np.concatenate([np.arange(count) / count for count in counts])
        return self.from_map(vertices.repeat(counts, axis=0) + shares[:, None] * edges.repeat(counts, axis=0))

    def angles_from_map(self, angles: list[float]) -> list[float]:
        """Turn an azimuth, a dip and a plunge from north to this frame's y."""
        azimuth, *others = angles
        if not self.is_mirrored:
            return [azimuth + self.rotation, *others]
        return [180 - azimuth - self.rotation, *others[:1], *(-plunge for plunge in others[1:])]

    def azimuth_on_map(self, azimuth: float) -> float:
        return (180 - azimuth if self.is_mirrored else azimuth) - self.rotation

    @property
    def axes(self) -> Array:
        """Give the frame's x and y as rows, in map coordinates."""
        cosine, sine = math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))
        return np.array([[cosine, sine], [sine, -cosine] if self.is_mirrored else [-sine, cosine]])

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
            if self.is_mirrored:
                others = [*others[:1], *(-plunge for plunge in others[1:])]
            has_direction = self.is_turned and (len(set(structure["range"][:2])) > 1 or any(others))
            turned = {"angles": [self.azimuth_on_map(azimuth) % (360 if any(others) else 180), *others]}
            structures.append(structure | turned if has_direction else structure)
        return described | {"structures": structures}
