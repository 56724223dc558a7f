"""Variograms of a grid with gaps for every offset at once, by FFT (Marcotte 1996)."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from geodask.errors import InputError
from geodask.numerics.arrays import Array
from geodask.variography.measures import MEASURES, SEMIVARIOGRAM, Measure
from geodask.variography.pair_kernel import MOMENTS, PRODUCT, RELATIVE

# The sums of these are cross-correlations.
_BY_FFT = (PRODUCT, RELATIVE, MOMENTS)


def gridded_variogram(
    field: Array, lags: Sequence[int], *, measure: Measure = SEMIVARIOGRAM, other: Array | None = None
) -> tuple[Array, Array]:
    """The value and the pairs at the offsets ``-lags`` to ``lags`` cells along each axis.

    At the centre each cell is paired with itself. A cell counts if it is finite in both variables.
    """
    if measure.kind not in _BY_FFT:
        names = ", ".join(name for name, kind in MEASURES.items() if kind in _BY_FFT)
        raise InputError(
            f"the measure {measure.name} cannot be found by FFT. Choose from {names}, or pass the cells as "
            "samples to experimental_variogram."
        )
    known = np.isfinite(field) if other is None else np.isfinite(field) & np.isfinite(other)
    values, second = measure.prepare(field[known], None if other is None else other[known])
    # Padding by the longest offset keeps pairs from wrapping around.
    padded = [fft.next_fast_len(size + reach, real=True) for size, reach in zip(field.shape, lags, strict=True)]
    offsets = np.ix_(*(np.arange(-reach, reach + 1) for reach in lags))

    def spectrum(cells: Array | float) -> Array:
        filled = np.zeros(field.shape)
        filled[known] = cells
        return fft.rfftn(filled, padded)

    def correlate(tail: Array, head: Array) -> Array:
        return fft.irfftn(tail.conj() * head, padded)[offsets]

    # The rounding error of an FFT grows with the size of the values, and differences ignore the mean.
    mean, second_mean = (values.mean(), second.mean()) if values.size else (0.0, 0.0)
    tails, heads = values - mean, second - second_mean
    present, tail_spectrum = spectrum(1.0), spectrum(tails)
    pairs = np.rint(correlate(present, present))
    products = correlate(tail_spectrum, tail_spectrum if other is None else spectrum(heads))
    if measure.kind == MOMENTS:
        columns = [products]
        for power in (1, 2):
            columns += [correlate(spectrum(tails**power), present), correlate(present, spectrum(heads**power))]
    else:
        one_end = correlate(spectrum(tails * heads), present) - products
        squares = one_end + np.flip(one_end)
        squares[tuple(lags)] = 0
        columns = [np.maximum(squares, 0) if other is None else squares]
    if measure.kind == RELATIVE:
        at_tails = correlate(tail_spectrum, present)
        columns.append((at_tails + np.flip(at_tails)) / 2 + mean * pairs)
    sums = np.stack([pairs, np.zeros_like(pairs), *columns], axis=-1)
    return measure.from_sums(sums, values, second), pairs.astype(np.int64)
