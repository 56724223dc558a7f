"""The spectrum of an isotropic structure in 1, 2 or 3 dimensions, by quadrature (Bochner's theorem)."""

import numpy as np
from scipy.special import j0

from geodask.model.variogram import Structure
from geodask.numerics.arrays import Array

_WAVENUMBERS, _PANELS = 1500, 64
# A flat window this many radians wide keeps the quadrature short, and blurs the spectrum by only 2 %.
_WINDOW = 60.0


def isotropic_wave(ndim: int, phase: Array) -> Array:
    """A cosine, averaged over all directions."""
    return np.cos(phase) if ndim == 1 else j0(phase) if ndim == 2 else np.sinc(phase / np.pi)


def radial_spectrum(structure: Structure, ndim: int, highest: float) -> tuple[Array, Array]:
    """Wavenumbers up to `highest`, in radians for a range, and the share of the variance at each.

    A share is negative where the model is no covariance in `ndim` dimensions.
    """
    edges = np.sinh(np.linspace(0, np.arcsinh(highest), _WAVENUMBERS + 1))
    wavenumbers = (edges[1:] + edges[:-1]) / 2
    nodes, weights = np.polynomial.legendre.leggauss(8)
    nodes = ((np.arange(_PANELS)[:, None] + (nodes + 1) / 2) / _PANELS).ravel()
    lengths = np.minimum(structure.support, 2 * _WINDOW / wavenumbers)[:, None]
    distance = lengths * nodes**2  # close together at the origin, where a rough model has a cusp
    phase = wavenumbers[:, None] * distance
    integrand = structure.correlation(distance) * isotropic_wave(ndim, phase) * np.exp(-((phase / _WINDOW) ** 4))
    integral = (integrand * phase ** (ndim - 1) * 2 * lengths * nodes) @ np.tile(weights / 2 / _PANELS, _PANELS)
    return wavenumbers, (1.0 if ndim == 2 else 2 / np.pi) * integral * np.diff(edges)
