"""The saturation of each cell, which the volumes work out beside their own sums."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import Output, TileWork


def tile_work(context: Context) -> TileWork:
    name = context["saturation"].name
    section = context.study.variables[name]
    thresholds = tuple(sorted(set(section.thresholds)))
    return TileWork([Output(name, "realizations", context["grid"].domain.grid, section.unit, thresholds)])
