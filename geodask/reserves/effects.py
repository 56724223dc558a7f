"""Which input causes how much of a total's variance, from the ensemble itself."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array

INTERACTIONS = "interactions"


class Effect(NamedTuple):
    share: float  # of the variance
    low: float  # the total with this input at its 0.1 quantile, and the others average
    high: float  # and at its 0.9 quantile


def effects(total: Array, inputs: Mapping[str, Array], groups: Mapping[str, str]) -> dict[str, Effect]:
    """Give them from a least-squares fit with a parabola in each input, largest share first.

    Inputs in one group are correlated and split their covariance. Between others it is sampling noise.
    """
    # What varies by rounding alone is no input.
    inputs = {name: x for name, x in inputs.items() if np.ptp(x) > 1e-7 * np.abs(x).max()}
    standard = {name: (x - x.mean()) / x.std() for name, x in inputs.items() if x.std() > 1e-12 * abs(x.mean())}
    if not standard or len(total) < 3 * len(standard) + 3 or total.std() <= 1e-12 * abs(total.mean()):
        return {}
    powers = np.arange(1, 3 if len(total) >= 20 * len(standard) else 2)
    design = np.hstack([x[:, None] ** powers for x in standard.values()])
    centre = design.mean(axis=0).reshape(len(standard), -1)
    fitted = np.linalg.lstsq(design - centre.ravel(), total - total.mean())[0].reshape(len(standard), -1)

    def response(number: int, x: Array) -> Array:
        return (x[:, None] ** powers - centre[number]) @ fitted[number]

    parts = np.array([response(number, x) for number, x in enumerate(standard.values())])
    labels = np.array([groups.get(name, name) for name in standard])
    variances = np.maximum((np.atleast_2d(np.cov(parts)) * (labels == labels[:, None])).sum(axis=1), 0)
    residuals = total - total.mean() - parts.sum(axis=0)
    left = residuals @ residuals / (len(total) - design.shape[1] - 1)
    swings = [response(number, np.quantile(x, [0.1, 0.9])) for number, x in enumerate(standard.values())]
    shares = np.r_[variances, left] / (variances.sum() + left)
    rows = zip([*standard, INTERACTIONS], shares, [*swings, np.quantile(residuals, [0.1, 0.9])], strict=True)
    found = {name: Effect(float(share), *(total.mean() + swing).tolist()) for name, share, swing in rows}
    return dict(sorted(found.items(), key=lambda item: -item[1].share))
