"""The blind-well test."""

from typing import Any

from geodask.model.units import PERCENTILES
from geodask.store.validations import describe_coverage

from .. import figures, parts
from ..run import Run
from ..view import View

TITLE = "Blind wells"


def applies(run: Run) -> bool:
    return run.validation is not None


def build(run: Run, view: View) -> Any:
    found = run.validation or {}
    rows = [
        [well["name"], row["kind"], row["part"], row["unit"], *(row[key] for key in ("truth", *PERCENTILES))]
        for well in found["wells"]
        for row in well["figures"]
    ]
    header = ["well", "figure", "of", "unit", "found", *PERCENTILES]
    every = view.download("Every figure", "blind-wells", lambda: [header, *rows])
    shares = [
        [kind, own["verdict"], own["figures"], *map(parts.percent, (own["coverage"], *own["expected"]))]
        for kind, own in found["kinds"].items()
    ]
    titles = ["figure", "its ranges are", "tested", "inside (%)", "by chance, from (%)", "to (%)"]
    table = view.table("coverage", titles, shares, every)
    top = [parts.box("Do the ranges hold?", parts.note(describe_coverage(found)), table)]
    if found["replay"]:
        remark = "Each step knows only the wells up to then, but today's surfaces and contacts."
        top.append(
            parts.box("The range as the wells were drilled", figures.drilling_replay(run, view.unit), remark=remark)
        )
    kinds, remark = found["kinds"], "Bars: predicted from the other wells. Dots: found."
    boxes = [
        parts.box(kind[0].upper() + kind[1:], figures.blind_wells(run, kind), remark=remark, width=420)
        for kind in sorted(kinds, key=lambda kind: kinds[kind]["figures"])  # so that neighbours are about as tall
    ]
    return parts.stack(parts.notices(found["warnings"]), parts.row(*top), parts.row(*boxes))
