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
    wrapped = table([np.arange(-length, length + 1) for length in reach])
    for axis in range(3):
        wrapped = _wrapped(wrapped, axis, shape[axis])
    return np.maximum(fft.rfftn(wrapped).real, 0)


def _level_power_spectrum(table: LagTable, reach: Array, shape: Triple) -> Array:
    """Likewise where it is the same above and below. So is the power, of which only the lower half is given."""
    heights = np.arange(reach[2] + 1)
    upper = table([*(np.arange(-length, length + 1) for length in reach[:2]), heights])
    cosines = np.cos(2 * np.pi / shape[0] * np.outer(np.arange(shape[0] // 2 + 1), heights)) * np.where(heights, 2, 1)
    planes = np.tensordot(cosines.astype(upper.dtype), upper, 1)
    return np.maximum(fft.rfft2(_wrapped(_wrapped(planes, 1, shape[1]), 2, shape[2])).real, 0)


def _wrapped(values: Array, axis: int, period: int) -> Array:
    """Add up the lags along an axis, which has 0 in the middle, that are a whole number of periods apart."""
    moved = np.moveaxis(values, axis, 0)
    folded, first = np.zeros_like(moved, shape=(period, *moved.shape[1:])), -(len(moved) // 2) % period
    for start in range(0, len(moved), period):
        part = moved[start : start + period]
        folded[first : first + len(part)] += part[: period - first]
        folded[: max(first + len(part) - period, 0)] += part[period - first :]
    return np.moveaxis(folded, 0, axis)


def _at_lags(periodic: Array, lags: Sequence[Array]) -> Array:
    return periodic[np.ix_(*(lags[2 - axis] % period for axis, period in enumerate(periodic.shape)))]


def _fast_shape(counts: Sequence[int] | Array) -> Triple:
    return triple([fft.next_fast_len(int(count), real=True) for count in counts[::-1]])


class PeriodicField:
    """A field on `box` alone, wrapping around after a margin."""

    def __init__(self, table: LagTable, box: Box, margin: Array, reach: Array, *, is_level: bool = False) -> None:
        self.shape = triple([fast_length(int(count)) for count in (box.counts + margin)[::-1]])
        spectrum, layers = _level_power_spectrum if is_level else _power_spectrum, np.arange(self.shape[0])
        self._power = spectrum(table, np.minimum(reach, self.shape[::-1]), self.shape).astype(np.float32)
        self._layers = np.minimum(layers, len(layers) - layers) if is_level else layers  # where each frequency's is

    def covariance(self, lags: Sequence[Array]) -> Array:
        """Each axis keeps only the wanted lags, before the next is transformed."""
        along_z = fft.ifft(np.eye(len(self._power), dtype=np.float32)[self._layers], axis=0).take(
            lags[2], 0, mode="wrap"
        )
        waves = np.empty((len(along_z), *self._power.shape[1:]), dtype=np.complex64)
        waves.real, waves.imag = (np.tensordot(part.copy(), self._power, 1) for part in (along_z.real, along_z.imag))
        waves = fft.ifft(waves, axis=1, overwrite_x=True).take(lags[1], axis=1, mode="wrap")
        return fft.irfft(waves, self.shape[2]).take(lags[0], axis=2, mode="wrap")

    def padded_size(self, box: Box) -> int:
        return int(np.prod(self.shape))

    def memory(self, box: Box) -> int:
        return max(_BYTES_FOR_A_SPECTRUM * self.padded_size(box), synthesis_memory(self.shape, box.array_shape))

    def prepare(self, box: Box) -> Array:
        """Give the amplitudes (x, y, z). A frequency that is not its own mirror image shares its power with that."""
        own_mirror = 2 * np.arange(self._power.shape[2]) % self.shape[2] == 0
        shares = np.where(own_mirror, 1, 0.5).astype(np.float32) / self.padded_size(box)
        return np.ascontiguousarray(np.sqrt(self._power * shares)[self._layers].T)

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
