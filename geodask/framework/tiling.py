"""From the [grid] section to the tiles that hold an active cell."""

import math
from dataclasses import replace

from geodask.errors import InputError, concerning
from geodask.framework.keys import GridSection
from geodask.inputs.files import Inputs
from geodask.model.domain import Domain
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.model.tiling import Tiling, choose_tiling

MOST_CELLS = 10**11
_MOST_CELLS_ALONG_AN_AXIS = 10**7


def masked_grid(section: GridSection, inputs: Inputs) -> tuple[Domain, Inputs]:
    """Give the grid with its mask, and the same inputs in its frame."""
    with concerning("grid"):
        grid, frame = _build_grid(section)
        if section.stratigraphic and grid.ndim == 2:
            raise InputError("stratigraphic needs a 3-D grid. Remove it.")
    inputs = replace(inputs, frame=frame)
    with concerning("grid.mask"):
        return inputs.domain(grid, section.mask), inputs


def tile(domain: Domain, section: GridSection, *, spans_layers: bool) -> Tiling:
    with concerning("grid.tile"):
        tiling = choose_tiling(domain, section.tile)
        if spans_layers and tiling.tile[2] < domain.grid.shape[2]:
            if section.tile:
                raise InputError("a field's tiles span all its layers. Give the cells along x and y alone.")
            tiling = choose_tiling(domain, tiling.tile[:2])
    if not tiling.tiles:
        raise InputError("grid.mask: no cell centre lies inside it. Check its coordinates against grid.origin.")
    return tiling


def _build_grid(section: GridSection) -> tuple[Grid, Frame]:
    if section.shape is None or section.origin is None or section.spacing is None:
        raise InputError(f"{'origin' if section.shape else 'shape'}: this key is needed. Add it.")
    if math.prod(section.shape) > MOST_CELLS or max(section.shape, default=0) > _MOST_CELLS_ALONG_AN_AXIS:
        raise InputError(
            f"shape {section.shape} has {math.prod(section.shape):,} cells, too many for any memory or disk. The "
            f"limit is {MOST_CELLS:,}, and {_MOST_CELLS_ALONG_AN_AXIS:,} along an axis. Use larger cells."
        )
    grid = Grid(section.shape, section.origin, section.spacing)
    if not section.rotation:
        return grid, Frame()
    # A rotated grid starts at (0, 0) of its own frame, and the frame holds its place on the map.
    frame = Frame(section.rotation, (grid.origin[0], grid.origin[1]))
    return Grid(grid.shape, (0, 0, *grid.origin[2:]), grid.spacing), frame
