"""Each zone's layers, and the geometry of a corner-point grid."""

import numpy as np

from geodask.engine.context import Context
from geodask.engine.results import Run
from geodask.engine.stage import Paragraph, Table
from geodask.model.units import figure
from geodask.store.writing import Group


def preview(context: Context) -> list[Paragraph]:
    zonation, rows = context["zones"], []
    for number, (name, layers) in enumerate(zonation.layers.items()):
        wells = sum(number in pieces.zones for pieces in zonation.pieces.values())
        rows.append(
            [name, f"{layers.start + 1}–{layers.stop}", figure(zonation.domains[name].grid.spacing[2], 3), str(wells)]
        )
    return [Table(["zone", "layers", "their mean height", "wells with logs"], rows)]


def add_results(run: Run) -> None:
    study = run.context.study
    for name, layers in run.context["zones"].layers.items():
        horizons = {key: getattr(study.zones.get(name), key, None) for key in ("top", "base")}
        run.results.add_finding("layers", name, horizons | {"first": layers.start + 1, "last": layers.stop})
    if study.grid.path:
        cells, group = run.context.inputs.corner_points(study.grid.path), Group()
        group.add("pillars", ("pillar_j", "pillar_i", "end", "axis"), cells.pillars, units=study.grid.unit)
        group.add("depths", ("z", "y", "x", "k_side", "j_side", "i_side"), cells.depths, units=study.grid.unit)
        run.results.groups["corner_points"] = group.add("active", ("z", "y", "x"), cells.active.astype(np.int8))
