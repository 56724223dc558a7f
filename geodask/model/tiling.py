"""How a grid is cut into tiles, which tasks simulate, and chunks, which the store holds.

Both follow from the study alone, never from the machine, so a seed gives the same bits everywhere.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from geodask.errors import InputError
from geodask.model.domain import Domain
from geodask.model.grid import Box, Grid, Triple, triple

_TILE_CELLS = 2**20
_TILE_LAYERS = 256
_MOST_TILES = 10**6
_CHUNK_SIDE, _CHUNK_CELLS = 256, 2**15


@dataclass(frozen=True, eq=False)
class Tiling:
    domain: Domain
    tile: Triple
    chunk: Triple  # divides the tile, so no two tasks share a chunk
    tiles: list[Box]  # only those with an active cell
    active_cells: int

    @cached_property
    def _areal(self) -> "Tiling":
        domain, tiles = self.domain.areal(), list(dict.fromkeys(tile.flattened() for tile in self.tiles))
        return Tiling(domain, (*self.tile[:2], 1), (*self.chunk[:2], 1), tiles, sum(map(domain.count, tiles)))

    def in_dimensions(self, ndim: int) -> "Tiling":
        """This tiling, or that of the surfaces on its 3-D grid."""
        return self if ndim == self.domain.grid.ndim else self._areal

    def on(self, domain: Domain) -> "Tiling":
        """This tiling, that of its surfaces, or that of a domain that has some of its layers."""
        if domain.grid.ndim == 2 or domain.grid == self.domain.grid:
            return self.in_dimensions(domain.grid.ndim)
        layers = domain.grid.shape[2]
        tiles = [tile.with_layers(layers) for tile in self.tiles]
        return Tiling(domain, (*self.tile[:2], layers), (*self.chunk[:2], 1), tiles, sum(map(domain.count, tiles)))

    @cached_property
    def lowest_tiles(self) -> set[Box]:
        """One tile of each column of tiles, which speaks for the surfaces."""
        return set({tile.flattened(): tile for tile in reversed(self.tiles)}.values())


def choose_tiling(domain: Domain, wanted: Sequence[int] | None = None) -> Tiling:
    grid, counts = domain.grid, domain.grid.box.counts
    tile = _default_tile(counts) if wanted is None else _wanted_tile(grid, wanted)
    tile_count = math.prod(-(-count // size) for count, size in zip(counts, tile, strict=True))
    if tile_count > _MOST_TILES:
        raise InputError(f"{list(tile)} makes {tile_count:,} tiles; the limit is {_MOST_TILES:,}. Use larger tiles.")
    x, y = (_chunk_length(counts[axis], tile[axis], _CHUNK_SIDE, _CHUNK_SIDE // 4) for axis in (0, 1))
    # A map reads every chunk of its layer. Where that is only one, it may be deeper, and the store has fewer files.
    cells = _CHUNK_CELLS * (2 if x >= counts[0] and y >= counts[1] else 1)
    z = _chunk_length(counts[2], tile[2], max(1, cells // (x * y)), 1)
    active = {box: count for box in grid.box.split(tile) if (count := domain.count(box))}
    return Tiling(domain, tile, (x, y, z), list(active), sum(active.values()))


def _wanted_tile(grid: Grid, wanted: Sequence[int]) -> Triple:
    if not 1 <= len(wanted) <= grid.ndim or min(wanted) < 1:
        raise InputError(f"give the cells in a tile along each of the grid's {grid.ndim} axes, not {list(wanted)}.")
    sizes = [*wanted, *wanted] if len(wanted) == 1 else wanted
    return triple(list(map(min, triple(sizes, fill=grid.box.counts[2]), grid.box.counts)))


def _default_tile(counts: Triple) -> Triple:
    if math.prod(counts) <= 1.25 * _TILE_CELLS:
        return counts
    z = _even_share(counts[2], _TILE_LAYERS)
    area = _TILE_CELLS / z
    y = _even_share(counts[1], max(math.sqrt(area), area / counts[0]))
    return _even_share(counts[0], area / y), y, z


def _even_share(count: int, about: float) -> int:
    """Equal parts, rounded up to a multiple of 8 so that they have divisors for chunks."""
    parts = math.ceil(count / about - 0.1)
    return count if parts <= 1 else min(count, 8 * math.ceil(count / parts / 8))


def _chunk_length(count: int, tile: int, most: int, least: int) -> int:
    if tile == count:
        return math.ceil(count / math.ceil(count / most))
    divisor = max(length for length in range(1, min(tile, most) + 1) if tile % length == 0)
    return divisor if divisor >= least else tile
