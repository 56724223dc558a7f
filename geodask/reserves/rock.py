"""Where the rock of each cell lies, on each kind of grid. All levels here are depths."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from geodask.geometry import hexahedra
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.interfaces import Interfaces, strain
from geodask.model.field import Workspace
from geodask.model.grid import Box, Grid
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import bare_kernel
from geodask.reserves.cells import Cells, Places, Values, some_of
from geodask.reserves.terms import Term

Terms = Mapping[str, Term]


@dataclass(frozen=True, eq=False)
class Rock:
    """The rock of some cells, each of them flat."""

    cells: Cells
    top: Values
    height: Values

    def above(self, depth: Values) -> Values:
        """Give each cell's volume above a depth, over its area."""
        return np.clip(depth - self.top, 0, self.height)

    def reaches_above(self, depth: Values) -> Values:
        return self.top < depth

    @property
    def span(self) -> tuple[Values, Values]:
        """The depths over which a cell's saturation is averaged."""
        return self.top, self.top + self.height

    def where(self, rows: Array) -> "Rock":
        return Rock(self.cells.where(rows), some_of(self.top, rows), some_of(self.height, rows))

    def between(self, ceiling: Values, floor: Values) -> "Rock":
        top = np.maximum(self.top, ceiling)
        return Rock(self.cells, top, np.maximum(np.minimum(self.top + self.height, floor) - top, 0))


class Geometry(Protocol):
    def rock(self, cells: Cells, terms: Terms) -> Rock: ...

    def areas(self, tile: Box) -> Values:
        """Give the areas of the tile's columns, in array order."""


def depth_of(term: Term | None, cells: Cells, down: int, otherwise: float) -> Values:
    """Give a level as a depth, in float64. `down` is −1 where levels are elevations."""
    return otherwise if term is None else np.multiply(term.at(cells), down, dtype=float)


def level_of(term: Term | None, cells: Cells, down: int, otherwise: float) -> Values:
    """Give the depth at which a level cuts the cells. In a piece that lies deeper than its column, that is higher."""
    return otherwise if term is None else depth_of(term, cells, down, otherwise) - cells.shifts


@dataclass(frozen=True, eq=False)
class Regular:
    """A 2-D or 3-D grid, with the terms `top`, `base` and `thickness`."""

    grid: Grid
    down: int
    is_stratigraphic: bool = False  # z is then the share of the way from base to top

    def areas(self, tile: Box) -> Values:
        return self.grid.spacing[0] * self.grid.spacing[1]

    def limits(self, cells: Cells, terms: Terms) -> tuple[Values, Values]:
        """Give the reservoir's top and base."""
        top = depth_of(terms.get("top"), cells, self.down, -math.inf)
        base = depth_of(terms.get("base"), cells, self.down, math.inf)
        if "thickness" in terms:
            thickness = terms["thickness"].at(cells)
            return (top, top + thickness) if "top" in terms else (base - thickness, base)
        return top, base

    def rock(self, cells: Cells, terms: Terms) -> Rock:
        if "top" not in terms and "base" not in terms and "thickness" in terms:
            return Rock(cells, 0.0, terms["thickness"].at(cells))
        top, base = self.limits(cells, terms)
        if self.grid.ndim == 2:
            return Rock(cells, top, np.maximum(base - top, 0))
        step, centres = self.grid.spacing[2], self.grid.axis(2)
        if self.is_stratigraphic:
            thickness = np.maximum(base - top, 0)
            layer = Rock(cells, base - (centres + step / 2)[cells.places.layers] * thickness, step * thickness)
        else:
            layer = Rock(cells, (self.down * centres - step / 2)[cells.places.layers], step)
        return layer.between(top, base) if "top" in terms or "base" in terms else layer


class Layers(NamedTuple):
    """The layers of a field's zone, which divide the way between two of the workspace's horizons evenly."""

    top: str
    base: str
    layers: int


@dataclass(frozen=True, eq=False)
class BetweenHorizons:
    grid: Grid
    zones: Sequence[Layers]

    def areas(self, tile: Box) -> Values:
        return self.grid.spacing[0] * self.grid.spacing[1]

    @cached_property
    def _layers(self) -> tuple[Array, Array, Array]:
        """Give each layer's zone, its number within that, and how many layers that has."""
        counts = np.array([zone.layers for zone in self.zones])
        numbers = np.concatenate([np.arange(count, dtype=float) for count in counts])
        return np.repeat(np.arange(len(counts)), counts), numbers, np.repeat(counts.astype(float), counts)

    def rock(self, cells: Cells, terms: Terms) -> Rock:
        return self._between(cells, lambda horizon: cells.space.values[horizon][cells.lane])

    def cell_volumes(self, space: Workspace, lane: int) -> Array:
        """Give (z, y, x), but for a common factor."""
        heights = [(space.values[zone.base][lane] - space.values[zone.top][lane]) / zone.layers for zone in self.zones]
        return np.concatenate(heights).repeat([zone.layers for zone in self.zones], axis=0)

    def shallowest(self, cells: Cells) -> Array:
        """Give a depth that each cell's top lies below in every realization of the batch."""
        return self._between(cells, lambda horizon: cells.space.values[horizon].min(axis=0)).top

    def _between(self, cells: Cells, depths_of: Callable[[str], Array]) -> Rock:
        zone_of, numbers, counts = self._layers
        tops = np.concatenate([depths_of(zone.top).ravel() for zone in self.zones])
        bases = np.concatenate([depths_of(zone.base).ravel() for zone in self.zones])
        rock, firsts = np.empty((2, len(cells))), zone_of * (len(tops) // len(self.zones))
        _divide_zones(tops, bases, firsts, numbers, counts, cells.places.layers, cells.places.columns, rock)
        return Rock(cells, *rock)


@bare_kernel
def _divide_zones(
    tops: Array, bases: Array, firsts: Array, numbers: Array, counts: Array, layers: Array, columns: Array, rock: Array
) -> None:
    """Give the cells' tops and heights. `firsts` tell where each layer's zone starts among the maps of all."""
    for cell in range(len(layers)):
        layer = np.uint64(layers[cell])
        place = np.uint64(firsts[layer] + columns[cell])
        top = np.float64(tops[place])
        height = (bases[place] - top) / counts[layer]
        rock[0, cell], rock[1, cell] = top + numbers[layer] * height, height


class _Shapes(NamedTuple):
    """The shapes of a tile's cells, each as (z, y, x)."""

    numbers: Array  # flat, in the whole grid
    areas: Array
    heights: Array
    shallowest: Array
    deepest: Array
    middles: Array
    halves: Array  # of the flat cell whose depths have the same mean and spread
    thicknesses: Array  # the mean of the four on its pillars
    reaches: Array  # half of the largest


@dataclass(frozen=True, eq=False)
class _CorneredRock(Rock):
    grid: CornerPoints
    shapes: _Shapes

    def _deepest(self) -> Array:
        return self.cells.take(self.shapes.deepest)

    def _corners(self, numbers: Array, rows: Array) -> Array:
        return self.grid.corners(numbers)

    def above(self, depth: Values) -> Values:
        cells, depth = self.cells, np.broadcast_to(depth, len(self.cells))
        heights = np.where(depth > self.top, self.height, 0.0)
        rows = np.flatnonzero((depth > self.top) & (depth < self._deepest()))
        cut = cells.where(rows)
        volumes = hexahedra.volumes_above(self._corners(cut.take(self.shapes.numbers), rows), depth[rows])
        heights[rows] = np.clip(volumes / cut.take(self.shapes.areas), 0, self.height[rows])
        return heights

    @property
    def span(self) -> tuple[Values, Values]:
        middles, halves = self.cells.take(self.shapes.middles), self.cells.take(self.shapes.halves)
        return middles - halves, middles + halves

    def where(self, rows: Array) -> Rock:
        return replace(self, cells=self.cells.where(rows), top=self.top[rows], height=self.height[rows])


@dataclass(frozen=True, eq=False)
class _MovedRock(_CorneredRock):
    """Each cell is shifted down its pillars, and stretched about its middle. None of it lies above `top`."""

    shifts: Array
    strains: Array

    def _deepest(self) -> Array:
        return super()._deepest() + self.shifts + np.maximum(self.strains, 0) * self.cells.take(self.shapes.reaches)

    def _corners(self, numbers: Array, rows: Array) -> Array:
        return self.grid.corners(numbers, self.shifts[rows], self.strains[rows])

    @property
    def span(self) -> tuple[Values, Values]:
        shapes, take = self.shapes, self.cells.take
        # The spread that its dip gives a cell stays, and that from its thickness is stretched.
        more = self.strains * (2 + self.strains) * take(shapes.thicknesses) ** 2 / 4
        middles, halves = take(shapes.middles) + self.shifts, np.sqrt(np.maximum(take(shapes.halves) ** 2 + more, 0))
        return middles - halves, middles + halves

    def where(self, rows: Array) -> Rock:
        own = {name: getattr(self, name)[rows] for name in ("top", "height", "shifts", "strains")}
        return replace(self, cells=self.cells.where(rows), **own)


@dataclass(frozen=True, eq=False)
class Cornered:
    """A corner-point grid, whose cells are cut exactly. With `interfaces`, each column follows the workspace's."""

    cells: CornerPoints
    interfaces: Interfaces | None = None

    @cached_property
    def _areas(self) -> Array:
        nodes = self.cells.nodes()[0]
        first, second = nodes[1:, 1:] - nodes[:-1, :-1], nodes[1:, :-1] - nodes[:-1, 1:]
        return np.maximum(np.abs(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]) / 2, 1e-6)

    def areas(self, tile: Box) -> Values:
        return self._areas[tile.slices[1:]].ravel()

    def _shapes(self, tile: Box) -> _Shapes:
        numbers = np.ravel_multi_index(tuple(tile.cells().T[::-1]), self.cells.active.shape).reshape(tile.array_shape)
        active, measures = self.cells.active[tile.slices], np.zeros((3, *tile.array_shape))
        for layer in range(len(numbers)):
            measures[:, layer, active[layer]] = hexahedra.measure(self.cells.corners(numbers[layer][active[layer]]))
        depths, areas = self.cells.depths[tile.slices], self._areas[None, *tile.slices[1:]].copy()
        extremes = depths.min(axis=(3, 4, 5)).astype(float), depths.max(axis=(3, 4, 5)).astype(float)
        thicknesses = depths[:, :, :, 1] - depths[:, :, :, 0]
        sizes = thicknesses.mean(axis=(3, 4)), np.abs(thicknesses).max(axis=(3, 4)) / 2
        return _Shapes(numbers, areas, measures[0] / areas, *extremes, measures[1], math.sqrt(3) * measures[2], *sizes)

    def cell_volumes(self, space: Workspace, lane: int) -> Array:
        shapes = space.remember(self, lambda: self._shapes(space.tile))
        every_cell = Cells(space, lane, space.remember("every cell", lambda: Places.of(space.tile, None)))
        return np.asarray(self.rock(every_cell, {}).height.reshape(shapes.heights.shape) * shapes.areas)

    def rock(self, cells: Cells, terms: Terms) -> Rock:
        shapes = cells.space.remember(self, lambda: self._shapes(cells.space.tile))
        top, height = cells.take(shapes.shallowest), cells.take(shapes.heights)
        if not self.interfaces:
            return _CorneredRock(cells, top, height, self.cells, shapes)
        shifts, strains = self._movement(self.interfaces, cells, cells.take(shapes.middles))
        widening = cells.take_from_grid(self.cells.widening[None], (self, "widening"))
        top = top + shifts - np.maximum(strains, 0) * cells.take(shapes.reaches)
        height = height * (1 + strains) * np.maximum(1 + widening * shifts, 0)
        return _MovedRock(cells, top, height, self.cells, shapes, shifts, strains)

    def _movement(self, interfaces: Interfaces, cells: Cells, middles: Array) -> tuple[Array, Array]:
        """Give each cell's shift and strain."""
        space, part = cells.space, cells.space.tile.slices[1:]
        depths = np.concatenate([space.values[name][cells.lane] for name in interfaces.names])
        shifts, own = np.nan_to_num(interfaces.shifts(depths, part)), np.nan_to_num(interfaces.columns[:, *part])
        strains = strain(np.diff(shifts, axis=0), np.diff(own, axis=0))
        zones = np.searchsorted(interfaces.layers[1:-1], np.arange(len(self.cells.active)), side="right")
        places = (zones * own[0].size)[cells.places.layers] + cells.places.columns
        strains = strains.take(places)
        return (shifts.take(places) + strains * (middles - own.take(places))), strains
