"""The fields of classes, and their maps."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import TileWork
from geodask.stages.samples.outputs import output_of


def tile_work(context: Context) -> TileWork:
    work = TileWork(fields=dict(context["categories"]))
    for name, field in context["categories"].items():
        variable = context["variograms"][name]
        work.tilings[name] = context["grid"].on(variable.domain)
        if not variable.in_zone:  # a zone's part is stored with the whole field
            work.outputs.append(output_of(variable, field.grid))
    return work
