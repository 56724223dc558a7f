"""Realizations of a province, as lists of fields.

Each is conditioned on the discoveries and the wells. Its fields that touch a discovery or a successful well are the
known ones, and the rest are yet to find.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodask.model.grid import Box
from geodask.model.polygons import inside_outline
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator, stream_key
from geodask.provinces.conditioning import Evidence
from geodask.provinces.labelling import Position, Rim, join_tiles, label_tile
from geodask.provinces.region import Region
from geodask.provinces.smooth import SmoothField, draw_at
from geodask.provinces.threshold import Threshold, ThresholdMap


@dataclass(frozen=True, eq=False)
class Province:
    region: Region
    threshold: Threshold
    sigma: float
    sigma_s: float
    known: Array  # (x, y, area) of each discovery, and of each successful well with an area of 0
    seed: int
    dry: Array = field(default_factory=lambda: np.empty((0, 2)))  # the other wells


class Realization(NamedTuple):
    areas: Array  # of each field
    volumes: Array
    is_new: Array  # whether it is yet to find
    new_cells: Array  # for each cell of the flattened map, how many simulated cells lie in new fields
    new_oil: Array
    free_area: float  # of all the fields before the conditioning, which closed forms can check
    free_oil: float


class _Parts(NamedTuple):
    """What is kept of a tile's oil: one entry for each piece of a field in each cell of the map."""

    piece: Array
    map_cell: Array
    cells: Array
    oil: Array
    known_cells: Array


def simulate_province(province: Province, numbers: Sequence[int]) -> Iterator[Realization]:
    """Yield the realizations with these numbers. Only one tile's cells are held at a time."""
    region, threshold = province.region, province.threshold
    keys = [[stream_key(province.seed, "province", name, n) for name in ("threshold", "oil")] for n in numbers]
    weights = [threshold.weights(key) for key, _ in keys]
    evidence = Evidence.of(province.known, province.dry, 1 / province.sigma_s)
    pulls = [
        evidence.weights(
            draw_at(evidence.places, evidence.distance, oil_key),
            np.maximum(threshold.draw_at(evidence.places, threshold_key, own), 0),
            generator(oil_key, "conditioning"),
        )
        for (threshold_key, oil_key), own in zip(keys, weights, strict=True)
    ]
    free = np.zeros((len(keys), 2))
    rims: list[dict[Position, Rim]] = [{} for _ in keys]
    parts: list[dict[Position, _Parts]] = [{} for _ in keys]
    for tile in region.tiles():
        x, y = region.axes(tile)
        if not (active := inside_outline(region.outline, x, y)).any():
            continue
        position = tile.start[1] // region.tile, tile.start[0] // region.tile
        thresholds, resources = ThresholdMap(threshold, x, y), SmoothField(x, y, 1 / province.sigma_s)
        known, map_cells = _known_cells(province, tile), region.map_cells(tile)
        for lane, (threshold_key, oil_key) in enumerate(keys):
            resource, level = resources.draw(oil_key), np.maximum(thresholds.draw(threshold_key, weights[lane]), 0)
            is_oil = active & (resource > level)
            free[lane] += is_oil.sum(), province.sigma * resource[is_oil].sum()
            resource += evidence.correction(pulls[lane], x, y)
            is_oil = active & (resource > level)
            labels, rims[lane][position] = label_tile(is_oil)
            at = np.flatnonzero(is_oil)
            oil = resource.take(at) * province.sigma * region.cell**2
            parts[lane][position] = _condense(labels.take(at) - 1, map_cells.take(at), oil, known.take(at))
    for lane in range(len(keys)):
        yield _assemble(region, rims[lane], parts[lane], free[lane] * region.cell**2)


def _known_cells(province: Province, tile: Box) -> Array:
    """Flags (y, x) for the cell of each successful well, and for a disc with the area of each discovery."""
    region = province.region
    (x, y), flags = region.axes(tile), np.zeros(tile.array_shape[1:], dtype=bool)
    cells = region.grid.locate(province.known[:, :2])
    flags.flat[tile.flat_index(cells[tile.holds(cells)])] = True
    for east, north, area in province.known[province.known[:, 2] > 0]:
        radius = math.sqrt(area / math.pi)
        columns, rows = np.abs(x - east) <= radius, np.abs(y - north) <= radius
        flags[np.ix_(rows, columns)] |= np.hypot(x[columns] - east, y[rows, None] - north) <= radius
    return flags


def _condense(piece: Array, map_cell: Array, oil: Array, is_known: Array) -> _Parts:
    """Add up the simulated cells of each piece in each cell of the map."""
    packed = piece.astype(np.int64) << 32 | map_cell  # one integer sorts much faster than a row of two
    pairs, entry, cells = np.unique(packed, return_inverse=True, return_counts=True)
    return _Parts(pairs >> 32, pairs & 0xFFFFFFFF, cells, np.bincount(entry, oil), np.bincount(entry, is_known))


def _assemble(region: Region, rims: dict[Position, Rim], parts: dict[Position, _Parts], free: Array) -> Realization:
    count, fields_of = join_tiles(rims)
    order, size = sorted(parts), region.map_grid.size
    owner = np.concatenate([fields_of[position][parts[position].piece] for position in order])
    whole = _Parts(*map(np.concatenate, zip(*(parts[position] for position in order), strict=True)))
    is_new = np.bincount(owner, whole.known_cells, count) == 0
    return Realization(
        np.bincount(owner, whole.cells, count) * region.cell**2,
        np.bincount(owner, whole.oil, count),
        is_new,
        np.bincount(whole.map_cell, whole.cells * is_new[owner], size),
        np.bincount(whole.map_cell, whole.oil * is_new[owner], size),
        *free,
    )
