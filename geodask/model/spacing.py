"""How far apart samples are where they are sparse, judged from their positions alone."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from geodask.numerics.arrays import Array

_PROBES = 16384
# On a square grid, 90 % of the area lies within 0.559 spacings of a node.
_COVERED_SHARE, _REACH_OF_GRID = 0.9, 0.559


def even_points(count: int, dimensions: int) -> Array:
    """Points spread evenly over the unit square or cube, but on no grid that samples could fall in step with.

    This is Kronecker's sequence, with steps from the root of x^(d+1) = x + 1.
    """
    root = {2: 1.324717957244746, 3: 1.2207440846057596}[dimensions]
    return (0.5 + np.arange(count)[:, None] * root ** -np.arange(1.0, dimensions + 1)) % 1.0


def sparse_spacing(coords: Array) -> tuple[float, float | None]:
    """The spacing in plan and, in 3-D, the height of a layer that holds one sample of each well."""
    # Rounding drops the noise that large coordinates leave, which could tip a tie.
    local = np.round(coords - coords.min(axis=0), 7)
    plan = np.unique(local[:, :2], axis=0)
    if coords.shape[1] == 2:
        return _plan_spacing(plan, are_sites=True), None
    points = np.unique(local, axis=0)
    step = _step_along_wells(points)
    are_deviated = step is not None and 2 * len(plan) > len(points)
    # Without wells, one layer holds everything, whatever the offset of its origin.
    return _plan_spacing(plan, are_sites=not are_deviated), step or 4 * float(local[:, 2].max()) or 1.0


def _plan_spacing(plan: Array, *, are_sites: bool) -> float:
    if len(plan) == 1:
        return 1.0
    spacing = _spacing_over_area(plan)
    if are_sites and len(plan) >= 10:
        # The void between two fields, or out to a stray well or two, is not a spacing.
        third_neighbour = KDTree(plan).query(plan, k=[4])[0].ravel()
        spacing = min(spacing, float(np.sort(third_neighbour)[-3]))
    return spacing


def _spacing_over_area(plan: Array) -> float:
    """The spacing of the square grid that would bring 90 % of the area as near to a sample as these do.

    The sparse part of the area sets that distance, so infill drilling hardly changes it.
    """
    centred = plan - plan.mean(axis=0)
    # Along the principal axes, a narrow diagonal field fills its bounding box.
    turned = centred @ np.linalg.svd(centred, full_matrices=False)[2].T
    turned *= np.where(turned[0] < 0, -1, 1)
    extent = np.ptp(turned, axis=0)
    along_line = _spacing_along_line(turned[:, 0])
    try:
        faces = ConvexHull(turned).equations
    except QhullError:
        return along_line
    probes = turned.min(axis=0) + even_points(_PROBES, 2) * extent
    for normal_x, normal_y, offset in faces:
        probes = probes[probes[:, 0] * normal_x + probes[:, 1] * normal_y + offset <= 0]
    if extent[1] < along_line / 2 or not len(probes):
        return along_line
    return float(np.quantile(KDTree(turned).query(probes)[0], _COVERED_SHARE)) / _REACH_OF_GRID


def _spacing_along_line(positions: Array) -> float:
    """The median gap, by length."""
    gaps = np.sort(np.diff(np.sort(positions)))
    return float(gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)])


def _step_along_wells(points: Array) -> float | None:
    """The coarser vertical steps between samples; None unless most have their nearest above or below."""
    if len(points) < 2:
        return None
    apart = np.abs(points[KDTree(points).query(points, k=[2])[1].ravel()] - points)
    is_steep = apart[:, 2] > np.hypot(apart[:, 0], apart[:, 1])
    return float(np.quantile(apart[is_steep, 2], 0.95)) if is_steep.mean() > 0.6 else None
