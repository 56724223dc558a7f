"""Regions may overlap, so the plan is divided into patches that each lie in one set of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geodask.model.domain import cells_inside
from geodask.model.grid import Box, Grid
from geodask.model.polygons import Outline
from geodask.numerics.arrays import Array

Patch = tuple[str, ...]  # the regions in which it lies


@dataclass(frozen=True, eq=False)
class Regions:
    outlines: Mapping[str, Outline] = field(default_factory=dict)
    patches: tuple[Patch, ...] = ((),)
    codes: tuple[str, ...] = ()  # the regions of a map, which may differ from layer to layer
    coded: Array | None = None  # (z, y, x) or (1, y, x): each cell's place among those, or one more for none

    @property
    def names(self) -> list[str]:
        return [*self.outlines, *self.codes]

    @cached_property
    def parts(self) -> list[Patch]:
        """Each patch with each code, and with none."""
        return [patch + own for patch in self.patches for own in [*zip(self.codes), ()]]

    @classmethod
    def of(
        cls, outlines: Mapping[str, Outline], grid: Grid, tiles: Iterable[Box], at_edges: Iterable[Patch] = ()
    ) -> "Regions":
        found = {patch for tile in tiles for patch in _patches(outlines, grid, tile)[0]} if outlines else {()}
        return cls(outlines, tuple(sorted(found.union(at_edges))))

    def numbers(self, grid: Grid, tile: Box) -> Array:
        """Give the patch of each of the tile's columns."""
        patches, labels = _patches(self.outlines, grid, tile)
        return np.array([self.patches.index(patch) for patch in patches])[labels]


def _patches(outlines: Mapping[str, Outline], grid: Grid, tile: Box) -> tuple[list[Patch], Array]:
    patches: list[Patch] = [()]
    labels = np.zeros(tile.flattened().size, dtype=np.int64)
    for name, outline in outlines.items():
        labels = 2 * labels + cells_inside(outline, grid, tile).ravel()
        occurs = np.bincount(labels) > 0
        patches = [patches[label // 2] + (name,) * (label % 2) for label in np.flatnonzero(occurs).tolist()]
        labels = (np.cumsum(occurs) - 1)[labels]
    return patches, labels
