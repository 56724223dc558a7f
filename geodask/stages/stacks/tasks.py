"""The stacked fields, which are those that the store keeps."""

import numpy as np

from geodask.engine.context import Context
from geodask.engine.tiles.job import TileWork
from geodask.simulation.stacked import Hanging, Stacked
from geodask.stages.samples.outputs import output_of


def tile_work(context: Context) -> TileWork:
    work, grid = TileWork(), context["grid"].domain.grid
    for name, whole in context["stacks"].items():
        if hung := context["defaults"].hung.get(name):
            work.fields[name] = Hanging(name, grid.areal(), hung.parent, hung.thickness, hung.sign)
            work.outputs.append(output_of(whole, grid.areal()))
            continue
        parts = [context["posterior"][part] for part in whole.zone_parts]
        classes = () if whole.codes is None else tuple(np.searchsorted(whole.codes, part.codes) for part in parts)
        layers = tuple(context["zones"].layers[part.in_zone.zone] for part in parts)
        work.fields[name] = Stacked(name, grid, whole.zone_parts, layers, classes)
        work.outputs.append(output_of(whole, grid))
    return work
