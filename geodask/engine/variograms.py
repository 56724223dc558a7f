"""The samples' variograms beside the model, as the store keeps them."""

import numpy as np

from geodask.model.variogram import principal_axes
from geodask.store.writing import Group
from geodask.study.variables import Variable
from geodask.variography.experimental import sample_semivariogram

_LAGS, _MOST_SAMPLES = 12, 6000


def variogram_group(variable: Variable) -> Group:
    """Of the scores, along the principal axes of the largest structure."""
    model, ndim = variable.model, variable.ndim
    chosen = slice(None, None, -(-len(variable.samples) // _MOST_SAMPLES))
    coords, scores = variable.samples.coords[chosen], variable.scores[chosen]
    angles = max(model.structures, key=lambda structure: structure.sill).angles if model.structures else ()
    axes, found, curves = principal_axes(angles)[:ndim, :ndim], [], []
    for axis in axes:
        longest = np.ptp(coords @ axis) / 2 or 1.0
        found.append(sample_semivariogram(coords, scores, lag=longest / _LAGS, lags=_LAGS, direction=axis))
        distances = np.linspace(1e-6, 1.05, 80) * longest
        curves.append((distances, model.semivariance(distances[:, None] * axis)))
    group = Group(attributes={"model": model.describe()}).add(
        "direction", "direction", ["major", "minor", "vertical"][:ndim]
    )
    for name, values in zip(("distance", "value", "pairs"), zip(*found, strict=True), strict=True):
        group.add(name, ("direction", "lag"), values)
    for name, values in zip(("model_distance", "model"), zip(*curves, strict=True), strict=True):
        group.add(name, ("direction", "step"), values)
    return group
