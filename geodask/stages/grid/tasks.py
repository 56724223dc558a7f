"""The tiles on which the other stages work."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import TileWork


def tile_work(context: Context) -> TileWork:
    return TileWork(grid=(context["grid"], context.study.grid.unit))
