"""What a field has produced, and what remains."""

from typing import Any

from geodask.forecast.summary import describe_forecast
from geodask.model.units import FIGURES, FORECAST_VOLUMES, IN_PLACE, PERCENTILES, total_title
from geodask.store.profiles import Profiles

from .. import figures, parts
from ..figures.forecast import held_back_ranges, remaining_of
from ..run import Run, volume_scale, volume_unit
from ..view import View
from .reserves import total_cards, volume_rows

TITLE = "Forecast"
_MOST_WELLS = 12  # that a report, or one chart, shows


def applies(run: Run) -> bool:
    return run.has_forecast


def build(run: Run, view: View) -> Any:
    return parts.stack(parts.notices(run.summary["warnings"]), _page(run, view, view.unit))


def headline(run: Run) -> str:
    found = run.findings["forecast"]
    return total_title(remaining_of(found["fluid"])) + f" at {found['effective_date']}" * bool(found["effective_date"])


def _page(run: Run, view: View, unit: str) -> Any:
    found, fluids = run.findings["forecast"], Profiles(run).fluids
    about = parts.note(describe_forecast(run.summary))
    about.margin = (0, 6)
    sections = [parts.heading(headline(run)), about, total_cards(run, remaining_of(found["fluid"]), unit)]
    sections.append(view.choose(lambda fluid: _field(run, fluid, unit), fluid=("Fluid", fluids)))
    sections.append(parts.row(*_results(run, view, unit), *_options(run, view, unit), *_held_back(run, view, unit)))
    return parts.stack(*sections, *_wells(run, view, fluids, unit))


def _field(run: Run, fluid: str, unit: str) -> Any:
    monthly = "Each month's own range: no one realization follows an edge of the band."
    return parts.row(
        parts.box(f"The field's {fluid} rate", figures.rate_forecast(run, fluid, None, unit), remark=monthly),
        parts.box(
            f"The field's cumulative {fluid}",
            figures.cumulative_forecast(run, fluid, unit),
            remark="From the first day of production.",
        ),
    )


def _results(run: Run, view: View, unit: str) -> list[Any]:
    found = run.findings["forecast"]
    total, held = remaining_of(found["fluid"]), IN_PLACE[found["fluid"]]
    boxes = [parts.box(f"{total_title(total)}: histogram", figures.total_histogram(run, total, unit))]
    if found["drivers"]:
        remark = "Each source from its 0.1 to its 0.9 quantile, with its share of the variance."
        boxes.append(parts.box("What the range comes from", figures.tornado(run, total, unit), remark=remark))
    if "recovery_factor" in found:
        remark = f"What each realization recovers by {found['until']}, over what it holds."
        boxes.append(parts.box("Recovery factor", figures.recovery_factors(run), remark=remark))
    if run.volumetric(held) != held:
        boxes.append(parts.box(f"{total_title(held)}, before and after", figures.updated_in_place(run, held, unit)))
    table = view.table("forecast", ["volume", "unit", *FIGURES], volume_rows(run, unit))
    return [*boxes, parts.box("Volumes", table, remark="Recoverable is what is produced and what remains.")]


def _options(run: Run, view: View, unit: str) -> list[Any]:
    if not (options := run.findings["forecast"].get("options")):
        return []
    rows = [
        [name, parts.percent(own["chance_of_gain"]), unit, *(own[label] * volume_scale(unit) for label in FIGURES)]
        for name, own in options.items()
    ]
    table = view.table("options", ["option", "chance of a gain (%)", "unit", *FIGURES], rows)
    remark = "Each realization with the option, less the same one without it."
    return [parts.box("What each option adds", figures.option_gains(run, unit), table, remark=remark)]


def _held_back(run: Run, view: View, unit: str) -> list[Any]:
    found = run.findings["forecast"]
    if not (later := found.get("held_back")):
        return []
    total, wells = remaining_of(found["fluid"]), sorted(later["wells"].items(), key=lambda well: -well[1]["produced"])
    compared, labels = [("the field", later["field"]), *wells], ("produced", *PERCENTILES)
    rows = [
        [name, volume_unit(unit, total), *(own[label] * volume_scale(unit, total) for label in labels), _verdict(own)]
        for name, own in compared
    ]
    chart = held_back_ranges(run, dict(compared[: _MOST_WELLS + 1]), unit)
    table = view.table("held back", ["of", "unit", *labels, "it lies"], rows)
    remark = f"The forecast did not see the rows after {found['effective_date']}. They run to {later['until']}."
    return [parts.box("Against what was held back", chart, table, remark=remark)]


def _verdict(own: dict[str, float]) -> str:
    return "below P90" if own["produced"] < own["P90"] else "above P10" if own["produced"] > own["P10"] else "within"


def _wells(run: Run, view: View, fluids: list[str], unit: str) -> list[Any]:
    if not (wells := run.findings["forecast"]["wells"]):
        return []
    _, produced, total = FORECAST_VOLUMES[fluids[0]]
    names, scale = sorted(wells, key=lambda name: -wells[name]["remaining"]["mean"]), volume_scale(unit, total)
    rows = [
        [name, volume_unit(unit, total), scale * wells[name]["produced"]]
        + [scale * wells[name]["remaining"][label] for label in FIGURES]
        for name in names
    ]
    table = view.table("wells", ["well", "unit", "produced", "remaining P90", *FIGURES[1:]], rows)
    remark = "The wells' means add up to the field's; their P90s and P10s do not."
    listed = parts.row(parts.box(f"{total_title(produced)}, and what remains", table, remark=remark))

    def plots(chosen: list[str], shown: list[str]) -> Any:
        pairs = [(well, fluid) for well in chosen for fluid in shown]
        return parts.row(*(parts.box(f"{x}: {y}", figures.rate_forecast(run, y, x, unit), width=420) for x, y in pairs))

    if view.is_static:
        return [parts.heading("By well"), listed, plots(names[:_MOST_WELLS], fluids[:1])]
    return [parts.heading("By well"), listed, view.choose(lambda well: plots([well], fluids), well=("Well", names))]
