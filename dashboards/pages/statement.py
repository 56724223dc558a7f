"""What an auditor asks for: the booked volumes, how they moved, and what they rest on."""

from typing import Any

from geodask.model.units import REPORTED_VOLUMES, total_title
from geodask.statement import sheets
from geodask.statement.sheets import Sheet, Units
from geodask.store.reconciliations import Reconciliation, walked_totals

from .. import parts
from ..figures.waterfall import waterfall
from ..run import Run
from ..view import View

TITLE = "Statement"
_UNITS = {"field units": Units(is_field=True), "metric": Units(is_field=False)}
_MOST_WATERFALLS = 2


def applies(run: Run) -> bool:
    return "booking" in run.findings or any(run.provenance)


def build(run: Run, view: View) -> Any:
    def volumes(choice: str) -> Any:
        units, walk = _UNITS[choice], run.provenance.reconciliation
        totals = _leading(walked_totals(walk)) if walk else []
        return parts.stack(
            parts.row(*_boxes(view, *sheets.booked_sheets(run.summary, units))),
            *(reconciled(walk, total, units, view) for total in totals if walk),
        )

    def tables(choice: str) -> Any:
        own = sheets.parts_sheet(run.summary, _UNITS[choice]), sheets.profiles_sheet(run, _UNITS[choice])
        return parts.stack(*(parts.row(box) for box in _boxes(view, *own)))

    choices = sorted(_UNITS, key=lambda name: _UNITS[name] != Units.of(run))[: 1 if view.is_static else None]
    records = (
        sheets.facts_sheet(run, run.summary),
        sheets.distributions_sheet(run),
        sheets.inputs_sheet(run, run.provenance.kept),
    )
    return parts.stack(
        view.choose(lambda choice: parts.stack(volumes(choice), tables(choice)), units=("Units", choices)),
        *(parts.row(box) for box in _boxes(view, *records)),
    )


def _leading(totals: list[str]) -> list[str]:
    """The total that the run is known by, and the volume in place behind it."""
    others = [total for total in totals[1:] if total in ("in_place", "free_gas") or total not in REPORTED_VOLUMES]
    return (totals[:1] + others)[:_MOST_WATERFALLS]


def reconciled(walk: Reconciliation, total: str, units: Units, view: View) -> Any:
    sheet = sheets.reconciliation_sheet(walk, total, units)
    table = view.table(f"reconciliation of {total}", sheet.header, sheet.rows)
    title = f"{total_title(total)}: what moved it"
    return parts.row(parts.box(title, waterfall(walk, total, units), table, remark=sheet.remark))


def _boxes(view: View, *tables: Sheet) -> list[Any]:
    return [
        parts.box(
            own.title, view.table(own.title.lower(), own.header, _without_blanks(own)), remark=own.remark, width=600
        )
        for own in tables
        if own.rows
    ]


def _without_blanks(sheet: Sheet) -> list[list[Any]]:
    return [["" if cell is None else cell for cell in row] for row in sheet.rows]
