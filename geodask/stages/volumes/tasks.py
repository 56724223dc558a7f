"""The volumes of each batch, and their maps."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import Output, TileWork


def tile_work(context: Context) -> TileWork:
    volumes, tiling = context["volumes"].volumes, context["grid"]
    grid = tiling.domain.grid
    # A task can add up a column only if its tile holds the whole of it.
    maps = volumes.maps if tiling.tile[2] == grid.box.counts[2] else ()
    outputs = [
        Output(
            name,
            "derived",
            grid.areal(),
            "" if name.endswith("closure") else context.study.grid.unit,
            (0.0,) * bool(context["zones"] and name.endswith("_column")),  # for a field's chance of oil, or of gas
        )
        for name in maps
    ]
    return TileWork(
        outputs, derived=[*context["volumes"].cellwise, volumes], surveys={trap.name: trap for trap in volumes.traps}
    )
