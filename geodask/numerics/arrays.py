"""Array type names, and the conversion of what users pass in."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geodask.errors import InputError

Array: TypeAlias = NDArray[Any]
_MOSTLY = 0.6


def as_floats(values: ArrayLike, name: str) -> Array:
    """Lists, integers, float32 and pandas columns all become contiguous float64."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}).") from None


def in_three_dimensions(coords: Array) -> Array:
    """Pad the last axis with zeros up to x, y, z: the kernels know three dimensions only."""
    padded = np.zeros((*coords.shape[:-1], 3), dtype=coords.dtype)
    padded[..., : coords.shape[-1]] = coords
    return padded


def places_among(codes: ArrayLike, values: Array) -> Array:
    """Do what `np.searchsorted` does, several times as fast among a few codes."""
    places = np.zeros(values.shape, dtype=np.uint8)
    for code in np.asarray(codes, dtype=values.dtype)[:-1]:
        places += (values > code).view(np.uint8)
    return places.astype(np.intp)


def varying_cells(ensemble: Array) -> Array | None:
    """Give the cells of float32 (realization, cell) that are not the same throughout; None if that is most of them."""
    bits = ensemble.view(np.uint32)
    varies = bits[-1] != bits[0]
    if varies.mean() > _MOSTLY:
        return None
    for row in bits[1:-1]:
        varies |= row != bits[0]
    return np.flatnonzero(varies) if varies.mean() <= _MOSTLY else None


def evenly_chosen(rows: Array, most: int) -> Array:
    """Give all the rows, or `most` of them at even steps from the first to the last."""
    places = np.linspace(0, len(rows) - 1, min(most, len(rows)))
    return rows[places.round().astype(int)]


def mean_ranks(values: Array) -> Array:
    """Give the ranks from 1, which equal values share. SciPy's statistics take a fifth of a second to import.

    >>> mean_ranks(np.array([5, 2, 5, 9])).tolist()
    [2.5, 1.0, 2.5, 4.0]
    """
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right") + 1) / 2
