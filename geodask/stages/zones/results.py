"""Each zone's layers."""

from geodask.engine.context import Context
from geodask.engine.results import Run
from geodask.engine.stage import Paragraph, Table
from geodask.model.units import figure


def preview(context: Context) -> list[Paragraph]:
    zonation, rows = context["zones"], []
    for number, (name, layers) in enumerate(zonation.layers.items()):
        wells = sum(number in pieces.zones for pieces in zonation.pieces.values())
        rows.append(
            [name, f"{layers.start + 1}–{layers.stop}", figure(zonation.domains[name].grid.spacing[2], 3), str(wells)]
        )
    return [Table(["zone", "layers", "their mean height", "wells with logs"], rows)]


def add_results(run: Run) -> None:
    for name, layers in run.context["zones"].layers.items():
        section = run.context.study.zones[name]
        run.results.add_finding(
            "layers", name, {"top": section.top, "base": section.base, "first": layers.start + 1, "last": layers.stop}
        )
