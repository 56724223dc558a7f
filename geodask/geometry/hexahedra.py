"""The volumes of eight-cornered cells, whole and above a level.

Corners are arrays (cell, 2, 2, 2, 3): the sides along K, J and I, and then x, y and depth. A cell is cut into 24
tetrahedra through the centres of its faces. Neighbours then share their faces, and the whole is the trilinear volume.
"""

from itertools import product

import numpy as np

from geodask.numerics.arrays import Array

_AT_ONCE = 2**10  # so that the work stays in the processor's cache


def _vertex_weights() -> Array:
    """Give each vertex as weights of the cell's corners (tetrahedron, vertex, corner). All have one handedness."""
    corners, tetrahedra = np.array(list(product((0, 1), repeat=3))), []
    for axis, side in product(range(3), range(2)):
        face = np.flatnonzero(corners[:, axis] == side)[[0, 1, 3, 2]]
        for first, second in zip(face, np.roll(face, 1), strict=True):
            vertices = np.array([np.full(8, 1 / 8), np.eye(8)[face].mean(axis=0), np.eye(8)[first], np.eye(8)[second]])
            is_turned = np.linalg.det((vertices[1:] - vertices[0]) @ corners) < 0
            tetrahedra.append(vertices[[0, 1, 3, 2]] if is_turned else vertices)
    return np.array(tetrahedra)


_WEIGHTS = _vertex_weights()
_CENTRES = _WEIGHTS.mean(axis=1)


def _volumes(corners: Array) -> Array:
    """Give those of the tetrahedra (cell, 24), from corners (cell, 8, 3)."""
    local = np.ascontiguousarray(np.moveaxis(corners - corners[:, :1], 2, 0))
    a, b, c = (local @ (_WEIGHTS[:, vertex] - _WEIGHTS[:, 0]).T for vertex in (1, 2, 3))
    x, y, z = (a[i] * (b[j] * c[k] - b[k] * c[j]) for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)))
    volumes = x + y + z
    return volumes * (np.sign(volumes.sum(axis=1, keepdims=True)) / 6)


def measure(corners: Array) -> Array:
    """Give (3, cell): the volume, and the mean and the standard deviation of depth within it."""
    found = np.empty((3, len(corners)))
    for part in (slice(first, first + _AT_ONCE) for first in range(0, len(corners), _AT_ONCE)):
        volumes = _volumes(own := corners[part].reshape(-1, 8, 3))
        depths, sizes = own[..., 2] - own[:, :1, 2], np.abs(volumes) + 1e-30
        shares, centres = sizes / sizes.sum(axis=1, keepdims=True), depths @ _CENTRES.T
        mean = (shares * centres).sum(axis=1)
        # Within a tetrahedron, a linear function has a fifth of the variance of its values at the vertices.
        within = sum((depths @ (_WEIGHTS[:, vertex] - _CENTRES).T) ** 2 for vertex in range(4)) / 4 / 5
        variance = (shares * ((centres - mean[:, None]) ** 2 + within)).sum(axis=1)
        found[:, part] = volumes.sum(axis=1), own[:, 0, 2] + mean, np.sqrt(variance)
    return found


def volumes_above(corners: Array, levels: Array) -> Array:
    """Give the volume of each cell that is shallower than its level."""
    found = np.empty(len(corners))
    for part in (slice(first, first + _AT_ONCE) for first in range(0, len(corners), _AT_ONCE)):
        volumes = _volumes(own := corners[part].reshape(-1, 8, 3))
        depths = (own[..., 2] @ _WEIGHTS.reshape(-1, 8).T).reshape(-1, 24, 4)
        found[part] = (volumes * _shares_above(np.sort(depths - levels[part, None, None], axis=2))).sum(axis=1)
    return found


def _shares_above(depths: Array) -> Array:
    """Give each tetrahedron's share above a level, from its vertices' `depths` (..., 4) below it, in rising order."""
    above = np.count_nonzero(depths < 0, axis=-1)
    shares = (above == 4).astype(float)
    a, b, c, d = np.abs(depths[above == 1]).T
    shares[above == 1] = a**3 / ((a + b) * (a + c) * (a + d))
    a, b, c, d = np.abs(depths[above == 3]).T
    shares[above == 3] = 1 - d**3 / ((d + a) * (d + b) * (d + c))
    a, b, c, d = np.abs(depths[above == 2]).T
    wedge = (a * b) ** 2 + a * b * (a + b) * (c + d) + (a * a + a * b + b * b) * c * d
    shares[above == 2] = wedge / ((a + c) * (a + d) * (b + c) * (b + d))
    return shares
