"""From the [grid] section to the tiles that hold an active cell."""

import math

from geodask.engine.context import Context
from geodask.errors import InputError, concerning
from geodask.model.domain import Domain
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.model.tiling import Tiling, choose_tiling
from geodask.stages.grid.cornered import corner_point_domain
from geodask.stages.grid.field import field_section, where_defined
from geodask.stages.grid.keys import GridSection
from geodask.stages.horizons.surfaces import pick_depths, read_surfaces

MOST_CELLS = 10**11
_MOST_CELLS_ALONG_AN_AXIS = 10**7


def prepare(context: Context) -> Tiling | None:
    study, section = context.study, context.study.grid
    if section is None:
        if study.horizons:
            raise InputError(
                "grid: a field needs the size of its cells. Add [grid], with spacing = [100, 100] or the like."
            )
        return None
    if section.path:
        return _tiling(corner_point_domain(study, context.inputs), section, spans_layers=True)
    if section.spacing is None:
        raise InputError("grid.spacing: this key is needed. Add it.")
    surfaces = read_surfaces(study, context.inputs, pick_depths(context["wells"]))
    if study.horizons:
        section = field_section(study, surfaces)
    with concerning("grid"):
        grid, context.inputs.frame = _build_grid(section)
        if section.stratigraphic and grid.ndim == 2:
            raise InputError("stratigraphic needs a 3-D grid. Remove it.")
        if section.rotation and (study.surfaces or study.province):
            raise InputError("rotation does not go with [surfaces] or [province]. Give them a study of their own.")
    with concerning("grid.mask"):
        domain = context.inputs.domain(grid, section.mask)
    if surfaces:
        domain = where_defined(study, domain, surfaces, context.inputs.frame)
    return _tiling(domain, section, spans_layers=bool(study.horizons))


def _tiling(domain: Domain, section: GridSection, *, spans_layers: bool) -> Tiling:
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
