"""The fields of classes, and their maps."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import Output, TileWork


def tile_work(context: Context) -> TileWork:
    work = TileWork(fields=dict(context["categories"]))
    for name, field in context["categories"].items():
        variable = context["variograms"][name]
        section = variable.section
        if field.codes is None:
            thresholds = tuple(sorted(set(section.thresholds)))
            work.outputs.append(Output(name, "realizations", field.grid, section.unit, thresholds))
        else:
            between, codes = tuple((field.codes[:-1] + 0.5).tolist()), tuple(field.codes.tolist())
            maps, names = ("probability", "most_likely"), tuple(map(variable.name_of, codes)) if section.names else ()
            work.outputs.append(Output(name, "realizations", field.grid, section.unit, between, maps, codes, names))
    return work
