"""Data-space inversion (Sun and Durlofsky, 2017), as one linear map from the runs to the posterior's realizations.

Whatever is forecast is regressed on a few figures of the history. A realization of the posterior is the prediction at
the observed figures, plus the error that is made in predicting one run from all the others. So the range is as wide as
the regression has shown itself to be wrong, and cannot collapse.
"""

from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array

_ERRORS = np.geomspace(1, 400, 27)  # variances, over those that are stated
_TRUST = 4  # in the stated errors, as so many figures. Without it, a truth in the tail would pass for a wrong model


class Inversion(NamedTuple):
    weights: Array  # (realization, run)
    error: float  # of the model, over the one that was stated
    surprise: float  # how far the history lies from the runs, over how far they lie from one another


def invert(runs: Array, observed: Array, target: Array, random: np.random.Generator) -> Inversion:
    """`runs` (run, figure) and `observed` are in units of their errors, which are independent. `target` tunes it."""
    count = len(runs)
    if not observed.size or count < 3:
        return Inversion(np.eye(count), 1.0, 0.0)
    centre = runs.mean(axis=0)
    u, s, vt = np.linalg.svd(runs - centre, full_matrices=False)
    along, spreads = vt @ (observed - centre), s**2 / (count - 1)
    across, others = max(np.sum((observed - centre) ** 2) - along @ along, 0), len(observed) - len(s)
    variances = spreads + _ERRORS[:, None]
    misfits = (along**2 / variances).sum(axis=1) + across / _ERRORS
    error = _ERRORS[np.argmin(misfits + np.log(variances).sum(axis=1) + (others + _TRUST) * np.log(_ERRORS))]

    def left_out(ridge: float) -> Array:
        hat = 1 / count + (u * spreads / (spreads + ridge)) @ u.T
        return np.asarray((np.eye(count) - hat) / (1 - np.diag(hat)).clip(1e-9)[:, None])

    ridge = min(error * _ERRORS[::2], key=lambda ridge: np.mean((left_out(ridge) @ target) ** 2))
    gain = (u * s / (s**2 + (count - 1) * ridge)).T
    # The errors are drawn for the figures, since the components may change places and signs from night to night.
    spread = left_out(ridge) + np.sqrt(error) * (vt @ random.standard_normal((len(observed), count))).T @ gain
    # A run's own distance from the others follows from its leverage.
    leverages = (u**2 * spreads / (spreads + 1)).sum(axis=1)
    usual = np.quantile((count - 1) * leverages / (1 - 1 / count - leverages).clip(1e-6), 0.95) + len(observed)
    weights = 1 / count + along @ gain + spread - spread.mean(axis=0)
    return Inversion(weights, float(np.sqrt(error)), float(misfits[0] / usual))
