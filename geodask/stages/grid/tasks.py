"""The tiles on which the other stages work."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import TileWork


def tile_work(context: Context) -> TileWork:
    frame = context.inputs.frame
    return TileWork(
        grid=(context["grid"], context.study.grid.unit, frame if frame.is_turned or context.study.horizons else None)
    )
