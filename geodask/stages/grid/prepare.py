"""From the [grid] section to the tiles that hold an active cell."""

import math

from geodask.engine.context import Context
from geodask.errors import InputError, concerning
from geodask.model.grid import Grid
from geodask.model.tiling import Tiling, choose_tiling
from geodask.stages.grid.keys import GridSection

MOST_CELLS = 10**11
_MOST_CELLS_ALONG_AN_AXIS = 10**7


def prepare(context: Context) -> Tiling | None:
    section: GridSection | None = context.study.grid
    if section is None:
        return None
    with concerning("grid"):
        grid = _build_grid(section)
        if section.stratigraphic and grid.ndim == 2:
            raise InputError("stratigraphic needs a 3-D grid. Remove it.")
    with concerning("grid.mask"):
        domain = context.inputs.domain(grid, section.mask)
    with concerning("grid.tile"):
        tiling = choose_tiling(domain, section.tile)
    if not tiling.tiles:
        raise InputError("grid.mask: no cell centre lies inside it. Check its coordinates against grid.origin.")
    return tiling


def _build_grid(section: GridSection) -> Grid:
    if math.prod(section.shape) > MOST_CELLS or max(section.shape, default=0) > _MOST_CELLS_ALONG_AN_AXIS:
        raise InputError(
            f"shape {section.shape} has {math.prod(section.shape):,} cells, too many for any memory or disk. The "
            f"limit is {MOST_CELLS:,}, and {_MOST_CELLS_ALONG_AN_AXIS:,} along an axis. Use larger cells."
        )
    return Grid(section.shape, section.origin, section.spacing)
