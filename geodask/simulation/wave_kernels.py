"""The compiled loops that add up waves on a box. `waves.py` draws them.

About the middle of a row the cosines are even and the sines odd, so the sums over half of it give all of it.
"""

import math

import numpy as np

from geodask.model.grid import Box
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, bare_kernel, empty_rows, load, on_stack, splat, store

MOST_WAVES = 512
_STRIP = 256  # the cells along x whose phasors stay in the cache
_ROWS_AT_ONCE, _HALF_STRIP = 3, _STRIP // 2
# Taylor's series of sin(πt) / t and of cos(πt) in t², highest power first. Up to t = ½ they are as good as float32.
_SINE = tuple(np.float32((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1)) for n in range(5, -1, -1))
_COSINE = tuple(np.float32((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n)) for n in range(6, -1, -1))


def add_waves(fields: Array, box: Box, turns: Array, amplitudes: Array) -> None:
    """Add the real part of Σ amplitude × exp(2πi turns·cell) to `fields` (realization, z, y, x).

    `turns` are (realization, wave, 3), and `amplitudes` (realization, wave). The waves are a multiple of LANES, up to
    MOST_WAVES.
    """
    y, z = (np.arange(box.start[axis], box.stop[axis], dtype=float) for axis in (1, 2))
    turns = np.ascontiguousarray(turns.transpose(2, 0, 1))
    for left in range(0, box.counts[0], _STRIP):
        width = min(_STRIP, box.counts[0] - left)
        beyond_middle = np.arange(-(-width // (2 * LANES)) * LANES) + (1 - width % 2) / 2
        at_middle = amplitudes * np.exp(2j * np.pi * (turns[0] * (box.start[0] + left + (width - 1) / 2) % 1))
        scales = np.stack([at_middle.real, at_middle.imag], axis=1).astype(np.float32)
        for field, x_turns, y_turns, z_turns, own in zip(fields, *turns, scales, strict=True):
            along = _phasors(x_turns, beyond_middle), _phasors(y, y_turns), _phasors(z, z_turns)
            _add_strip(field.reshape(-1, box.counts[0]), left, width, *along, own)


def _phasors(first: Array, second: Array) -> Array:
    """Give (2, first, second): the cosine and the sine of each product, in turns."""
    out = empty_rows(2 * len(first) * len(second) // LANES, np.float32).reshape(2, len(first), len(second))
    _fill_phasors(first, second, out[0], out[1])
    return out


@bare_kernel
def _fill_phasors(first: Array, second: Array, cosines: Array, sines: Array) -> None:
    for i in range(len(first)):
        for j in range(len(second)):
            phase = first[i] * second[j]
            t = np.float32(phase - np.rint(phase))
            u = t * t
            s = (((((_SINE[0] * u + _SINE[1]) * u + _SINE[2]) * u + _SINE[3]) * u + _SINE[4]) * u + _SINE[5]) * t
            c = ((_COSINE[0] * u + _COSINE[1]) * u + _COSINE[2]) * u + _COSINE[3]
            c = ((c * u + _COSINE[4]) * u + _COSINE[5]) * u + _COSINE[6]
            cosines[i, j], sines[i, j] = c * c - s * s, (s + s) * c


@bare_kernel
def _add_strip(rows: Array, left: int, width: int, x: Array, y: Array, z: Array, scales: Array) -> None:
    """Three rows at a time share each load of the phasors along x. Past the end, the last row is done again."""
    count, ny, nz = scales.shape[1], y.shape[1], z.shape[1]
    blocks, parts, last = x.shape[2] // LANES, count // LANES, len(rows) - 1
    real, imaginary = on_stack(np.float32, _ROWS_AT_ONCE, MOST_WAVES), on_stack(np.float32, _ROWS_AT_ONCE, MOST_WAVES)
    even, odd = on_stack(np.float32, _ROWS_AT_ONCE, _HALF_STRIP), on_stack(np.float32, _ROWS_AT_ONCE, _HALF_STRIP)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        for number in range(_ROWS_AT_ONCE):
            layer, line = divmod(first + number if first + number < last else last, ny)
            for part in range(parts):
                ar, ai = load(scales, part), load(scales, parts + part)
                zr, zi = load(z, layer * parts + part), load(z, (nz + layer) * parts + part)
                yr, yi = load(y, line * parts + part), load(y, (ny + line) * parts + part)
                ar, ai = ar * zr - ai * zi, ar * zi + ai * zr
                store(real, number * (MOST_WAVES // LANES) + part, ar * yr - ai * yi)
                store(imaginary, number * (MOST_WAVES // LANES) + part, ar * yi + ai * yr)
        for block in range(blocks):
            a = b = c = d = e = f = splat(np.float32(0))
            for wave in range(count):
                cosine, sine = load(x, wave * blocks + block), load(x, (count + wave) * blocks + block)
                a, b = a + cosine * real[0, wave], b + sine * imaginary[0, wave]
                c, d = c + cosine * real[1, wave], d + sine * imaginary[1, wave]
                e, f = e + cosine * real[2, wave], f + sine * imaginary[2, wave]
            for number, (cosines, sines) in enumerate(((a, b), (c, d), (e, f))):
                store(even, number * (_HALF_STRIP // LANES) + block, cosines)
                store(odd, number * (_HALF_STRIP // LANES) + block, sines)
        for row in range(first, first + _ROWS_AT_ONCE if first + _ROWS_AT_ONCE <= last else last + 1):
            number, middle = row - first, left + width // 2
            for cell in range(width - width // 2):
                rows[row, np.uint64(middle + cell)] += even[number, cell] - odd[number, cell]
            for cell in range(width // 2):
                mirror = np.uint64(width - width // 2 - 1 - cell)
                rows[row, np.uint64(left + cell)] += even[number, mirror] + odd[number, mirror]
