"""Which of a variable's samples condition its grid, and in which cells."""

from collections.abc import Sequence

import numpy as np

from geodask.errors import warn
from geodask.model.grid import Grid
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.properties.steps import Inferred

# A sample farther from the grid than this many ranges informs the histogram alone.
_CONDITIONING_RANGES = 2.0
_MANY = 0.2  # of the samples above or below the grid, beyond which they are likely to be other rock


def conditioning_rows(variable: Inferred, grid: Grid, models: Sequence[Variogram] | None) -> Array:
    """Give the rows of the samples in or near the grid, in the order of the cells.

    `models` is None where the variograms are still to be drawn, so that any range is possible.
    """
    samples, cells = variable.samples, variable.places
    if not len(samples):
        return np.empty(0, dtype=np.int64)
    outside = np.maximum(np.maximum(-cells, cells + 1 - grid.box.counts), 0)  # in cells, along each axis
    reaches = [max(s.fade, _CONDITIONING_RANGES) * s.extent() for model in models or () for s in model.structures]
    reach = np.full(3, np.inf) if models is None else np.max([np.zeros(3), *reaches], axis=0)
    is_near = np.all((outside * grid.steps <= reach) & (outside < 2**29), axis=1)
    if variable.posterior or models is None:
        # Some of its models reach a long way, and the far samples have had their say in the mean.
        is_near &= np.all(outside <= _CONDITIONING_RANGES * np.array(grid.box.counts), axis=1)
    if not is_near.any():
        spans = [f"{a} {low:g} to {high:g}" for a, low, high in zip("xyz", *grid.corners, strict=False)]
        first = ", ".join(f"{value:g}" for value in samples.coords[0])
        warn(
            f"no sample lies in or near the grid, so none conditions it. The grid spans {', '.join(spans)}, "
            f"and the first sample is at ({first}). Check grid.origin and the coordinate columns."
        )
    elif (beyond := np.mean(outside[:, 2] > 0)) > _MANY:
        warn(
            f"{beyond:.0%} of the samples lie above or below the grid, and count in its histogram or proportions. "
            "If they are other rock, take them out."
        )
    rows = np.lexsort(cells.T[::-1])
    return rows[is_near[rows]]
