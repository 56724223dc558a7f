"""Which input causes how much of a total's variance, from the ensemble itself."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array

REMAINDER = "pattern and interactions"


class Effect(NamedTuple):
    share: float  # of the variance
    low: float  # the total with this input at its 0.1 quantile, and the others average
    high: float  # and at its 0.9 quantile


def _combined(total: Array, inputs: Mapping[str, Array]) -> dict[str, Array]:
    columns = [np.reshape(x - x.mean(axis=0), (len(total), -1)) for x in inputs.values()]
    if all(x.ndim == 1 for x in inputs.values()):
        return dict(inputs)
    design = np.hstack(columns)
    # What varies by rounding alone is left out, not blown up.
    sizes = np.hstack([np.abs(np.reshape(x, (len(total), -1))).max(axis=0) for x in inputs.values()])
    spreads = np.where(design.std(axis=0) > 1e-6 * sizes, design.std(axis=0), np.inf)
    slopes = np.linalg.lstsq(design / spreads, total - total.mean(), rcond=1e-8)[0] / spreads
    parts = np.split(slopes, np.cumsum([part.shape[1] for part in columns])[:-1])
    return {name: x if x.ndim == 1 else x @ part for (name, x), part in zip(inputs.items(), parts, strict=True)}


def effects(
    total: Array, inputs: Mapping[str, Array], groups: Mapping[str, str], remainder: str = REMAINDER
) -> dict[str, Effect]:
    """Give them from a least-squares fit with a parabola in each input, largest share first.

    Inputs in one group are correlated and split their covariance. Between others it is sampling noise.
    An input with several columns, such as the shares of facies, counts by the combination of them that matters.
    """
    # What varies by rounding alone is no input.
    varying = {name: x for name, x in inputs.items() if np.ptp(x, axis=0).max() > 1e-7 * np.abs(x).max()}
    inputs = _combined(total, varying)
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
    rows = zip([*standard, remainder], shares, [*swings, np.quantile(residuals, [0.1, 0.9])], strict=True)
    found = {name: Effect(float(share), *(total.mean() + swing).tolist()) for name, share, swing in rows}
    return dict(sorted(found.items(), key=lambda item: -item[1].share))
