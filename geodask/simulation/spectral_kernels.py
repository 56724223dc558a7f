"""The compiled loops that turn a spectrum's amplitudes into LANES real fields. `embedding.py` shows their use.

The field is the real part of Σ amplitude × complex noise × exp(2πi k·u), over the frequencies whose x is not negative.
Each axis is cropped as soon as it is transformed, so the padded box is never held.
"""

import math

import numpy as np

from geodask.model.grid import Triple
from geodask.numerics.arrays import Array
from geodask.numerics.fourier import load_complex, roots_of_unity, store_complex, transform
from geodask.numerics.lanes import LANES, empty_rows, kernel, load, store, write_lanes
from geodask.numerics.noise import fill_lanes


def synthesize(amplitudes: Array, width: int, keys: Array, fields: Array) -> None:
    """Fill `fields` (LANES, z, y, x) from `amplitudes` (x, y, z), on a periodic box that is `width` long along x."""
    frequencies, rows, layers = amplitudes.shape
    _, nz, ny, nx = fields.shape
    if layers == 1:  # the long axis goes first, since noise is made a line at a time
        amplitudes, (rows, layers), (ny, nz) = amplitudes.reshape(frequencies, 1, rows), (1, rows), (1, ny)
    line = empty_rows(4 * max(width, rows, layers), np.float32)
    plane, by_frequency = _complex_entries(nz, rows), _complex_entries(nz, ny, frequencies)
    halves = np.tile(keys.view(np.uint32).reshape(LANES, 2).T, 2 * layers)
    _along_z_and_y(amplitudes, halves, roots_of_unity(layers), roots_of_unity(rows), line, plane, by_frequency)
    _along_x(by_frequency, roots_of_unity(width), line, nx, fields.reshape(LANES, -1))


def synthesis_memory(padded: Triple, wanted: Triple) -> int:
    """Give the bytes that `synthesize` takes beside its fields. Both shapes are (z, y, x)."""
    entries = wanted[0] * wanted[1] * (padded[2] // 2 + 1) + wanted[0] * padded[1] + 4 * max(padded)
    return 8 * LANES * entries + 4 * math.prod(padded)


def _complex_entries(*shape: int) -> Array:
    return empty_rows(2 * math.prod(shape), np.float32).reshape(*shape, 2 * LANES)


@kernel
def _along_z_and_y(
    amplitudes: Array, halves: Array, z_roots: Array, y_roots: Array, line: Array, plane: Array, out: Array
) -> None:
    frequencies, rows, layers = amplitudes.shape
    nz, ny, _, _ = out.shape
    noise = line.reshape(-1)[: 2 * layers * LANES]
    for x in range(frequencies):
        for y in range(rows):
            fill_lanes(noise, halves, 2 * layers * (x * rows + y))
            for part in range(2 * layers):
                store(line, part, load(line, part) * amplitudes[x, y, part >> 1])
            first = transform(line, z_roots)
            for z in range(nz):
                real, imaginary = load_complex(line, first + z)
                store_complex(plane, z * rows + y, real, imaginary)
        for z in range(nz):
            for part in range(2 * rows):
                store(line, part, load(plane, 2 * z * rows + part))
            first = transform(line, y_roots)
            for y in range(ny):
                real, imaginary = load_complex(line, first + y)
                store_complex(out, (z * ny + y) * frequencies + x, real, imaginary)


@kernel
def _along_x(by_frequency: Array, roots: Array, line: Array, nx: int, fields: Array) -> None:
    """Two rows go through one transform, as its real and its imaginary part."""
    width, rows, frequencies = len(roots), fields.shape[1] // nx, by_frequency.shape[2]
    step, adds = np.intp(2), np.bool_(False)
    for row in range(0, rows, 2):
        other = min(row + 1, rows - 1)
        for x in range(frequencies):
            ar, ai = load_complex(by_frequency, row * frequencies + x)
            br, bi = load_complex(by_frequency, other * frequencies + x)
            if x == 0 or 2 * x == width:
                store_complex(line, x, ar, br)
            else:
                store_complex(line, x, ar - bi, br + ai)
                store_complex(line, width - x, ar + bi, br - ai)
        first = 2 * transform(line, roots)
        write_lanes(line, first + 1, step, nx, fields, other * nx, adds)
        write_lanes(line, first, step, nx, fields, row * nx, adds)
