"""Keeping kriging sane where the model has no nugget and the samples contradict it."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.spatial import KDTree

from geodask.errors import warn
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

_NUGGET_SHARES = (1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1)
_MOST_SAMPLES = 800
_LARGEST_SURPRISE = 5.0  # a leave-one-out error, in kriging standard deviations


def stabilize(model: Variogram, coords: Array, residuals: Array, *, quiet: bool = False) -> Variogram:
    """The model, with the smallest nugget at which no sample is a surprise to the others.

    A smooth or purely zonal model says that some samples are all but equal. If they are not, kriging
    swings far outside the data to honour them. Any other model comes back as it is.
    """
    rough = [s for s in model.structures if not s.smooth and np.isfinite(s.ranges[: coords.shape[1]]).all()]
    if model.nugget + sum(structure.sill for structure in rough) >= 1e-3 * model.sill:
        return model
    closest = _closest_samples(coords)
    scale = max(model.sill, float(np.var(residuals)) if len(residuals) else 0.0)
    covariance = model.covariance_matrix(coords[closest], coords[closest]) / model.sill
    for share in _NUGGET_SHARES:
        if _largest_surprise(covariance, share, residuals[closest] / np.sqrt(scale)) <= _LARGEST_SURPRISE:
            break
    added = share * model.sill
    if len(coords) and not quiet:
        warn(
            f"added a nugget of {added:.2g} ({100 * share:.2g} % of the sill) to stabilize the kriging "
            "system of a Gaussian or zonal model. Give a nugget to choose it yourself."
        )
    return Variogram(model.nugget + added, model.structures)


def _closest_samples(coords: Array) -> Array:
    if len(coords) <= _MOST_SAMPLES:
        return np.arange(len(coords))
    distances, nearest = KDTree(coords).query(coords, k=8)
    return np.unique(nearest[np.argsort(distances[:, 1], kind="stable")[: _MOST_SAMPLES // 4]])


def _largest_surprise(covariance: Array, nugget: float, residuals: Array) -> float:
    """The largest leave-one-out error in kriging standard deviations (Dubrule, 1983)."""
    if not len(residuals):
        return 0.0
    identity = np.eye(len(residuals))
    try:
        inverse = cho_solve(cho_factor(covariance + nugget * identity), identity)
    except LinAlgError:
        return np.inf
    return float(np.abs(inverse @ residuals / np.sqrt(np.diag(inverse))).max())
