"""Kernels for fields of a few classes. NumPy would first widen each class number to eight bytes."""

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import bare_kernel, on_stack

_AT_ONCE = 512


@bare_kernel
def look_up(table: Array, places: Array, out: Array) -> None:
    for i in range(len(places)):
        out[i] = table[places[i]]


@bare_kernel
def add_by_code(values: Array, codes: Array, known: Array, amounts: Array) -> None:
    """Add to each value the amount of its code, if that is among the known ones."""
    for start in range(0, len(values), _AT_ONCE):
        some, their_codes = values[start : start + _AT_ONCE], codes[start : start + _AT_ONCE]
        for number in range(len(known)):
            code, amount = known[number], amounts[number]
            for i in range(len(some)):
                some[i] += amount if their_codes[i] == code else np.float32(0)


@bare_kernel
def interpolate_by_code(values: Array, codes: Array, known: Array, tables: Array, limit: float) -> None:
    """Interpolate in place, each value in the table of its code, which has even steps from −`limit` to `limit`.

    `tables` are (code, knot, 2), with each knot's value and the rise to the next.
    """
    knots, table = tables.shape[1], tables.reshape(-1, 2)
    last = np.float32(knots - 1)
    scale, middle = np.float32(last / (2 * limit)), np.float32(last / 2)
    places = on_stack(np.uint32, 1, _AT_ONCE)[0]
    for start in range(0, len(values), _AT_ONCE):
        some, their_codes = values[start : start + _AT_ONCE], codes[start : start + _AT_ONCE]
        for i in range(len(some)):
            position = min(max(some[i] * scale + middle, np.float32(0)), last)
            whole = np.int32(position)
            places[i], some[i] = whole, position - np.float32(whole)
        for number in range(1, len(known)):
            code, offset = known[number], np.uint32(number * knots)
            for i in range(len(some)):
                places[i] += offset if their_codes[i] == code else np.uint32(0)
        for i in range(len(some)):
            some[i] = table[places[i], 0] + table[places[i], 1] * some[i]
