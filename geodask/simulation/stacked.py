"""Variables that are put together from others."""

from dataclasses import dataclass

import numpy as np

from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES


@dataclass(frozen=True, eq=False)
class Stacked(Field):
    """A variable whose zones are drawn apart."""

    name: str
    whole: Grid
    parts: tuple[str, ...]  # from the top down
    layers: tuple[slice, ...]  # of each. Any others are inactive
    classes: tuple[Array, ...] = ()  # for categories: where each part's stand among those of all

    @property
    def grid(self) -> Grid:
        return self.whole

    @property
    def columns(self) -> dict[str, int]:
        return {f"classes/{self.name}": int(max(map(max, self.classes))) + 1} if self.classes else {}

    def draw(self, space: Workspace) -> Array:
        is_filled = sum(space.values[part].shape[1] for part in self.parts) == space.tile.counts[2]
        fields = (np.empty if is_filled else np.zeros)((LANES, *space.tile.array_shape), dtype=np.float32)
        for part, layers in zip(self.parts, self.layers, strict=True):
            fields[:, layers] = space.values[part]
            space.values[part] = fields[:, layers]  # a view, which frees its own array
        for column, width in self.columns.items():
            space.sums[column] = np.zeros((LANES, width))
            for part, places in zip(self.parts, self.classes, strict=True):
                space.sums[column][:, places] += space.sums[f"classes/{part}"]
        return fields

    def memory(self, tile: Box) -> int:
        return 0


@dataclass(frozen=True, eq=False)
class Hanging(Field):
    """A surface that lies a thickness above or below another."""

    name: str
    plan: Grid
    parent: str
    thickness: str
    sign: int

    @property
    def grid(self) -> Grid:
        return self.plan

    def draw(self, space: Workspace) -> Array:
        return space.values[self.parent] + np.float32(self.sign) * np.maximum(space.values[self.thickness], 0)

    def memory(self, tile: Box) -> int:
        return 0
