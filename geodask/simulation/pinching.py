"""A thickness that is cut off at 0 and keeps its mean.

Cutting a normal error off adds rock wherever a zone is thin. So the normal variable is first lowered, by just so much
that the mean of what is left above 0 is the thickness that was expected.
"""

import numpy as np
from scipy.special import ndtr

from geodask.numerics.arrays import Array

# A thickness of so many standard deviations is never cut off, to a part in a hundred thousand.
SAFE = 4.0
_CENTRES = np.linspace(-7, SAFE + 1, 1201)
_MEANS = _CENTRES * ndtr(_CENTRES) + np.exp(-(_CENTRES**2) / 2) / np.sqrt(2 * np.pi)


def lowering(mean: Array, deviation: Array) -> Array:
    """Give the d for which max(mean − d + deviation × z, 0) averages max(mean, 0), where z is standard normal."""
    ratio = np.maximum(np.nan_to_num(mean), 0) / np.maximum(deviation, 1e-9)
    return deviation * np.interp(np.log(np.maximum(ratio, 1e-300)), np.log(_MEANS), _MEANS - _CENTRES, right=0)
