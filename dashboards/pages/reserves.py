"""How much oil and gas there is."""

from functools import partial
from typing import Any

from geodask.model.units import HEADLINE_VOLUMES, PARTS, PERCENTILES, figure, total_title

from .. import figures, parts
from ..run import Run, volume_scale, volume_unit
from ..view import View

TITLE = "Reserves"
UNITS = ("Unit", ["MMSTB", "m³"])
_REMARKS = {"P90": "low case", "P50": "best estimate", "P10": "high case", "mean": "of all realizations"}


def applies(run: Run) -> bool:
    return "totals/in_place" in run


def build(run: Run, view: View) -> Any:
    is_gas = run.summary.get("main_total") == "free_gas"
    names = [name for name in HEADLINE_VOLUMES if name in run.summary["totals"]]
    totals = {total_title(name): name for name in names if run.summary["totals"][name]["mean"] or not is_gas}
    body = view.choose(
        lambda title, unit: _total(run, view, totals[title], unit), total=("Total", list(totals)), unit=UNITS
    )
    return parts.stack(parts.notices(run.summary["warnings"]), body)


def total_cards(run: Run, total: str, unit: str) -> Any:
    found, scale = run.summary["totals"][total], volume_scale(unit, total)
    unit = volume_unit(unit, total)
    errors = {
        label: f", ±{figure(error * scale, 2)}" if error else "" for label, error in found["monte_carlo_error"].items()
    }
    return parts.cards(
        [(label, found[label] * scale, unit, remark + errors[label]) for label, remark in _REMARKS.items()]
    )


def _total(run: Run, view: View, total: str, unit: str) -> Any:
    summary, title = run.summary, total_title(total)
    boxes = [
        parts.box(f"{title}: histogram", figures.total_histogram(run, total, unit)),
        parts.box("Exceedance curve", figures.exceedance_curve(run, total, unit)),
    ]
    if summary.get("drivers", summary["sensitivity"]).get(total):
        remark = "Each source from its 0.1 to its 0.9 quantile, with its share of the variance."
        boxes.append(parts.box("What the range comes from", figures.tornado(run, total, unit), remark=remark))
    remark = f"The cards' ± is the Monte Carlo error left after {summary['realizations']:,} realizations."
    boxes.append(parts.box("Convergence", figures.convergence(run, total, unit), remark=remark))
    rows = [("whole", summary["totals"][total])]
    for kind, finding in PARTS.items():
        if found := summary.get(finding):
            boxes.append(parts.box(f"By {kind}", figures.part_ranges(run, kind, total, unit)))
            rows += [(f"{kind} {name}", totals[total]) for name, totals in found.items()]
    labels = [*PERCENTILES, "mean"]
    cells = [
        [name, volume_unit(unit, total), *(found[label] * volume_scale(unit, total) for label in labels)]
        for name, found in rows
    ]
    every = parts.download("Every realization", "realizations", partial(realization_rows, run))
    remark = "The parts' means add up to the whole; their P90s and P10s do not." if len(rows) > 1 else ""
    boxes.append(parts.box(title, view.table(total, ["part", "unit", *labels], cells, every), remark=remark))
    return parts.stack(total_cards(run, total, unit), parts.row(*boxes))


def realization_rows(run: Run) -> list:
    totals = run["totals"]
    header = [
        f"{name} ({unit})" if (unit := array.attrs["units"]) else array.attrs.get("title", name)
        for name, array in totals.items()
    ]
    return [["realization", *header], *totals.to_dataframe().itertuples()]
