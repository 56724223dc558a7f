"""The integral of a Gaussian bump over a box, in closed form."""

import numpy as np
from scipy.special import erf, ndtr, owens_t

from geodask.numerics.arrays import Array


def box_integrals(scaling: Array, low: Array, high: Array) -> Array:
    """Integrate exp(-|scaling · h|²/2) from each row of `low` to that of `high`. Only in 2-D may it be rotated."""
    inverse = np.linalg.inv(scaling)
    covariance = inverse @ inverse.T
    widths = np.sqrt(np.diag(covariance))
    low, high = low / widths, high / widths
    if len(widths) != 2 or not covariance[0, 1]:
        return np.prod(widths * np.sqrt(np.pi / 2) * (erf(high / np.sqrt(2)) - erf(low / np.sqrt(2))), axis=1)
    ends, correlation = ((1, high), (-1, low)), covariance[0, 1] / widths.prod()
    chance = sum(a * b * _normal_quadrant(x[:, 0], y[:, 1], correlation) for a, x in ends for b, y in ends)
    return 2 * np.pi * abs(np.linalg.det(inverse)) * chance


def _normal_quadrant(x: Array, y: Array, correlation: float) -> Array:
    """The bivariate normal distribution function, through Owen's T."""
    x, y = (np.where(np.abs(limit) < 1e-100, 1e-100, limit) for limit in (x, y))  # it is continuous at 0
    root = np.sqrt(1 - correlation**2)
    wedges = owens_t(x, (y / x - correlation) / root) + owens_t(y, (x / y - correlation) / root)
    return (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges
