"""The increments, and the horizons that they add up to."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import Output, TileWork
from geodask.simulation.horizons import Stacking


def tile_work(context: Context) -> TileWork:
    horizons, unit = context["horizons"], context.study.grid.unit
    outputs = [Output(name, "horizons", horizons.structure.grid, unit) for name in horizons.names]
    return TileWork(
        outputs, dict(horizons.fields), [Stacking(horizons.structure, list(horizons.fields), horizons.names)]
    )
