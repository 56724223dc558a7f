"""Sums of float32 in float64. NumPy would first widen them in a buffer.

Each place in a run of values has a sum of its own, so the order of the terms is the same on every width of vector.
"""

from typing import Any

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled

_RUN = 256
_compiled: Any = compiled(_nrt=False)  # with no licence to assume that there is no NaN


def sum_each(fields: Array, weights: Array | None = None) -> Array:
    """Sum each of the first axis. Where a weight is 0, the value may be NaN."""
    sums, flat = np.zeros((len(fields), _RUN)), None if weights is None else weights.ravel()
    for field, own in zip(fields, sums, strict=True):
        if flat is None:
            _add(field.ravel(), own)
        else:
            _add_weighted(field.ravel(), flat, own)
    return sums.sum(axis=1)


def sum_by_code(weights: Array, values: Array, codes: Array) -> Array:
    """Sum the weights of the values that equal each code."""
    sums = np.zeros((len(codes), _RUN))
    _add_by_code(weights.ravel(), values.ravel(), codes.astype(values.dtype), sums)
    return sums.sum(axis=1)


@_compiled
def _add(values: Array, sums: Array) -> None:
    for start in range(0, len(values), _RUN):
        run = values[start : start + _RUN]
        for i in range(len(run)):
            sums[i] += run[i]


@_compiled
def _add_weighted(values: Array, weights: Array, sums: Array) -> None:
    for start in range(0, len(values), _RUN):
        run, own = values[start : start + _RUN], weights[start : start + _RUN]
        for i in range(len(run)):
            value = np.float64(run[i])
            sums[i] += (value if own[i] else 0.0) * own[i]


@_compiled
def _add_by_code(weights: Array, values: Array, codes: Array, sums: Array) -> None:
    for start in range(0, len(values), _RUN):
        run, own = values[start : start + _RUN], weights[start : start + _RUN]
        for number in range(len(codes)):
            code = codes[number]
            for i in range(len(run)):
                weight = np.float64(own[i])
                sums[number, i] += weight if run[i] == code else 0.0
