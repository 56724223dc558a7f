"""Which cells of a corner-point grid touch, and over how much of their faces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodask.decks.faults import Fault
from geodask.geometry.corner_points import CornerPoints
from geodask.numerics.arrays import Array

_LEAST_STEP, _LEAST_GAP = 0.05, 0.3  # in the grid's unit
_ALONG_A_FACE = (1 / 6, 1 / 2, 5 / 6)
_MOST_PAIRS = 2**22


class Contacts(NamedTuple):
    """Each has a value for each pair of cells. The first cell has the lower index along the axis."""

    cells: Array  # (2, pair), as flat indices
    shares: Array  # (2, pair), of each one's face
    multipliers: Array
    is_plain: Array  # no fault and no step lies between


def vertical_contacts(cells: CornerPoints) -> Contacts:
    """Cells touch through layers that have pinched out, but not through an inactive cell that has a thickness."""
    layers, columns = len(cells.active), cells.active[0].size
    column, layer = np.nonzero(cells.active.reshape(layers, columns).T)
    pairs = np.array([(numbers := layer * columns + column)[:-1], numbers[1:]])[:, np.diff(column) == 0]
    faces = cells.depths.reshape(-1, 2, 4)
    pairs = pairs[:, (faces[pairs[1], 0] - faces[pairs[0], 1]).mean(axis=1) < _LEAST_GAP]
    return Contacts(pairs, np.ones(pairs.shape), np.ones(pairs.shape[1]), np.ones(pairs.shape[1], dtype=bool))


def lateral_contacts(cells: CornerPoints, axis: int, faults: Sequence[Fault]) -> Contacts:
    """`axis` is 0 along I, and 1 along J."""
    numbers, depths = np.arange(cells.active.size).reshape(cells.active.shape), cells.depths
    before, after = (np.s_[:, :, :-1], np.s_[:, :, 1:]) if axis == 0 else (np.s_[:, :-1], np.s_[:, 1:])
    sides = [depths[part].take(side, axis=5 - axis) for part, side in ((before, 1), (after, 0))]
    (first, second), pairs = (cells.active[before], cells.active[after]), np.array([numbers[before], numbers[after]])
    differs = (np.abs(sides[0] - sides[1]) > _LEAST_STEP).any(axis=(3, 4))
    has_step = (differs & (first | second)).any(axis=0) & first.any(axis=0) & second.any(axis=0)
    is_faulted, multipliers = (differs & first & second).any(axis=0), np.ones(has_step.shape)
    for fault in faults:
        (i, j), (other, _) = fault.columns.min(axis=0).T, fault.columns.max(axis=0).T
        faces = j[(other != i) == (axis == 0)], i[(other != i) == (axis == 0)]
        is_faulted[faces], multipliers[faces] = True, multipliers[faces] * fault.multiplier
    k, j, i = np.nonzero(first & second & ~has_step)
    found = [(pairs[:, k, j, i], np.ones((2, len(k))), multipliers[j, i], ~is_faulted[j, i])]
    stepped = np.argwhere(has_step)
    for j, i in (part.T for part in np.array_split(stepped, 1 + len(stepped) * len(depths) ** 2 // _MOST_PAIRS)):
        heights, overlaps = _overlaps(*(side[:, j, i] for side in sides))
        a, b, face = np.nonzero((overlaps > 0) & first[:, None, j, i] & second[None, :, j, i])
        shares = overlaps[a, b, face] / np.array([heights[0][a, face], heights[1][b, face]])
        own = np.array([pairs[0, a, j[face], i[face]], pairs[1, b, j[face], i[face]]])
        found.append((own, shares, multipliers[j, i][face], ~is_faulted[j, i][face]))
    return Contacts(*(np.concatenate(each, axis=-1) for each in zip(*found, strict=True)))


def _overlaps(first: Array, second: Array) -> tuple[list[Array], Array]:
    """From two sides (layer, face, top and base, ends), give their heights, and the overlaps (layer, layer, face)."""
    overlaps = np.zeros((len(first), *second.shape[:2]), dtype=np.float32)
    for share in _ALONG_A_FACE:
        a, b = (side @ np.array([1 - share, share], dtype=side.dtype) for side in (first, second))
        overlaps += (np.minimum(a[:, None, :, 1], b[..., 1]) - np.maximum(a[:, None, :, 0], b[..., 0])).clip(0)
    heights = [np.maximum(np.diff(side.mean(axis=3), axis=2)[..., 0], 1e-6) for side in (first, second)]
    return heights, overlaps / len(_ALONG_A_FACE)
