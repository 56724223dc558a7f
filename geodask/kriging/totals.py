"""The kriged mean of a whole area, with its variance."""

import numpy as np

from geodask.kriging.domain_mean import covariance_sums, plan_pieces
from geodask.model.domain import Domain
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array, in_three_dimensions

_MOST_SAMPLES, _MOST_PAIRS = 3000, 5 * 10**8


def krige_area(
    domain: Domain, model: Variogram, coords: Array, values: Array, errors: Array, mean: float | None
) -> tuple[float, float] | None:
    """Krige the mean from all the samples: simple about `mean`, or ordinary. Give None if they are too many.

    The cells' kriging variances cannot be added up to it, since their errors are correlated.
    """
    grid, none, count = domain.grid, np.empty((0, 3), dtype=int), len(coords)
    if count > _MOST_SAMPLES or count * grid.size > _MOST_PAIRS or not (pieces := plan_pieces(domain, model, none)):
        return None
    cells, points = domain.count(grid.box), in_three_dimensions(coords - grid.origin)
    within = sum(covariance_sums(domain, model, none, piece)[0] for piece in pieces) / cells**2
    right = np.zeros(count)
    for box in grid.box.split((64, 64, 1)):
        chosen = box.cells() if (active := domain.active(box)) is None else box.cells()[active.ravel()]
        right += model.covariance_matrix(points, chosen * grid.steps).sum(axis=1) / cells
    left = model.covariance_matrix(points, points) + np.diag(errors)
    if mean is None:
        left, right = np.block([[left, np.ones((count, 1))], [np.ones(count), 0]]), np.r_[right, 1]
    solution = np.linalg.solve(left, right)
    return float((mean or 0) + solution[:count] @ (values - (mean or 0))), max(float(within - solution @ right), 0.0)
