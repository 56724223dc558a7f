"""The part of an unconditional field that has a short range, by FFT.

On one box it is circulant embedding (Dietrich and Newsam, 1993). On tiles it is a moving average of noise
that is a function of the cell (Oliver, 1995), so tiles meet without seams.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import fft

from geodask.kriging.convolution import filter_and_crop
from geodask.model.grid import Box, Triple, triple
from geodask.numerics.arrays import Array
from geodask.numerics.fourier import fast_length
from geodask.numerics.noise import fill_normal
from geodask.simulation.spectral_kernels import synthesis_memory, synthesize

# From lags in cells along x, y and z to the covariance (z, y, x).
LagTable: TypeAlias = Callable[[Sequence[Array]], Array]
_BYTES_FOR_A_SPECTRUM = 32  # in each padded cell


def _power_spectrum(table: LagTable, reach: Array, shape: Triple) -> Array:
    """Transform the covariance, wrapped around a periodic box. Negative powers, which no field has, become 0."""
    lags = [np.arange(-length, length + 1) for length in reach]
    wrapped = table(lags)
    for axis, period in enumerate(shape):
        moved = np.moveaxis(wrapped, axis, 0)
        folded = np.zeros_like(moved, shape=(period, *moved.shape[1:]))
        for start in range(0, len(moved), period):
            part, first = moved[start : start + period], (start - reach[2 - axis]) % period
            folded[first : first + len(part)] += part[: period - first]
            folded[: max(first + len(part) - period, 0)] += part[period - first :]
        wrapped = np.moveaxis(folded, 0, axis)
    return np.maximum(fft.rfftn(wrapped).real, 0)


def _at_lags(periodic: Array, lags: Sequence[Array]) -> Array:
    return periodic[np.ix_(*(lags[2 - axis] % period for axis, period in enumerate(periodic.shape)))]


def _fast_shape(counts: Sequence[int] | Array) -> Triple:
    return triple([fft.next_fast_len(int(count), real=True) for count in counts[::-1]])


class PeriodicField:
    """A field on `box` alone, wrapping around after a margin."""

    def __init__(self, table: LagTable, box: Box, margin: Array, reach: Array) -> None:
        self.shape = triple([fast_length(int(count)) for count in (box.counts + margin)[::-1]])
        self._power = _power_spectrum(table, np.minimum(reach, self.shape[::-1]), self.shape).astype(np.float32)

    def covariance(self, lags: Sequence[Array]) -> Array:
        """Each axis keeps only the wanted lags, before the next is transformed."""
        waves = self._power
        for axis in (0, 1):
            waves = fft.ifft(waves, axis=axis).take(lags[2 - axis], axis=axis, mode="wrap")
        return fft.irfft(waves, self.shape[2]).take(lags[0], axis=2, mode="wrap")

    def padded_size(self, box: Box) -> int:
        return int(np.prod(self.shape))

    def memory(self, box: Box) -> int:
        return max(_BYTES_FOR_A_SPECTRUM * self.padded_size(box), synthesis_memory(self.shape, box.array_shape))

    def prepare(self, box: Box) -> Array:
        """Give the amplitudes (x, y, z). A frequency that is not its own mirror image shares its power with that."""
        own_mirror = 2 * np.arange(self._power.shape[2]) % self.shape[2] == 0
        shares = np.where(own_mirror, 1, 0.5).astype(np.float32) / self.padded_size(box)
        return np.ascontiguousarray(np.sqrt(self._power * shares).T)

    def draw(self, amplitudes: Array, keys: Array, box: Box, fields: Array) -> None:
        synthesize(amplitudes, self.shape[2], keys, fields)


class MovingAverage:
    """A field that has a value in every cell of the endless grid, from the noise within `halo` of it."""

    def __init__(self, table: LagTable, halo: Array, reach: Array) -> None:
        self.halo = halo
        shape = _fast_shape(3 * halo + 1)
        root = fft.irfftn(np.sqrt(_power_spectrum(table, np.minimum(reach, 2 * halo), shape)), shape)
        self.kernel = _at_lags(root, [np.arange(-length, length + 1) for length in halo]).astype(np.float32)

    def covariance(self, lags: Sequence[Array]) -> Array:
        shape = _fast_shape(4 * self.halo + 1)
        periodic = fft.irfftn(np.abs(fft.rfftn(self.kernel.astype(float), shape)) ** 2, shape)
        x, y, z = (np.abs(along) <= 2 * halo for along, halo in zip(lags, self.halo, strict=True))
        return _at_lags(periodic, lags) * (z[:, None, None] & y[:, None] & x)

    def _shape(self, box: Box) -> Triple:
        return _fast_shape(box.grown(self.halo).counts)

    def padded_size(self, box: Box) -> int:
        return int(np.prod(self._shape(box)))

    def memory(self, box: Box) -> int:
        return _BYTES_FOR_A_SPECTRUM * self.padded_size(box)

    def prepare(self, box: Box) -> Array:
        return np.conj(fft.rfftn(self.kernel, self._shape(box)))

    def draw(self, spectrum: Array, keys: Array, box: Box, fields: Array) -> None:
        padded = box.grown(self.halo)
        noise = np.empty(padded.array_shape, dtype=np.float32)
        for key, field in zip(keys, fields, strict=True):
            fill_normal(noise, key, padded.start)
            field[...] = filter_and_crop(noise, spectrum, self._shape(box), box.array_shape)
