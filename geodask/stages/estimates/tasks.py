"""The maps of each kriged variable."""

from geodask.engine.context import Context
from geodask.engine.tiles.job import Output, TileWork


def tile_work(context: Context) -> TileWork:
    work = TileWork()
    for name, kriged in context["estimates"].items():
        if kriged.field is None:
            continue
        section, thresholds, maps = kriged.builder.variable.section, [], ["estimate", "variance"]
        if section.has_classes:
            thresholds, maps = sorted(set(section.thresholds)), [*maps, "exceedance"]
        work.estimates[name] = kriged.field
        work.outputs.append(Output(name, None, kriged.field.domain.grid, section.unit, tuple(thresholds), tuple(maps)))
    return work
