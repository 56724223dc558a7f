"""Making a batch of realizations smaller without loss, for the time that it waits on the disk."""

from collections.abc import Sequence

import numpy as np

from geodask.numerics.arrays import Array, varying_cells
from geodask.numerics.classes import look_up

_MASKED = 255


def pack(values: Array, codes: Sequence[float] = ()) -> list[Array]:
    """`values` are float32 (realization, cell). Categories, whose rising `codes` are given, take a byte each.

    Cells that are the same in all the realizations, such as water below the contact, are kept once.
    """
    if 0 < len(codes) < _MASKED:
        places = np.isnan(values).view(np.uint8) * np.uint8(_MASKED)
        for code in np.array(codes[:-1], dtype=np.float32):
            places += (values > code).view(np.uint8)
        return [places]
    varying = varying_cells(values)
    return [values] if varying is None else [values[0], varying.astype(np.uint32), values.take(varying, axis=1)]


def unpack(packed: Sequence[Array], codes: Sequence[float], out: Array) -> None:
    if packed[0].dtype == np.uint8:
        table = np.full(_MASKED + 1, np.nan, dtype=np.float32)
        table[: len(codes)] = codes
        look_up(table, packed[0].reshape(-1), out.reshape(-1))
        return
    out[...] = packed[0]
    if len(packed) > 1:
        varying = packed[1].astype(np.intp)
        for row, values in zip(out, packed[2], strict=True):
            row[varying] = values
