"""Whether the wells' levels are depths or elevations. Programs give TVDSS and z either sign."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.io.names import words_of
from geodask.io.tables.table import label
from geodask.io.wells.columns import WellTable
from geodask.io.wells.steps import depths_of
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

_HIGHEST = 1000.0  # in metres above sea level, for a reservoir
_LEAST_DESCENT = 0.3  # per length along the hole. A flatter well may climb, and so does not show which way is down


class _Clues(NamedTuple):
    """What one well shows. Each is 1 for depths, −1 for elevations, or 0."""

    sure: float  # by its measured depths, or by being too far from the datum to lie above it
    order: float  # of its picks
    name: float
    side: float  # most reservoirs lie below the sea
    rows: float  # most files run down the well


def signed(wells: Sequence[WellTable], horizons: Sequence[str] = ()) -> list[WellTable]:
    """A well that does not show its own sign takes the one that all the wells with such a column show together."""
    names = [label(well.column(role)) if (role := well.level_role) else None for well in wells]
    clues = [_clues(well, horizons) if name else _Clues(1, 0, 0, 0, 0) for well, name in zip(wells, names, strict=True)]
    shared = {}
    for name in set(names):
        field = _Clues(*np.sign(np.sum([own for own, its in zip(clues, names, strict=True) if its == name], axis=0)))
        shared[name] = field.sure or field.order or np.sign(field.name + field.side + field.rows)
    return [
        replace(well, sign=int(well.stated.sign or own.sure or shared[name]))
        for well, own, name in zip(wells, clues, names, strict=True)
    ]


def _clues(well: WellTable, horizons: Sequence[str]) -> _Clues:
    role = well.level_role or "z"
    column, levels = well.needed(role), well.lengths(role)
    assert levels is not None
    known, descent = levels[np.isfinite(levels)], _descent(levels, depths_of(well))
    if descent * well.stated.sign < 0:
        raise InputError(f"{well.place}: as {well.stated.key}.holds reads {column}, this well runs upward. Change it.")
    middle, order = np.median(known), 0.0
    if horizons:
        numbers = {label(name): number for number, name in enumerate(horizons)}
        ranks = np.array([numbers.get(label(name), np.nan) for name in well.labels(well.needed("surface"))])
        order = np.nansum(np.sign(np.diff(levels[np.argsort(ranks)]) * np.diff(np.sort(ranks))))
    return _Clues(
        descent or np.sign(middle) * (abs(middle) * METRES[well.unit] > _HIGHEST),
        np.sign(order),
        1 if role == "tvdss" else -int(words_of(column).startswith("elev") or "z" in well.roles),
        np.sign(middle) * (known.min() * known.max() > 0),
        np.sign(known[-1] - known[0]),
    )


def _descent(levels: Array, along: Array | None) -> float:
    if along is not None and np.count_nonzero(known := np.isfinite(levels + along)) > 1:
        first, last = (levels[known][end(along[known])] for end in (np.argmin, np.argmax))
        if abs(last - first) > _LEAST_DESCENT * np.ptp(along[known]) > 0:
            return float(np.sign(last - first))
    return 0.0
