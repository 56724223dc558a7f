"""How the logs' Sw scatters about its curve, which decides how much rock passes a cut-off."""

import numpy as np
from scipy.special import expit, logit

from geodask.numerics.arrays import Array

# A table has shares of the rock, of its pores and of its oil that pass, at these values of the curve.
NODES = np.linspace(0, 1, 129)
_FEWEST, _WINDOW = 60, 1 / 6
# Near 0 and 1, a small miss of the curve would be a large one in its logit.
_CURVE_MARGIN, _LOG_MARGIN = 0.03, 1e-4


def passing_table(predicted: Array, logged: Array, lengths: Array, porosity: Array, cutoff: float) -> Array:
    """Give (3, NODES). Each node takes the readings whose curve is nearest to it, moved to it in logit Sw."""
    count = min(len(logged), max(_FEWEST, int(_WINDOW * len(logged))))
    rows = np.argpartition(np.abs(predicted - NODES[:, None]), count - 1, axis=1)[:, :count]
    nodes, own = (logit(np.clip(each, _CURVE_MARGIN, 1 - _CURVE_MARGIN)) for each in (NODES[:, None], predicted[rows]))
    water = expit(logit(np.clip(logged[rows], _LOG_MARGIN, 1 - _LOG_MARGIN)) + nodes - own)
    masses = np.cumprod([lengths[rows], np.maximum(porosity[rows], 1e-6), 1 - water], axis=0)
    return np.asarray((masses * (water <= cutoff)).sum(axis=2) / masses.sum(axis=2))


def passing_at(tables: Array, kinds: Array, water: Array) -> Array:
    """Give (3, ...), from `tables` (kind, 3, NODES)."""
    places = np.clip(water, 0, 1 - 1e-9) * (len(NODES) - 1)
    lower = places.astype(np.int64)
    by_share, flat = tables.swapaxes(0, 1).reshape(3, -1), kinds * len(NODES) + lower
    return np.asarray(by_share[:, flat] * (lower + 1 - places) + by_share[:, flat + 1] * (places - lower))
