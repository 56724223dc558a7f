"""Random numbers that are a function of (seed, stream, realization, cell) and of nothing else.

No generator has a state, so any task can make any part of any realization, in any order.
"""

import hashlib
from typing import Any

import numpy as np
from scipy.special import ndtri

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, inlined, kernel

u32, u64, f32 = np.uint32, np.uint64, np.float32


def stream_key(seed: int, *labels: object) -> int:
    """A 64-bit key for one use of the seed; different labels give unrelated numbers."""
    text = "\0".join(str(part) for part in (seed, *labels))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def generator(seed: int, *labels: object) -> np.random.Generator:
    """NumPy's generator on a stream of its own, for the few numbers that are not tied to cells."""
    return np.random.default_rng(stream_key(seed, *labels))


def realization_keys(stream: int, batch: int) -> Array:
    """The keys of the LANES realizations in a batch."""
    numbers = range(batch * LANES, (batch + 1) * LANES)
    return np.array([stream_key(stream, number) for number in numbers], dtype=u64)


@inlined
def mix64(value: Any) -> Any:
    """The finalizer of SplitMix64 (Steele, Lea and Flood, 2014)."""
    value = (value ^ (value >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> u64(27))) * u64(0x94D049BB133111EB)
    return value ^ (value >> u64(31))


@inlined
def _mix32(value: Any) -> Any:
    """A 32-bit bijection with Wellons's low-bias constants; 32 bits so that it vectorizes."""
    value = u32(u32(value ^ u32(value >> u32(16))) * u32(0x7FEB352D))
    value = u32(u32(value ^ u32(value >> u32(15))) * u32(0x846CA68B))
    return u32(value ^ u32(value >> u32(16)))


@inlined
def row_key(key: Any, y: int, z: int) -> Any:
    return mix64(mix64(key + u64(y) * u64(0x9E3779B97F4A7C15)) ^ (u64(z) * u64(0xD1B54A32D192ED03)))


@inlined
def uniform(low: Any, high: Any, x: Any) -> Any:
    """A float32 that is uniform on ±2³¹ and never 0, for cell `x` in the row whose key has these halves."""
    return f32(np.int32(_mix32(u32(_mix32(u32(u32(x) ^ low)) + high)) | u32(1)))


def _quantile_chords() -> Array:
    """Intercept and slope of the normal quantile between floats that differ in their sixth mantissa bit.

    The pieces shrink toward the tail, which reaches 6.2 standard deviations; none is off by 3e-5.
    """
    pieces = np.arange(127 << 6, (159 << 6) + 1, dtype=u32)
    knots = (pieces << 17).view(f32).astype(np.float64)
    quantiles = -ndtri(np.minimum(knots, 2.0**31) / 2.0**32)
    slopes = np.diff(quantiles) / np.diff(knots)
    chords = np.empty((2048, 2), dtype=f32)
    chords[pieces[:-1] & 2047] = np.column_stack([quantiles[:-1] - slopes * knots[:-1], slopes])
    return chords


_CHORDS = _quantile_chords()


@kernel
def uniform_to_normal(values: Array) -> None:
    """Transform in place. This is a pass of its own, since the look-up would stop the hash from vectorizing."""
    bits = values.view(np.uint32)
    for i in range(len(values)):
        piece = u32(bits[i] >> u32(17)) & u32(2047)
        values[i] = np.copysign(_CHORDS[piece, 0] + _CHORDS[piece, 1] * abs(values[i]), values[i])


@kernel
def fill_normal(out: Array, key: Any, start: tuple[int, int, int]) -> None:
    """Fill a (z, y, x) float32 box whose first cell has the global index `start` (x, y, z)."""
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            both = row_key(key, start[1] + y, start[2] + z)
            low, high, row = u32(both), u32(both >> u64(32)), out[z, y]
            for x in range(row.size):
                row[x] = uniform(low, high, start[0] + x)
            uniform_to_normal(row)


def normal_vectors(keys: Array, length: int) -> Array:
    """One column of independent deviates for each key, in float64."""
    rows = np.empty((len(keys), 1, 1, length), dtype=f32)
    for row, key in zip(rows, keys, strict=True):
        fill_normal(row, key, (0, 0, 0))
    return np.ascontiguousarray(rows[:, 0, 0].T, dtype=np.float64)
