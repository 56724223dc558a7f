"""Random numbers that are a function of (seed, stream, realization, cell) and of nothing else.

No generator has a state, so any task can make any part of any realization, in any order.
"""

import hashlib
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.elementary import single_log
from geodask.numerics.lanes import LANES, bare_kernel, inlined

u32, u64, f32 = np.uint32, np.uint64, np.float32
Model = TypeVar("Model")
_ROWS_AT_ONCE = 64
_SCRAMBLED_DIGITS = 16  # enough for a million realizations; later ones are still true draws


class Stream(int):
    """A key that `drawing_anew` can find, wherever it is kept."""

    def __deepcopy__(self, memo: dict[Any, Any]) -> int:
        return stream_key(self, memo[Stream]) if Stream in memo else self


def drawing_anew(model: Model, label: str) -> Model:
    """Copy something that is prepared, so that the copy draws other realizations of the same model."""
    memo: dict[Any, Any] = {Stream: label}
    return deepcopy(model, memo)


def stream_key(seed: int, *labels: object) -> int:
    """A 64-bit key for one use of the seed; different labels give unrelated numbers."""
    text = "\0".join(str(part) for part in (seed, *labels))
    return Stream.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def generator(seed: int, *labels: object) -> np.random.Generator:
    """NumPy's generator on a stream of its own, for the few numbers that are not tied to cells."""
    return np.random.default_rng(stream_key(seed, *labels))


def for_inference(*labels: object) -> np.random.Generator:
    """The same numbers for every seed. So all seeds draw from one model, and more realizations bring them together."""
    return generator(0, *labels)


def realization_keys(stream: int, batch: int) -> Array:
    """The keys of the LANES realizations in a batch."""
    numbers = range(batch * LANES, (batch + 1) * LANES)
    return np.array([stream_key(stream, number) for number in numbers], dtype=u64)


def stratified_uniforms(stream: int, batch: int) -> Array:
    """A number in (0, 1) for each realization of a batch. Each is a true draw, but together they spread evenly.

    A batch has one number in each of LANES equal strata, in a random order. Within a stratum, the batches follow
    van der Corput's sequence under Owen's (1995) nested scrambling. So any run of 16 × 2ᵏ realizations is a Latin
    hypercube of its streams, and no number depends on how many realizations follow.

    >>> numbers = np.concatenate([stratified_uniforms(7, batch) for batch in range(4)])
    >>> sorted((64 * numbers).astype(int)) == list(range(64))
    True
    """
    random = generator(stream, "batch", batch)
    strata, place = random.permutation(LANES), random.uniform(2.0**-20, 1 - 2.0**-20, LANES)
    # Each stream takes the sequence in an order of its own (Burley, 2020), or all would keep in step.
    index = batch ^ sum(
        2**bit * (stream_key(stream, "order", bit, batch >> (bit + 1)) % 2) for bit in range(_SCRAMBLED_DIGITS)
    )
    for digit in reversed(range(_SCRAMBLED_DIGITS)):
        flips = stream_key(stream, "digit", digit, index % 2**digit) % 2**LANES  # a bit for each stratum
        place = (((index >> digit) ^ (flips >> strata)) % 2 + place) / 2
    return (strata + place) / LANES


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


@bare_kernel
def uniform_to_normal(values: Array) -> None:
    """Transform in place. The tails reach 6.2 standard deviations, and no value is off by 1e-5.

    For a tail's chance p, the quantile over 1 − 2p is smooth in w = −ln 4p(1 − p) (Giles, 2011). The coefficients are
    those of a minimax rational fit to it.
    """
    for i in range(len(values)):
        both_tails = abs(values[i]) * f32(2.0**-31)
        w = -single_log(both_tails * (f32(2) - both_tails))
        top = (f32(1.50508647e-05) * w + f32(0.00216160118)) * w + f32(0.0215922403)
        top = ((top * w + f32(0.143338392)) * w + f32(0.616434251)) * w + f32(1.25330964)
        bottom = ((f32(0.000202104749) * w + f32(0.00626343196)) * w + f32(0.0410322864)) * w + f32(0.230044831)
        values[i] = np.copysign((f32(1) - both_tails) * top / (bottom * w + f32(1)), values[i])


def fill_normal(out: Array, key: Any, start: tuple[int, int, int]) -> None:
    """Fill a contiguous (z, y, x) float32 box whose first cell has the global index `start` (x, y, z)."""
    _fill_box(out, key, *start)
    uniform_to_normal(out.reshape(-1))


@bare_kernel
def _fill_box(out: Array, key: Any, x0: int, y0: int, z0: int) -> None:
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            both = row_key(key, y0 + y, z0 + z)
            low, high = u32(both), u32(both >> u64(32))
            for x in range(out.shape[2]):
                out[z, y, x] = uniform(low, high, u32(x0 + x))


class LaneNoise:
    """Endless rows of LANES deviates, with a key for each lane."""

    def __init__(self, keys: Array) -> None:
        self._halves = np.tile(keys.view(u32).reshape(LANES, 2).T, _ROWS_AT_ONCE)

    def fill(self, rows: Array, first: int) -> None:
        """Fill contiguous (row, LANES), from the row numbered `first` on."""
        _fill_rows(flat := rows.reshape(-1), self._halves, first)
        uniform_to_normal(flat)


@bare_kernel
def _fill_rows(out: Array, halves: Array, first: int) -> None:
    """A loop over the lanes alone would be too short to vectorize, so `halves` of the keys are repeated."""
    for start in range(0, len(out), halves.shape[1]):
        part, row = out[start : start + halves.shape[1]], u32(first + start // LANES)
        for i in range(len(part)):
            part[i] = uniform(halves[0, i], halves[1, i], u32(row + u32(u32(i) // u32(LANES))))


def normal_vectors(keys: Array, length: int) -> Array:
    """One column of independent deviates for each key, in float64."""
    rows = np.empty((len(keys), 1, 1, length), dtype=f32)
    for row, key in zip(rows, keys, strict=True):
        fill_normal(row, key, (0, 0, 0))
    return np.ascontiguousarray(rows[:, 0, 0].T, dtype=np.float64)
