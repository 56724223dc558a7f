"""The covariance matrix of all the samples, factored once."""

import numpy as np
from scipy.linalg import lapack

from geodask.errors import RunError
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

# The factor of this many points takes 3.2 GB and about a minute.
MOST_POINTS = 20_000
_JITTERS = (0.0, 1e-10, 1e-7)  # shares of the sill
_ROWS_AT_ONCE = 256


def covariance_factor(model: Variogram, points: Array) -> Array:
    """Cholesky's lower factor, in Fortran order. Rounding can cost definiteness, which a trace of nugget restores."""
    count = len(points)
    for jitter in _JITTERS:
        upper = np.zeros((count, count))
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            upper[rows, start:] = model.covariance_matrix(points[rows], points[start:])
        upper.flat[:: count + 1] += jitter * model.sill
        factor, failure = lapack.dpotrf(upper.T, lower=True, overwrite_a=True)
        if not failure:
            return factor
        del upper, factor
    raise RunError("the samples' covariance matrix is singular. Add a small nugget to the variogram.")


def solve_factored(factor: Array, right: Array) -> Array:
    return lapack.dpotrs(factor, right, lower=True)[0] if len(factor) else right
