"""`curves.mean_saturation` in one pass, for the cells of every realization."""

from typing import Any

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled, for_kernels
from geodask.numerics.elementary import double_log, split_exp
from geodask.reserves.cells import Values
from geodask.reserves.curves import THINNEST

_inlined: Any = for_kernels(error_model="numpy", fastmath={"contract"})


def mean_saturation(curves: Array, quality: Values, low: Values, high: Values) -> Array:
    given = [np.asarray(each, dtype=float) for each in (*np.moveaxis(curves, -1, 0), quality, low, high)]
    water = np.empty(np.broadcast_shapes(*(each.shape for each in given)))
    whole = (each if each.shape == water.shape else np.full(water.shape, each) for each in given)
    _mean_saturation(*(each.ravel() for each in whole), water.reshape(-1))
    return water


@compiled(error_model="numpy", fastmath={"contract"}, _nrt=False)
def _mean_saturation(
    irreducible: Array,
    entries: Array,
    exponents: Array,
    slopes: Array,
    quality: Array,
    lows: Array,
    highs: Array,
    water: Array,
) -> None:
    for i in range(len(water)):
        whole, rest = split_exp(_within(-slopes[i] * quality[i], -40.0, 40.0))
        entry, power, low = entries[i] * (whole + whole * rest), 1 - exponents[i], lows[i]
        power, high = 1e-6 if abs(power) < 1e-6 else power, _within(highs[i], low + THINNEST, np.inf)
        mobile = (_integral(high, entry, power) - _integral(low, entry, power)) / (high - low)
        water[i] = irreducible[i] + (1 - irreducible[i]) * _within(mobile, 0.0, 1.0)


@_inlined
def _integral(height: float, entry: float, power: float) -> float:
    """That of the mobile water, from the free-water level up."""
    whole, rest = split_exp(_within(power * double_log(height / entry if height > entry else 1.0), -700.0, 700.0))
    return entry + entry * (whole - 1 + whole * rest) / power if height > entry else height


@_inlined
def _within(value: float, least: float, most: float) -> float:
    value = least if value < least else value
    return most if value > most else value
