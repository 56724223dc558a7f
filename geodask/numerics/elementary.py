"""Elementary functions for kernels, in plain arithmetic. A loop that calls the C library's does not vectorize."""

import math
from typing import Any

import numpy as np

from geodask.numerics.lanes import inlined

f32, i32 = np.float32, np.int32
_ROOT_HALF_BITS = int(f32(math.sqrt(0.5)).view(i32))
_MANTISSA_BITS = 23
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
