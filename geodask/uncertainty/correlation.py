"""Two variables as one Gaussian field and a multiple of it plus an independent one: Y₂ = β Y₁ + E."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

LARGEST_CORRELATION = 0.995


def weighted_correlation(first: Array, second: Array, weights: Array) -> float:
    covariance = np.cov(first, second, aweights=weights)
    return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def gaussian_correlation(target: float, first: Callable[[Array], Array], second: Callable[[Array], Array]) -> float:
    """The correlation of two standard normal scores at which these transforms of them correlate at `target`.

    Volumes depend on the correlation of the values, which skewness makes weaker than that of their scores.
    """
    nodes = np.linspace(-5, 5, 241)
    weights = np.outer(*[np.exp(-(nodes**2) / 2)] * 2).ravel()
    ones = np.repeat(first(nodes), len(nodes))

    def excess(rho: float) -> float:
        others = second((rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes).ravel())
        return weighted_correlation(ones, others, weights) - target

    if excess(LARGEST_CORRELATION) <= 0 or excess(-LARGEST_CORRELATION) >= 0:
        return float(np.copysign(LARGEST_CORRELATION, target))
    return float(brentq(excess, -LARGEST_CORRELATION, LARGEST_CORRELATION, xtol=1e-6))


def residual_model(own: Variogram, parent: Variogram, beta: float) -> tuple[Variogram, float]:
    """The model of E, and how far the sum then strays from `own`, as a share of its sill.

    Where `own` holds less of a structure than β Y₁ brings, no E can take it away again.
    """
    sills = {structure.with_sill(1): 0.0 for structure in (*own.structures, *parent.structures)}
    for model, factor in ((own, 1.0), (parent, -(beta**2))):
        for structure in model.structures:
            sills[structure.with_sill(1)] += factor * structure.sill
    structures = [shape.with_sill(sill) for shape, sill in sills.items() if sill > 1e-9 * own.sill]
    unscaled = Variogram(max(own.nugget - beta**2 * parent.nugget, 0.0), structures)
    residual = unscaled.scaled((own.sill - beta**2 * parent.sill) / unscaled.sill)
    reach = np.minimum(np.maximum(own.reach(), parent.reach()), 1e9)
    lags = (np.geomspace(1e-4, 1, 60)[:, None, None] * np.diag(reach)).reshape(-1, 3)
    stray = np.abs(beta**2 * parent.covariance(lags) + residual.covariance(lags) - own.covariance(lags)).max()
    return residual, float(stray / own.sill)
