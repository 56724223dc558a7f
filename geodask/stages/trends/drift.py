"""Kriging with a drift needs the variogram of what the drift leaves."""

from dataclasses import replace

import numpy as np

from geodask.engine.context import Context
from geodask.errors import concerning
from geodask.kriging.estimators import Drift
from geodask.kriging.fields import values_at
from geodask.numerics.arrays import Array, in_three_dimensions
from geodask.stages.samples.variable import Variable


def without_drift(variable: Variable, secondary: Array) -> Variable:
    """The drift is fitted by least squares. `secondary` (sample, 0 or 1) is the external drift or the varying mean."""
    keys, residuals = variable.section.kriging, variable.residuals
    kind = keys.type if keys and variable.section.method == "kriging" else None
    if kind == "varying_mean" and secondary.size:
        residuals = residuals - secondary[:, 0]
        return replace(variable, residuals=residuals - residuals.mean())
    if kind != "trend" and not (kind == "external_drift" and secondary.size):
        return variable
    points = in_three_dimensions(variable.samples.coords)
    drift = Drift.around(points, secondary, keys.degree if kind == "trend" else 0, kind == "external_drift")
    functions = drift.at(points, secondary)
    return replace(variable, residuals=residuals - functions @ np.linalg.lstsq(functions, residuals)[0])


def secondary_at_samples(variable: Variable, context: Context) -> Array:
    keys = variable.section.kriging
    with concerning(variable.key and f"{variable.key}.kriging"):
        if keys and keys.secondary_column:
            data = variable.section.data or context.study.data
            return context.inputs.column_at(data, keys.secondary_column, variable.samples)[:, None]
        if keys and keys.secondary and variable.domain:
            return values_at(context.inputs.grid_values(keys.secondary, variable.domain), variable.places)[:, None]
    return np.empty((len(variable.samples), 0))
