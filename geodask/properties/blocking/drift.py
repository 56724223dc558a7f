"""Kriging with a drift needs the variogram of what the drift leaves."""

from dataclasses import replace

import numpy as np

from geodask.errors import concerning
from geodask.inputs.files import Inputs
from geodask.inputs.keys import DataSection
from geodask.kriging.estimators import Drift
from geodask.kriging.fields import values_at
from geodask.numerics.arrays import Array, in_three_dimensions
from geodask.properties.steps import Blocked


def without_drift(variable: Blocked, secondary: Array) -> Blocked:
    """The drift is fitted by least squares. `secondary` (sample, 0 or 1) is the external drift or the varying mean."""
    keys, residuals = variable.section.kriging, variable.residuals
    if keys is None or variable.section.method != "kriging":
        return variable
    kind = keys.type
    if kind == "varying_mean" and secondary.size:
        residuals = residuals - secondary[:, 0]
        return replace(variable, residuals=residuals - residuals.mean())
    if kind != "trend" and not (kind == "external_drift" and secondary.size):
        return variable
    points = in_three_dimensions(variable.samples.coords)
    drift = Drift.around(points, secondary, keys.degree if kind == "trend" else 0, kind == "external_drift")
    functions = drift.at(points, secondary)
    return replace(variable, residuals=residuals - functions @ np.linalg.lstsq(functions, residuals)[0])


def secondary_at_samples(variable: Blocked, data: DataSection | None, inputs: Inputs) -> Array:
    keys = variable.section.kriging
    with concerning(variable.key and f"{variable.key}.kriging"):
        if keys and keys.secondary_column and data:
            return inputs.column_at(data, keys.secondary_column, variable.samples)[:, None]
        if keys and keys.secondary and variable.domain:
            return values_at(inputs.grid_values(keys.secondary, variable.domain), variable.places)[:, None]
    return np.empty((len(variable.samples), 0))
