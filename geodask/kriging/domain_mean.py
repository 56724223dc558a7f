"""The exact uncertainty of a domain's mean given the samples: C̄(V,V) − c̄ᵀC⁻¹c̄."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from geodask.kriging.convolution import LagConvolution, sums_from_box
from geodask.model.domain import Domain
from geodask.model.grid import Box, group_cells
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

_BLOCK_CELLS = 2**20
_MOST_UNKNOWNS = 3000
# Beyond these the theory would take longer than it is worth.
_MOST_SAMPLES, _MOST_BLOCK_PAIRS = 40_000, 1500


class DomainMean(NamedTuple):
    variance: float  # given the samples
    weights: Array  # of the samples in its simple kriging estimate


class Piece(NamedTuple):
    """A box of the domain or around samples outside it, and the blocks of the domain within its reach."""

    target: Box
    in_domain: bool
    rows: Array
    sources: list[Box]


def plan_pieces(domain: Domain, model: Variogram, cells: Array) -> list[Piece] | None:
    """Split the covariance sums into pieces that fit in memory. Give None where the calculation is too large."""
    grid, reach = domain.grid, domain.grid.in_cells(model.reach())
    layers = min(grid.box.counts[2], 128)
    side = math.isqrt(_BLOCK_CELLS // layers)
    counts = (side, side, layers)
    blocks = grid.box.split(counts)
    if len(cells) > _MOST_SAMPLES or len(blocks) > _MOST_BLOCK_PAIRS:
        return None
    outside = np.flatnonzero(~grid.box.holds(cells))
    targets = [(block, True, np.flatnonzero(block.holds(cells))) for block in blocks]
    targets += [
        (Box.around(cells[outside[rows]]), False, outside[rows]) for rows in group_cells(cells[outside], counts)
    ]
    pieces = []
    for target, in_domain, rows in targets:
        near = target.grown(reach).overlap(grid.box)
        sources = [] if not near.size else [near] if near.size <= 3 * _BLOCK_CELLS else near.split(counts)
        pieces.append(Piece(target, in_domain, rows, sources))
    return pieces if sum(len(piece.sources) for piece in pieces) <= _MOST_BLOCK_PAIRS else None


def covariance_sums(domain: Domain, model: Variogram, cells: Array, piece: Piece) -> tuple[float, Array]:
    """The covariance summed over the domain's cells: from the piece's own cells, and from each of its samples."""
    sums = np.zeros(piece.target.array_shape)
    for source in piece.sources:
        if (active := domain.active(source)) is None:
            sums += sums_from_box(model, domain.grid, source, piece.target)
        else:
            convolution = LagConvolution(model, domain.grid, source, piece.target)
            sums += convolution.apply(convolution.spectrum(np.float64), active.astype(float))
    active = domain.active(piece.target) if piece.in_domain else None
    own = sums.sum(where=piece.in_domain if active is None else active)
    return float(own), sums.flat[piece.target.flat_index(cells[piece.rows])]


def krige_domain_mean(model: Variogram, points: Array, within: float, to_samples: Array) -> DomainMean:
    """Krige the domain's mean by simple kriging. `within` is C̄(V,V) and `to_samples` c̄.

    Beyond 3,000 samples, close ones share a weight, which overstates the variance very slightly.
    """
    if not len(points):
        return DomainMean(within, np.empty(0))
    groups = _close_groups(model, points)
    order, starts = np.argsort(groups, kind="stable"), np.r_[0, np.cumsum(np.bincount(groups))]
    ordered, count = points[order], len(starts) - 1
    among = np.zeros((count, count))  # its upper triangle is enough
    for first in range(0, count, 64):
        edges, last = starts[first:-1] - starts[first], min(first + 64, count)
        strip = model.covariance_matrix(ordered[starts[first] : starts[last]], ordered[starts[first] :])
        among[first:last, first:] = np.add.reduceat(np.add.reduceat(strip, edges[:64], axis=0), edges, axis=1)
    among.flat[:: len(among) + 1] *= 1 + 1e-10
    weights = cho_solve(cho_factor(among, overwrite_a=True), np.bincount(groups, to_samples))[groups]
    return DomainMean(max(within - weights @ to_samples, 0.0), weights)


def _close_groups(model: Variogram, points: Array) -> Array:
    """Number the samples by ever larger boxes, in shares of the ranges, until the groups are few enough to solve."""
    groups = np.arange(len(points))
    ranges = np.min([np.ptp(points, axis=0) + 1] + [structure.extent() for structure in model.structures], axis=0)
    size = 0.01
    while groups.max() >= _MOST_UNKNOWNS:
        groups = np.unique(np.floor(points / (size * ranges)), axis=0, return_inverse=True)[1]
        size *= 1.15
    return groups
