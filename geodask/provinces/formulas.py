"""What to expect at one threshold (Schagen, 1981, equations 6.17 to 6.20).

The oil under a unit area is σZ where a standard Gaussian field Z is at least the threshold ε, and nothing elsewhere.
Z has the correlation exp(−r²/2ρ²), so its slope has the standard deviation σₛ = 1/ρ. Any consistent units will do.

Fields are counted by Euler's characteristic, which is fields less holes. That is close from ε = 1.5 up, and falls to 0
at ε = 0, where there are as many holes as fields. From there down, the formulas that rest on it give NaN.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from geodask.numerics.arrays import Array


def normal_density(values: ArrayLike) -> Array:
    return np.exp(-np.square(values) / 2) / math.sqrt(2 * math.pi)


def _countable(threshold: ArrayLike) -> Array:
    return np.where(np.greater(threshold, 0), threshold, np.nan)


def field_density(threshold: ArrayLike, sigma_s: float) -> Array:
    """The expected number of fields in a unit area."""
    return _countable(threshold) * sigma_s**2 * normal_density(threshold) / (2 * math.pi)


def field_area(threshold: ArrayLike, sigma_s: float) -> Array:
    """The mean area of a field.

    >>> field_area([1.5, 0], sigma_s=0.5).round(2).tolist()
    [8.64, nan]
    """
    level = _countable(threshold)
    tail_over_density = math.sqrt(math.pi / 2) * erfcx(level / math.sqrt(2))  # neither underflows
    return 2 * math.pi * tail_over_density / (level * sigma_s**2)


def field_volume(threshold: ArrayLike, sigma: float, sigma_s: float) -> Array:
    """The mean reserves of a field."""
    return 2 * math.pi * sigma / (_countable(threshold) * sigma_s**2)


def oil_density(threshold: ArrayLike, sigma: float) -> Array:
    """The expected reserves under a unit area. A threshold below 0 counts as 0, since oil is never negative."""
    return sigma * normal_density(np.maximum(threshold, 0))
