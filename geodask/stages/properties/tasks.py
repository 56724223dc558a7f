"""The Gaussian fields and their mosaics. The parts of a mosaic are drawn but not stored."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import Output, TileWork


def tile_work(context: Context) -> TileWork:
    work = TileWork(fields=dict(context["properties"]))
    for name, variable in context["posterior"].items():
        if (field := work.fields.get(name)) and not variable.whole:
            thresholds = tuple(sorted(set(variable.section.thresholds)))
            work.outputs.append(Output(name, "realizations", field.grid, variable.section.unit, thresholds))
    return work
