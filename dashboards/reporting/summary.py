"""The report's first page, for a manager: the volumes, a map, the drivers, the test, and what the range leaves out."""

from html import escape

import numpy as np

from geodask.errors import abbreviate
from geodask.forecast.summary import describe_forecast
from geodask.model.units import FIGURES, FORECAST_VOLUMES, IN_PLACE, REPORTED_VOLUMES, figure, total_title
from geodask.statement.sheets import Units, booked_sheets
from geodask.store.summary import leading_total
from geodask.store.validations import describe_coverage
from geodask.volumes.summary import part_title

from .. import figures, parts
from ..figures.maps import map_layers
from ..pages import province
from ..pages.forecast import headline
from ..pages.reserves import total_cards, volume_rows
from ..run import Run, volume_scale, volume_unit
from .markup import figure_markup

_PIXELS, _MOST_DRIVERS, _MOST_WARNINGS = (250, 270), 7, 3
_RATE_HEIGHT, _WIDE, _MOST_ROWS = 220, (440, 340), 10
_TAKEN_AS_KNOWN = {
    "structure": "The horizons {} are taken as exact.",
    "histogram": "The wells are taken to show the true histogram of {}, which makes the range too narrow.",
    "proportions": "The wells are taken to show the true proportions of {}, which makes the range too narrow.",
    "variogram": "The variogram of {} is taken as known.",
    "coefficients": "The trend or the correlations of {} are taken as known.",
    "value": "Given as exact: {}.",
}


def summary_page(run: Run, unit: str) -> str:
    if total := leading_total(run.findings):
        sections = _of_a_field(run, total, unit)
    else:
        sections = _of_a_province(run, unit) if "province/map" in run else _without_oil(run, unit)
    left_out = ["<h3>What the range leaves out</h3>", _listed(lines)] if (lines := _left_out(run)) else []
    return f'<div class="summary">{"".join([*sections, _test(run), *left_out])}</div>'


def _lead(run: Run, title: str, total: str, unit: str, subject: str) -> list[str]:
    chances = f"{subject} has a 90 % chance of exceeding P90, and a 10 % chance of exceeding P10."
    noise = "The ± is only the noise of the simulation."
    return [f"<h2>{escape(title)}</h2>", total_cards(run, total, unit).object, _paragraph(f"{chances} {noise}")]


def _of_a_field(run: Run, total: str, unit: str) -> list[str]:
    subject = "If the prospect succeeds, its volume" if "chance" in run.summary else "The true volume"
    return [
        *_lead(run, headline(run) if run.has_forecast else total_title(total), total, unit, subject),
        _paragraph(describe_forecast(run.summary)) if run.has_forecast else "",
        _booked(run, unit),
        _volumes(run, run.findings.get("main_total", total), unit),
        f'<div class="beside"><div>{_map(run, total, unit)}</div><div>{_drivers(run, total)}</div></div>',
    ]


def _of_a_province(run: Run, unit: str) -> list[str]:
    return [
        *_lead(run, province.headline(run, unit), "yet_to_find", unit, "The oil that is left to find"),
        "<h3>Where it may be</h3>",
        figure_markup(figures.province_map(run, "yet_to_find", unit)),
    ]


def _without_oil(run: Run, unit: str) -> list[str]:
    """Lead with the first variable, and list the others."""
    totals, names = run.summary["totals"], run.names("maps") or run.names("surfaces") or run.names("data")
    sections = [f"<h2>{escape(abbreviate(names, 4))}</h2>"]
    if names and (first := f"{names[0]}_mean") in totals:
        sections = _lead(run, f"The mean of {names[0]}", first, unit, "Its true mean over the grid")
    if len(totals) > 1:
        rows = [
            [own.get("title", total_title(x)), own["unit"], *(own[label] for label in FIGURES)]
            for x, own in totals.items()
        ]
        sections.append(parts.table(["over the grid", "unit", *FIGURES], rows[:_MOST_ROWS]).object)
    elif data := run.summary.get("data"):
        rows = [[x, own["unit"], *(own[key] for key in ("count", "min", "mean", "max"))] for x, own in data.items()]
        sections.append(parts.table(["samples of", "unit", "count", "least", "mean", "most"], rows[:_MOST_ROWS]).object)
    if run.names("maps"):
        statistic = next(x for x in ("most likely", "mean", "estimate") if x in map_layers(run, names[0]))
        layer = (
            f", {run.cut_title('z', run.framework.grid.shape[2] // 2).lower()}"
            if "z" in run[f"maps/{names[0]}"].dims
            else ""
        )
        title, shown = f"{names[0]}: {statistic}{layer}", figures.field_map(run, names[0], statistic, pixels=_WIDE)
    elif run.names("surfaces"):
        title, shown = names[0], figures.surface_map(run, names[0], "value")
    elif names:
        title, shown = f"The samples of {names[0]}", figures.location_map(run, names[0])
    return sections + ([f"<h3>{escape(title)}</h3>", figure_markup(shown)] if names else [])


def _paragraph(text: str) -> str:
    return f"<p>{parts.words(text)}</p>"


def _listed(lines: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{parts.words(line)}</li>" for line in lines) + "</ul>"


def _booked(run: Run, unit: str) -> str:
    tables = booked_sheets(run.summary, Units(unit == "MMSTB"))[:1]
    return "".join(parts.table([own.title, *own.header[1:]], own.rows).object for own in tables)


def _volumes(run: Run, total: str, unit: str) -> str:
    names = REPORTED_VOLUMES
    if run.has_forecast:  # the sheet has no room for all
        own = FORECAST_VOLUMES[run.findings["forecast"]["fluid"]]
        names = tuple(name for name in names if name in (*IN_PLACE.values(), *own, "remaining", "remaining_gas"))
    booked = [own["total"] for own in run.summary.get("booking", {}).get("volumes", {}).values()]
    names = tuple(name for name in names if name not in booked)
    rows, scale = volume_rows(run, unit, names), volume_scale(unit, total)
    rows += [
        [f"{total_title(total)}, {part_title('scenario', name, own)}", volume_unit(unit, total)]
        + [own[total][label] * scale for label in FIGURES]
        for name, own in run.summary.get("scenarios", {}).items()
    ]
    return str(parts.table(["volume", "unit", *FIGURES], rows).object) if len(rows) > 1 else ""


def _test(run: Run) -> str:
    if not (run.validation or "data" in run or "wells" in run):
        return ""
    result = describe_coverage(run.validation) if run.validation else "Not tested. `geodask validate` does that."
    return "<h3>Do the ranges hold at the wells?</h3>" + _paragraph(result)


def _map(run: Run, total: str, unit: str) -> str:
    if run.has_forecast:
        rates = figures.rate_forecast(run, run.findings["forecast"]["fluid"], None, unit)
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
    return "<h3>The range</h3>" + figure_markup(figures.total_histogram(run, total, unit))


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
    if "province/map" in run:
        lines.append("The model knows no geology: it has only the sizes and the places of the known fields.")
    if run.has_forecast:
        lines.append("Prices, costs, and any change in how the field is run that the study does not name.")
    failed = [text for text in run.summary["warnings"] if not text.startswith("the volume's range")]
    if not leading_total(run.findings):  # no other page of its report has them
        return lines + [f"Warning: {text}" for text in failed]
    lines += [f"Warning: {text[:230]}{'…' * (len(text) > 230)}" for text in failed[:_MOST_WARNINGS]]
    if len(failed) > _MOST_WARNINGS:
        page = "Forecast" if run.has_forecast else "Reserves"
        lines.append(f"{len(failed) - _MOST_WARNINGS} more warnings are listed under {page}.")
    return lines
