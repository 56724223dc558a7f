"""A deck that gives the sizes of its cells and their tops, in place of corner points."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.grids.edits import Arrays, steps_of
from geodask.io.grids.grdecl import Keyword
from geodask.numerics.arrays import Array


def block_corners(path: Path, keywords: Sequence[Keyword], shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Give upright pillars (J, I, end, axis), and the flat cells' depths (K, J, I, 2, 2, 2)."""
    arrays = Arrays(list(steps_of(keywords, shape)), shape, lambda: np.full(shape, np.nan))
    arrays.evaluate(["DX", "DY", "DZ", "TOPS"])
    dx, dy, dz = (_sizes(path, name, axis, keywords, arrays) for name, axis in (("DX", 2), ("DY", 1), ("DZ", 0)))
    if np.ptp(dx, axis=(0, 1)).any() or np.ptp(dy, axis=(0, 2)).any():
        raise InputError(f"{path}: DX varies along J or K, or DY along I or K. Export the grid as corner points.")
    tops = arrays.of("TOPS")
    for layer in range(1, len(tops)):
        tops[layer] = np.where(np.isnan(tops[layer]), tops[layer - 1] + dz[layer - 1], tops[layer])
    if np.isnan(tops).any():
        raise InputError(f"{path} has no TOPS for some cells of its first layer. Add them.")
    x, y = np.meshgrid(np.r_[0, np.cumsum(dx[0, 0])], np.r_[0, np.cumsum(dy[0, :, 0])])
    ends = [np.stack([x, y, np.full_like(x, depth)], axis=-1) for depth in (tops.min(), (tops + dz).max())]
    return np.stack(ends, axis=2), np.stack([tops, tops + dz], axis=3)[..., None, None] + np.zeros((2, 2))


def _sizes(path: Path, name: str, axis: int, keywords: Sequence[Keyword], arrays: Arrays) -> Array:
    """DXV has one size for each step along its axis. A layer that DX leaves out is like the one above it."""
    sizes = arrays.of(name)
    for keyword in [each for each in keywords if each.name == f"{name}V" and each.records]:
        np.moveaxis(sizes, axis, -1)[:] = keyword.records[0].numbers(arrays.shape[axis])
    for layer in range(1, len(sizes)):
        sizes[layer] = np.where(np.isnan(sizes[layer]), sizes[layer - 1], sizes[layer])
    if not np.all((sizes >= 0) & (sizes < 1e30)):
        raise InputError(f"{path} has no COORD and ZCORN, and no {name} for every cell. Give one or the other.")
    return sizes
