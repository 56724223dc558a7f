"""Elementary functions for kernels, in plain arithmetic. A loop that calls the C library's does not vectorize."""

import math
from typing import Any

import numpy as np

from geodask.numerics.lanes import inlined

f32, i32 = np.float32, np.int32
_ROOT_HALF_BITS = int(f32(math.sqrt(0.5)).view(i32))
_DOUBLE_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS, _DOUBLE_MANTISSA_BITS = 23, 52
_LOG_TWO = math.log(2)


@inlined
def single_log(value: Any) -> Any:
    """Give the logarithm of a positive float32, by the series of atanh about the nearest power of two."""
    bits = f32(value).view(i32)
    power = i32(i32(bits - i32(_ROOT_HALF_BITS)) >> i32(_MANTISSA_BITS))
    rest = i32(bits - i32(power << i32(_MANTISSA_BITS))).view(f32)
    ratio = (rest - f32(1)) / (rest + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(power) * f32(_LOG_TWO) + ratio * series


@inlined
def double_log(value: float) -> float:
    """Likewise of a float64."""
    bits = np.float64(value).view(np.int64)
    power = (bits - _DOUBLE_ROOT_HALF_BITS) >> _DOUBLE_MANTISSA_BITS
    rest = np.int64(bits - (power << _DOUBLE_MANTISSA_BITS)).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    s = ratio * ratio
    high = (((s * (2 / 19) + 2 / 17) * s + 2 / 15) * s + 2 / 13) * s + 2 / 11
    return np.int32(power) * _LOG_TWO + ratio * (((((high * s + 2 / 9) * s + 2 / 7) * s + 2 / 5) * s + 2 / 3) * s + 2)


@inlined
def split_exp(value: float) -> tuple[float, float]:
    """Give a power of two p and a small e, such that exp(value) = p + p e. The value is within ±700."""
    power = np.rint(value * (1 / _LOG_TWO))
    r = value - power * _LOG_TWO
    high = (((r * (1 / 479001600) + 1 / 39916800) * r + 1 / 3628800) * r + 1 / 362880) * r + 1 / 40320
    low = ((((high * r + 1 / 5040) * r + 1 / 720) * r + 1 / 120) * r + 1 / 24) * r + 1 / 6
    return np.int64((np.int32(power) + 1023) << _DOUBLE_MANTISSA_BITS).view(np.float64), ((low * r + 0.5) * r + 1) * r
