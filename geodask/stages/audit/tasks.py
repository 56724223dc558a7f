"""The run's side of the account."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import TileWork


def tile_work(context: Context) -> TileWork:
    in_logs = context["audit"].in_logs
    return TileWork(derived=[in_logs.audit] if in_logs else [])
