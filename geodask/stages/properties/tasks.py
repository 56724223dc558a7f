"""The Gaussian fields and their mosaics. The parts of a mosaic or of a field are drawn but not stored."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import TileWork
from geodask.stages.samples.outputs import output_of


def tile_work(context: Context) -> TileWork:
    work = TileWork(fields=dict(context["properties"]))
    for name, variable in context["posterior"].items():
        if field := work.fields.get(name):
            work.tilings[name] = context["grid"].on(variable.domain)
        if field and not (variable.whole or variable.in_zone):
            work.outputs.append(output_of(variable, field.grid))
    return work
