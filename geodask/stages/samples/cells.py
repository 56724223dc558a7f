"""Moving a variable's samples to the cells that they condition."""

import numpy as np

from geodask.errors import counted, warn
from geodask.model.grid import Grid
from geodask.model.samples import group_firsts, group_means
from geodask.model.transforms import NormalScore
from geodask.numerics.arrays import Array
from geodask.stages.samples.variable import Variable

# A sample farther from the grid than this many ranges informs the histogram alone.
_CONDITIONING_RANGES = 2.0


def move_to_cells(variable: Variable, grid: Grid) -> tuple[Array, Array, Array]:
    """Give the cells that hold samples in or near the grid, with their scores and values."""
    samples = variable.samples
    if not len(samples):
        return np.empty((0, 3), dtype=np.int64), np.empty(0), np.empty(0)
    cells = grid.locate(samples.coords)
    outside = np.maximum(np.maximum(-cells, cells + 1 - grid.box.counts), 0)
    extent = np.max(
        [np.zeros(3)] + [max(s.fade, _CONDITIONING_RANGES) * s.extent() for s in variable.model.structures], axis=0
    )
    near = np.all((outside * grid.steps <= extent) & (outside < 2**29), axis=1)
    if not near.any():
        spans = [f"{a} {low:g} to {high:g}" for a, low, high in zip("xyz", *grid.corners, strict=False)]
        first = ", ".join(f"{value:g}" for value in samples.coords[0])
        warn(
            f"no sample lies in or near the grid, so none conditions it. The grid spans {', '.join(spans)}, "
            f"and the first sample is at ({first}). Check grid.origin and the coordinate columns."
        )
    cells, groups = np.unique(cells[near], axis=0, return_inverse=True)
    scores, values = (group_means(groups, column[near]) for column in (variable.scores, samples.values))
    sizes = np.bincount(groups)
    if variable.section.is_categorical:
        values = group_firsts(groups, samples.values[near])
        if np.any(shared := sizes > 1):
            warn(f"{counted(shared.sum(), 'cell')} with several samples took the category of the first.")
    elif np.any(shared := sizes > 1):
        warn(f"averaged {sizes[shared].sum():,} samples that share a cell, into {counted(shared.sum(), 'cell')}.")
        if isinstance(variable.transform, NormalScore):
            scores[shared] = np.clip(scores[shared], *variable.transform.score_limits(values[shared]))
        else:
            scores[shared] = variable.transform.forward(values[shared])
    return cells, scores, values
