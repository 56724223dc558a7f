"""The discrete Fourier transform of LANES sequences at once, by Stockham's algorithm (Van Loan, 1992, 1.7).

A library's transform would need each realization apart. With one in each lane, every instruction works on all of them,
and a caller can make its input and use its output while they are in the cache.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import bare_kernel, inlined, load, store

_HALF, _SINE_OF_A_THIRD = np.float32(0.5), np.float32(math.sqrt(0.75))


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
def _store_turned(rows: Array, row: int, real: Any, imaginary: Any, cosine: float, sine: float) -> None:
    store(rows, row, real * cosine - imaginary * sine)
    store(rows, row + 1, real * sine + imaginary * cosine)


@bare_kernel
def transform(lines: Array, roots: Array, room: Array, out: Array, line_step: int, entry_step: int, kept: int) -> None:
    """Work out Σ entry(k) exp(2πi jk / n) for each line, where n is the length of `roots` and a `fast_length`.

    An entry takes two rows of LANES: its real parts, and its imaginary parts. `lines` follow each other, and are
    spoilt, as is `room` for one. The first `kept` sums go to entries line × `line_step` + j × `entry_step` of `out`.
    """
    size = 2 * len(roots)
    for line in range(len(lines) // size):
        source, target, stride = lines[line * size :], room, 2
        while stride < size:
            left = size // stride
            radix = 4 if left % 4 == 0 else 2 if left % 2 == 0 else 3
            part = size // radix
            for first in range(0, part, stride):
                turn, ahead = first >> 1, (radix - 1) * first
                c1, s1 = roots[turn, 0], roots[turn, 1]
                c2, s2 = roots[2 * turn, 0], roots[2 * turn, 1]
                c3, s3 = roots[(radix - 1) * turn, 0], roots[(radix - 1) * turn, 1]
                for at in range(first, first + stride, 2):
                    ar, ai, to = load(source, at), load(source, at + 1), at + ahead
                    br, bi = load(source, at + part), load(source, at + part + 1)
                    if radix == 2:
                        sr, si, er, ei = br, bi, ar - br, ai - bi
                    else:
                        cr, ci = load(source, at + 2 * part), load(source, at + 2 * part + 1)
                        if radix == 3:
                            sr, si = br + cr, bi + ci
                            er, ei = ar - sr * _HALF, ai - si * _HALF
                            fr, fi = (br - cr) * _SINE_OF_A_THIRD, (bi - ci) * _SINE_OF_A_THIRD
                        else:
                            dr, di = load(source, at + 3 * part), load(source, at + 3 * part + 1)
                            er, ei, fr, fi = ar - cr, ai - ci, br - dr, bi - di
                            ar, ai, sr, si = ar + cr, ai + ci, br + dr, bi + di
                            _store_turned(target, to + 2 * stride, ar - sr, ai - si, c2, s2)
                        _store_turned(target, to + (radix - 1) * stride, er + fi, ei - fr, c3, s3)
                        er, ei = er - fi, ei + fr
                    store(target, to, ar + sr)
                    store(target, to + 1, ai + si)
                    _store_turned(target, to + stride, er, ei, c1, s1)
            source, target, stride = target, source, stride * radix
        for entry in range(kept):
            to = 2 * (line * line_step + entry * entry_step)
            store(out, to, load(source, 2 * entry))
            store(out, to + 1, load(source, 2 * entry + 1))
