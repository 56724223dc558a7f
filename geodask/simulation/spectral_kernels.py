"""The compiled loops that turn a spectrum's amplitudes into LANES real fields. `embedding.py` shows their use.

The field is the real part of Σ amplitude × complex noise × exp(2πi k·u), over the frequencies whose x is not negative.
Each axis is cropped as soon as it is transformed, so the padded box is never held.
"""

import math

import numpy as np

from geodask.model.grid import Triple
from geodask.numerics.arrays import Array
from geodask.numerics.fourier import roots_of_unity, transform
from geodask.numerics.lanes import LANES, bare_kernel, empty_rows, load, store, write_lanes
from geodask.numerics.noise import LaneNoise

_ENTRIES_AT_ONCE = 2**11  # they stay in the cache from one kernel to the next


def synthesize(amplitudes: Array, width: int, keys: Array, fields: Array) -> None:
    """Fill `fields` (LANES, z, y, x) from `amplitudes` (x, y, z), on a periodic box that is `width` long along x."""
    (frequencies, rows, layers), (_, nz, ny, nx) = amplitudes.shape, fields.shape
    longest, noise = max(width, rows, layers), LaneNoise(keys)
    block, room = _entries(max(longest, _ENTRIES_AT_ONCE)), _entries(longest)

    def transform_noise(scales: Array, first: int, out: Array, line_step: int, entry_step: int, kept: int) -> None:
        """`scales` are (line, entry), and `first` is the number of the first entry."""
        length = scales.shape[1]
        for line in range(0, len(scales), step := len(block) // (2 * length)):
            some = scales[line : line + step].ravel()
            noise.fill(lines := block[: 2 * len(some)], 2 * (first + line * length))
            _scale(lines, some)
            transform(lines, roots_of_unity(length), room, out[2 * line * line_step :], line_step, entry_step, kept)

    by_frequency = _entries(frequencies * nz * ny)
    if layers == 1:
        transform_noise(amplitudes[:, :, 0], 0, by_frequency, ny, 1, ny)
    else:
        plane = _entries(nz * rows)
        for x, scales in enumerate(amplitudes):
            transform_noise(scales, x * scales.size, plane, 1, rows, nz)
            transform(plane, roots_of_unity(rows), room, by_frequency[2 * x * nz * ny :], ny, 1, ny)
    _along_x(by_frequency, width, nx, block, room, fields.reshape(LANES, -1))


def synthesis_memory(padded: Triple, wanted: Triple) -> int:
    """Give the bytes that `synthesize` takes beside its fields. Both shapes are (z, y, x)."""
    entries = wanted[0] * wanted[1] * (padded[2] // 2 + 1) + wanted[0] * padded[1] + 3 * max(*padded, _ENTRIES_AT_ONCE)
    return 8 * LANES * entries + 4 * math.prod(padded)


def _entries(count: int) -> Array:
    return empty_rows(2 * count, np.float32)


def _along_x(by_frequency: Array, width: int, nx: int, block: Array, room: Array, fields: Array) -> None:
    """Two rows go through one transform, as its real and its imaginary part."""
    rows, most = fields.shape[1] // nx, len(block) // (2 * width)
    sums = _entries(most * nx)
    for first in range(0, rows, 2 * most):
        count = min(most, (rows - first + 1) // 2)
        second = min(first + count, rows - count)  # of an odd number, the middle row is done twice
        _pair_rows(by_frequency, rows, first, second, width, lines := block[: 2 * count * width])
        transform(lines, roots_of_unity(width), room, sums, nx, 1, nx)
        for part, row in enumerate((first, second)):
            write_lanes(sums, part, 2, count * nx, fields, row * nx, False)


@bare_kernel
def _scale(entries: Array, scales: Array) -> None:
    for row in range(len(entries)):
        store(entries, row, load(entries, row) * scales[row >> 1])


@bare_kernel
def _pair_rows(by_frequency: Array, rows: int, first: int, second: int, width: int, lines: Array) -> None:
    """Fill `lines` with the whole spectra of a + ib, for the rows a from `first` on and b from `second` on."""
    for x in range(width // 2 + 1):
        for line in range(len(lines) // (2 * width)):
            a, b, to = 2 * (x * rows + first + line), 2 * (x * rows + second + line), 2 * (line * width + x)
            ar, br = load(by_frequency, a), load(by_frequency, b)
            if 0 < 2 * x < width:
                ai, bi, mirror = load(by_frequency, a + 1), load(by_frequency, b + 1), to + 2 * width - 4 * x
                store(lines, mirror, ar + bi)
                store(lines, mirror + 1, br - ai)
                ar, br = ar - bi, br + ai
            store(lines, to, ar)
            store(lines, to + 1, br)
