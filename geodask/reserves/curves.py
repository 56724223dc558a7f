"""Brooks and Corey's (1964) curve of water saturation against height above the free-water level.

    Sw = irreducible + (1 − irreducible) × min(1, (entry height / height) ^ exponent)

The entry height falls with the rock's quality q, as q ^ −(quality exponent). The quality is the porosity; or it is
√(k / φ) with an exponent of 1, which makes Sw a function of Leverett's (1941) J.
"""

from typing import Any

import numpy as np

from geodask.numerics.arrays import Array

# The last axis of an array of curves. The entry height is that of the reference rock.
PARAMETERS = ("irreducible", "entry_height", "exponent", "quality_exponent")
REFERENCE_POROSITY, REFERENCE_PERMEABILITY = 0.2, 100.0
THINNEST, _LEAST_POROSITY, _LEAST_PERMEABILITY = 1e-3, 0.005, 1e-4


def log_quality(porosity: Array | float, permeability: Array | float | None = None) -> Any:
    """Give the logarithm of the rock's quality, which is 0 in the reference rock."""
    of_porosity = np.log(np.maximum(porosity, _LEAST_POROSITY, dtype=float) / REFERENCE_POROSITY)
    if permeability is None:
        return of_porosity
    of_permeability = np.log(np.maximum(permeability, _LEAST_PERMEABILITY, dtype=float) / REFERENCE_PERMEABILITY)
    return (of_permeability - of_porosity) / 2


def mean_saturation(curves: Array, quality: Array | float, low: Array | float, high: Array | float) -> Array:
    """Give the exact mean of Sw from one height up to another. It is 1 below the free-water level."""
    irreducible, entry, exponent, quality_exponent = np.moveaxis(curves, -1, 0)
    entry = entry * np.exp(np.clip(-quality_exponent * quality, -40, 40))
    power, high = np.where(np.abs(1 - exponent) < 1e-6, 1e-6, 1 - exponent), np.maximum(high, low + THINNEST)

    def integral(height: Array | float) -> Array:
        return np.minimum(height, entry) + entry * np.expm1(power * np.log(np.maximum(height / entry, 1))) / power

    return irreducible + (1 - irreducible) * np.clip((integral(high) - integral(low)) / (high - low), 0, 1)


def height_of_saturation(curves: Array, quality: Array | float, water: float) -> Array:
    """Give the height above which Sw is at most `water`, which is less than 1."""
    irreducible, entry, exponent, quality_exponent = np.moveaxis(curves, -1, 0)
    fall = np.log(np.maximum(1 - irreducible, 1e-300) / np.maximum(water - irreducible, 1e-300))
    heights = entry * np.exp(np.clip(-quality_exponent * quality, -40, 40) + np.minimum(fall / exponent, 100))
    return np.where(water > irreducible, heights, 1e30)
