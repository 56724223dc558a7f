"""The mean and the variance of a province's total, without simulation."""

import math

import numpy as np
from scipy.ndimage import correlate1d
from scipy.special import ndtr

from geodask.numerics.arrays import Array
from geodask.provinces.formulas import normal_density, oil_density

_TERMS = 80


def total_mean(threshold: Array, areas: Array, sigma: float, threshold_std: Array | float = 0.0) -> float:
    """Give the mean total over cells of these areas, in each of which ε is normal with this mean and deviation."""
    std, widened = np.maximum(threshold_std, 1e-12), np.sqrt(1 + np.square(threshold_std))
    # The product of two normal densities is a third, integrated here over ε > 0. The rest is held at ε = 0.
    above = sigma * normal_density(threshold / widened) / widened * ndtr(threshold / (std * widened))
    return float(np.sum(areas * (above + oil_density(0, sigma) * ndtr(-threshold / std))))


def total_variance(threshold: Array, shares: Array, cell: float, sigma: float, sigma_s: float) -> float:
    """The double integral of the covariance, for a fixed map of ε on square cells with `shares` inside the province.

    In Hermite polynomials the covariance of the oil is Σ bₙ(ε₁) bₙ(ε₂) cⁿ, where c is the correlation of Z. Each cⁿ
    is again a Gaussian, which integrates over two cells exactly; so a cell may be far larger than a field.
    """
    level = np.maximum(threshold, 0)
    density = normal_density(level)
    first = level * density + ndtr(-level)
    left = first - density**2  # of the variance at a point
    before, hermite, total = np.zeros_like(level), density, 0.0  # orthonormal, times the density
    for order in range(1, _TERMS + 1):
        term = first if order == 1 else (level * hermite + before / math.sqrt(order - 1)) / math.sqrt(order)
        before, hermite = hermite, (level * hermite - math.sqrt(order - 1) * before) / math.sqrt(order)
        weights = _between_cells(cell, 1 / (sigma_s * math.sqrt(order)))
        spread = correlate1d(correlate1d(term * shares, weights, 0, mode="constant"), weights, 1, mode="constant")
        total += float(np.vdot(term * shares, spread))
        left = left - term**2
    # The jump at a field's edge makes bₙ² fall as n^(−3/2), so the terms that are left have a mean 1/n of 1/3N.
    total += float(np.vdot(left, shares)) * cell**2 * 2 * math.pi / (3 * _TERMS * sigma_s**2)
    return sigma**2 * total


def _between_cells(cell: float, distance: float) -> Array:
    """exp(−h²/2ρ²) integrated over two intervals that lie −k to k cells apart."""
    reach = math.ceil(6 * distance / cell) + 1
    edges = np.arange(-reach - 1, reach + 2) * cell / distance
    return math.sqrt(2 * math.pi) * distance**2 * np.diff(edges * ndtr(edges) + normal_density(edges), 2)
