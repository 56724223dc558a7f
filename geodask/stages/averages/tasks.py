"""The sums by volume."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import TileWork


def tile_work(context: Context) -> TileWork:
    by_volume = context["averages"].by_volume
    return TileWork(derived=[by_volume] if by_volume else [])
