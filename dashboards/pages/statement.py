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
_MOST_WATERFALLS = 2


def applies(run: Run) -> bool:
    return "booking" in run.findings or any(run.provenance)


def build(run: Run, view: View) -> Any:
    units, (kept, walk) = Units(view.unit == "MMSTB"), run.provenance
    tables = [sheets.parts_sheet(run, run.summary, units), sheets.profiles_sheet(run, units)]
    tables += [sheets.facts_sheet(run, run.summary), sheets.distributions_sheet(run), sheets.inputs_sheet(run, kept)]
    return parts.stack(
        parts.html(parts.caveats(run.summary["caveats"]), margin=(0, 6)),
        parts.row(*_boxes(view, *sheets.booked_sheets(run.summary, units))),
        *(reconciled(walk, total, view) for total in _leading(walked_totals(walk))) if walk else (),
        *map(parts.row, _boxes(view, *tables)),
    )


def _leading(totals: list[str]) -> list[str]:
    """The total that the run is known by, and the volume in place behind it."""
    others = [total for total in totals[1:] if total in ("in_place", "free_gas") or total not in REPORTED_VOLUMES]
    return (totals[:1] + others)[:_MOST_WATERFALLS]


def reconciled(walk: Reconciliation, total: str, view: View) -> Any:
    units = Units(view.unit == "MMSTB")
    sheet = sheets.reconciliation_sheet(walk, total, units)
    table = view.table(f"reconciliation of {total_title(total)}", sheet.header, sheet.rows)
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
