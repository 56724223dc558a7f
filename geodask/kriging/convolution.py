"""Σ weight × covariance from one box of cells to another, by FFT."""

import numpy as np
from scipy import fft

from geodask.model.grid import Box, Grid, Triple, triple
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array


class LagConvolution:
    def __init__(self, model: Variogram, grid: Grid, source: Box, target: Box) -> None:
        self.model, self.grid, self.source, self.target = model, grid, source, target
        reach = grid.in_cells(model.reach())
        lowest, highest = np.array(target.start) - source.stop + 1, np.array(target.stop) - source.start - 1
        self.first, self.last = np.maximum(lowest, -reach), np.minimum(highest, reach)
        # Long enough that no lag between the boxes wraps onto another within reach.
        lengths = np.maximum(highest - self.first, self.last - lowest) + 1
        lengths = np.max([lengths, source.counts, target.counts], axis=0)
        self.shape: Triple = triple([fft.next_fast_len(int(length), real=True) for length in lengths[::-1]])

    def spectrum(self, dtype: type) -> Array:
        lags = [np.arange(first, last + 1) for first, last in zip(self.first, self.last, strict=True)]
        shifts = np.subtract(self.target.start, self.source.start)
        kernel: Array = np.zeros(self.shape, dtype=dtype)
        if all(map(len, lags)):
            places = [(lags[axis] - shifts[axis]) % self.shape[2 - axis] for axis in (2, 1, 0)]
            lengths = [along * step for along, step in zip(lags, self.grid.steps, strict=True)]
            kernel[np.ix_(*places)] = self.model.covariance_table(lengths)
        return fft.rfftn(kernel)

    def apply(self, spectrum: Array, weights: Array) -> Array:
        """Convolve `weights` (z, y, x) on the source box, and give the sums on the target box."""
        return filter_and_crop(weights, spectrum, self.shape, self.target.array_shape)


def sums_from_box(model: Variogram, grid: Grid, source: Box, target: Box) -> Array:
    """Give what a convolution would for weights of 1. Along each axis that is a difference of running sums."""
    convolution = LagConvolution(model, grid, source, target)
    lags = [np.arange(first, last + 1) for first, last in zip(convolution.first, convolution.last, strict=True)]
    if not all(map(len, lags)):
        return np.zeros(target.array_shape)
    sums = model.covariance_table([along * step for along, step in zip(lags, grid.steps, strict=True)])
    for axis in (2, 1, 0):
        running = np.zeros((len(sums) + 1, *sums.shape[1:]))
        for number, layer in enumerate(sums):  # several times as fast as cumsum
            np.add(running[number], layer, out=running[number + 1])
        beyond = np.arange(target.start[axis], target.stop[axis]) - lags[axis][0] + 1
        high, low = (running.take(beyond - end[axis], axis=0, mode="clip") for end in source)
        sums = np.ascontiguousarray(np.moveaxis(high - low, 0, 2))
    return sums


def filter_and_crop(values: Array, spectrum: Array, shape: Triple, wanted: Triple) -> Array:
    """The leading corner of a circular convolution. Padding late and cropping early spares most empty rows."""
    axes = [axis for axis in (1, 0) if shape[axis] > 1]
    waves = fft.rfft(values, shape[2], axis=2)
    for axis in axes:
        waves = fft.fft(waves, shape[axis], axis=axis, overwrite_x=True)
    waves *= spectrum
    for axis in reversed(axes):
        waves = fft.ifft(waves, axis=axis, overwrite_x=True)[(slice(None),) * axis + (slice(wanted[axis]),)]
    return fft.irfft(waves, shape[2], axis=2, overwrite_x=True)[:, :, : wanted[2]]
