"""The report's first page, for a manager: the volumes, a map, the drivers, the test, and what the range leaves out."""

from html import escape

import numpy as np

from geodask.errors import abbreviate
from geodask.forecast.summary import describe_forecast
from geodask.model.units import FIGURES, FORECAST_VOLUMES, IN_PLACE, REPORTED_VOLUMES, field_unit, figure, total_title
from geodask.statement.sheets import Units, booked_sheets
from geodask.store.summary import leading_total
from geodask.store.validations import describe_coverage
from geodask.volumes.summary import part_title

from .. import figures, parts
from ..pages.forecast import headline
from ..pages.reserves import total_cards, volume_rows
from ..run import Run
from .markup import figure_markup

_PIXELS, _MOST_DRIVERS, _MOST_WARNINGS = (250, 270), 7, 3
_RATE_HEIGHT = 220
_TAKEN_AS_KNOWN = {
    "structure": "The horizons {} are taken as exact.",
    "histogram": "The wells are taken to show the true histogram of {}, which makes the range too narrow.",
    "proportions": "The wells are taken to show the true proportions of {}, which makes the range too narrow.",
    "variogram": "The variogram of {} is taken as known.",
    "coefficients": "The trend or the correlations of {} are taken as known.",
    "value": "Given as exact: {}.",
}


def summary_page(run: Run) -> str:
    total = str(leading_total(run.findings))
    sections = [
        f"<h2>{escape(headline(run) if run.has_forecast else total_title(total))}</h2>",
        total_cards(run, total, "MMSTB").object,
        "<p>If the prospect succeeds, its volume" if "chance" in run.summary else "<p>The true volume",
        " has a 90 % chance of exceeding P90, and a 10 % chance of exceeding P10. "
        "The ± is only the noise of the simulation.</p>",
        _paragraph(describe_forecast(run.summary)) if run.has_forecast else "",
        _booked(run),
        _volumes(run, run.findings.get("main_total", total)),
        f'<div class="beside"><div>{_map(run, total)}</div><div>{_drivers(run, total)}</div></div>',
        _test(run),
        "<h3>What the range leaves out</h3>",
        _listed(_left_out(run)),
    ]
    return f'<div class="summary">{"".join(sections)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _listed(lines: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"


def _booked(run: Run) -> str:
    tables = booked_sheets(run.summary, Units(is_field=True))[:1]
    return "".join(parts.table([own.title, *own.header[1:]], own.rows).object for own in tables)


def _volumes(run: Run, total: str) -> str:
    names = REPORTED_VOLUMES
    if run.has_forecast:  # the sheet has no room for all
        own = FORECAST_VOLUMES[run.findings["forecast"]["fluid"]]
        names = tuple(name for name in names if name in (*IN_PLACE.values(), *own, "remaining", "remaining_gas"))
    booked = [own["total"] for own in run.summary.get("booking", {}).get("volumes", {}).values()]
    names = tuple(name for name in names if name not in booked)
    rows, unit = volume_rows(run, "MMSTB", names), field_unit(total)
    rows += [
        [f"{total_title(total)}, {part_title('scenario', name, own)}", unit, *(own[total][unit][x] for x in FIGURES)]
        for name, own in run.summary.get("scenarios", {}).items()
    ]
    return str(parts.table(["volume", "unit", *FIGURES], rows).object) if len(rows) > 1 else ""


def _test(run: Run) -> str:
    if not (run.validation or "data" in run or "wells" in run):
        return ""
    result = describe_coverage(run.validation) if run.validation else "Not tested. `geodask validate` does that."
    return "<h3>Do the ranges hold at the wells?</h3>" + _paragraph(result)


def _map(run: Run, total: str) -> str:
    if run.has_forecast:
        rates = figures.rate_forecast(run, run.findings["forecast"]["fluid"])
        return "<h3>The rate</h3>" + figure_markup(rates.opts(height=_RATE_HEIGHT, legend_position="top_right"))
    fluid = run.main_fluid
    has_top = all(f"maps/{name}" in run for name in run.findings.get("horizons", ()))  # scenarios may share none
    if run.is_field and has_top and f"maps/{fluid}_column/exceedance" in run:
        return f"<h3>Where the {fluid} is</h3>" + figure_markup(
            figures.chance_map(run, fluid, _PIXELS).opts(legend_position="bottom")
        )
    if f"maps/{fluid}_column" in run:
        shown = figures.field_map(run, f"{fluid}_column", pixels=_PIXELS)
        return f"<h3>Where the {fluid} is</h3>" + figure_markup(shown)
    return "<h3>The range</h3>" + figure_markup(figures.total_histogram(run, total))


def _drivers(run: Run, total: str) -> str:
    causes, varies = run.drivers(total), np.ptp(run.total(total)[0]) > 0
    ranked = sorted(causes.items(), key=lambda cause: -cause[1]["share"])[:_MOST_DRIVERS]
    bars = [
        _paragraph(f"{name.replace('_', ' ')}: {cause['share']:.0%}")
        + f'<div class="bar" style="width: {figure(100 * min(max(cause["share"], 0.01), 1))}%"></div>'
        for name, cause in ranked
    ]
    return (
        "<h3>What drives the range</h3>"
        + _paragraph(
            "Shares of the variance."
            if bars
            else "The realizations are too few to tell."
            if varies
            else "Nothing varies."
        )
        + "".join(bars)
    )


def _left_out(run: Run) -> list[str]:
    known = run.findings.get("taken_as_known", {})
    lines = [
        _TAKEN_AS_KNOWN[kind].format(abbreviate(n.replace("_", " ") for n in names)) for kind, names in known.items()
    ]
    if run.has_volumes:
        lines.append("Rock, faults and fluids that no well has met and the study does not name; errors in the logs.")
    if run.has_forecast:
        lines.append("Prices, costs, and any change in how the field is run that the study does not name.")
    failed = [text for text in run.summary["warnings"] if not text.startswith("the volume's range")]
    lines += [f"Warning: {text[:230]}{'…' * (len(text) > 230)}" for text in failed[:_MOST_WARNINGS]]
    if len(failed) > _MOST_WARNINGS:
        page = "Forecast" if run.has_forecast else "Reserves"
        lines.append(f"{len(failed) - _MOST_WARNINGS} more warnings are listed under {page}.")
    return lines
