"""The discrete Fourier transform of LANES sequences at once, by Stockham's algorithm (Van Loan, 1992, 1.7).

A library's transform would need each realization apart. With one in each lane, every instruction works on all of them,
and a caller can make its input and use its output while they are in the cache.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import inlined, kernel, load, store

_SINE_OF_A_THIRD = np.float32(math.sqrt(0.75))


def fast_length(least: int) -> int:
    """Give the first length from `least` on that has no prime factor but 2 and 3."""
    powers_of_three = (3**power for power in range(least.bit_length()))
    return min(three << (-(-least // three) - 1).bit_length() for three in powers_of_three)


@cache
def roots_of_unity(length: int) -> Array:
    """Give the cosine and the sine of each multiple of a turn over `length`."""
    angles = 2 * np.pi * np.arange(length) / length
    return np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)


@inlined
def load_complex(rows: Array, entry: int) -> tuple[Any, Any]:
    """An entry takes two rows of LANES: its real parts, and its imaginary parts."""
    return load(rows, 2 * entry), load(rows, 2 * entry + 1)


@inlined
def store_complex(rows: Array, entry: int, real: Any, imaginary: Any) -> None:
    store(rows, 2 * entry, real)
    store(rows, 2 * entry + 1, imaginary)


@inlined
def _store_turned(rows: Array, entry: int, real: Any, imaginary: Any, root: tuple[Any, Any]) -> None:
    store_complex(rows, entry, real * root[0] - imaginary * root[1], real * root[1] + imaginary * root[0])


@kernel
def transform(line: Array, roots: Array) -> int:
    """Give Σ entry(k) exp(2πi jk / n) for each j, where n is the length of `roots` and a `fast_length`.

    `line` has the n entries, and room for as many after them. The result starts at the entry that is returned.
    """
    length = len(roots)
    source, target, stride = 0, length, 1
    while stride < length:
        left = length // stride
        radix = 4 if left % 4 == 0 else 2 if left % 2 == 0 else 3
        part = length // radix
        for turn in range(0, part, stride):
            first, to = source + turn, target + radix * turn
            once = roots[turn, 0], roots[turn, 1]
            twice = (roots[2 * turn, 0], roots[2 * turn, 1]) if radix > 2 else once
            thrice = (roots[3 * turn, 0], roots[3 * turn, 1]) if radix > 3 else once
            for k in range(stride):
                (ar, ai), (br, bi) = load_complex(line, first + k), load_complex(line, first + k + part)
                if radix == 2:
                    store_complex(line, to + k, ar + br, ai + bi)
                    _store_turned(line, to + k + stride, ar - br, ai - bi, once)
                    continue
                cr, ci = load_complex(line, first + k + 2 * part)
                if radix == 3:
                    sr, si = br + cr, bi + ci
                    er, ei = ar - sr * np.float32(0.5), ai - si * np.float32(0.5)
                    fr, fi = (br - cr) * _SINE_OF_A_THIRD, (bi - ci) * _SINE_OF_A_THIRD
                    store_complex(line, to + k, ar + sr, ai + si)
                else:
                    dr, di = load_complex(line, first + k + 3 * part)
                    sr, si, tr, ti = ar + cr, ai + ci, br + dr, bi + di
                    er, ei, fr, fi = ar - cr, ai - ci, br - dr, bi - di
                    store_complex(line, to + k, sr + tr, si + ti)
                    _store_turned(line, to + k + 2 * stride, sr - tr, si - ti, twice)
                _store_turned(line, to + k + stride, er - fi, ei + fr, once)
                _store_turned(line, to + k + (radix - 1) * stride, er + fi, ei - fr, twice if radix == 3 else thrice)
        source, target, stride = target, source, stride * radix
    return source
