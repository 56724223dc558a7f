"""Weights that undo preferential sampling (Deutsch and Journel, GSLIB: the program declus)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.model.spacing import even_points, sparse_spacing
from geodask.numerics.arrays import Array, as_floats

_FEWEST_PROBES, _PROBES_FOR_A_SAMPLE, _MOST_PROBES = 2**18, 40, 2**22
_MASK_SIDE, _OFFSETS = 1024, 5
# In probes: the share of a sample that is nearest to no part of the domain.
_LEAST_SHARE = 1e-3


def cell_weights(coords: ArrayLike, size: ArrayLike) -> Array:
    """Each occupied cell gets the same weight, shared among its samples. The weights average 1.

    ``size`` is one number or one for each axis. The result is the mean over five origins of the cells.
    """
    points = _as_coords(coords)
    cell = as_floats(size, "The declustering cell size").ravel()
    if len(cell) not in (1, points.shape[1]) or not np.all(np.isfinite(cell) & (cell > 0)):
        raise InputError(
            f"The declustering cell size is {cell.tolist()}. Give one positive number, or one for each axis."
        )
    local = points - points.min(axis=0)
    # GSLIB starts 0.01 before the first sample; a share of the cell does the same in any unit.
    margin = np.minimum(0.01, cell / 100)
    shift = np.minimum(cell / _OFFSETS, local.max(axis=0) / 2)
    weights = np.zeros(len(points))
    for offset in range(_OFFSETS):
        # The last term keeps a sample on a cell's face on the same side at any origin of the coordinates.
        shares = 1 / _samples_in_same_cell(np.floor((local + margin + offset * shift) / cell + 1e-7))
        weights += shares / shares.sum()
    return weights / weights.mean()


def usual_cell_size(coords: ArrayLike) -> tuple[float, ...]:
    """Give a cell as wide as the spacing of the sparse samples, and in 3-D one step along a well high.

    That does not look at the values. GSLIB's custom of keeping the size with the lowest mean biases it, unless high
    values are known to be sampled more.
    """
    spacing, height = sparse_spacing(_as_coords(coords))
    # Two digits are all that the estimate is good for, and make a size that can be typed into GSLIB.
    width = float(f"{spacing:.2g}")
    return (width, width) if height is None else (width, width, height)


def polygonal_weights(
    coords: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    active: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """Weights in proportion to the part of the box ``lower``..``upper`` nearest to each sample; mean 1.

    ``active(x, y)`` gives the ``(len(y), len(x))`` mask of the part of the box that counts. Samples at one
    place share their polygon. The areas are counted with evenly spread points, 260,000 or more.
    """
    points = _as_coords(coords)
    corner, far_corner = as_floats(lower, "lower"), as_floats(upper, "upper")
    dimensions = points.shape[1]
    if not corner.shape == far_corner.shape == (dimensions,) or not np.all(far_corner >= corner):
        raise InputError(f"lower and upper must hold {dimensions} coordinates each, with none of upper below lower.")
    extent = far_corner - corner
    places, place_of_sample, sharing = np.unique(points - corner, axis=0, return_inverse=True, return_counts=True)
    probes = _probes(corner, extent, max(_FEWEST_PROBES, _PROBES_FOR_A_SAMPLE * len(places)), active)
    nearest = KDTree(places).query(probes)[1]
    shares = np.maximum(np.bincount(nearest, minlength=len(places)), _LEAST_SHARE)
    weights = (shares / sharing)[place_of_sample.ravel()]
    return weights / weights.mean()


def _probes(corner: Array, extent: Array, count: int, active: Callable[[Array, Array], Array] | None) -> Array:
    """Spread about `count` points over the active part of the box, measured from its corner."""
    if active is None:
        return even_points(min(count, _MOST_PROBES), len(extent)) * extent
    centres = (np.arange(_MASK_SIDE) + 0.5) / _MASK_SIDE
    mask = np.asarray(active(corner[0] + centres * extent[0], corner[1] + centres * extent[1]), dtype=bool)
    if not mask.any():
        raise InputError("The mask leaves no area to decluster over. Check that it overlaps the grid.")
    unit = even_points(min(int(count / mask.mean()), _MOST_PROBES), len(extent))
    column, row = (unit[:, :2] * _MASK_SIDE).astype(np.intp).T
    return unit[mask[row, column]] * extent


def _samples_in_same_cell(cells: Array) -> Array:
    shape = cells.max(axis=0) + 1
    if shape.prod() >= 2.0**53:  # too many cells to number
        _, labels = np.unique(cells, axis=0, return_inverse=True)
    else:
        labels = (cells @ np.cumprod([1, *shape[:-1]])).astype(np.int64)
        if shape.prod() > 16 * len(cells):  # too many to count in an array
            _, labels = np.unique(labels, return_inverse=True)
    return np.bincount(labels.ravel())[labels.ravel()]


def _as_coords(coords: ArrayLike) -> Array:
    points = as_floats(coords, "coords")
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise InputError(f"coords has the shape {points.shape}. Give (n, 2) or (n, 3), with n at least 1.")
    if not np.isfinite(points).all():
        raise InputError("coords holds NaN or infinity. Drop those samples first.")
    return points
