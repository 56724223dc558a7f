"""A run's summary as text: its totals and checks, and whatever its products have to say."""

from collections.abc import Iterable
from typing import Any

from geodask.cli.console import tell, tell_table
from geodask.contouring.summary import surface_remarks
from geodask.engine.paragraphs import Paragraph, Summary, Table
from geodask.errors import counted
from geodask.exploration.summary import province_remarks
from geodask.forecast.summary import forecast_paragraphs
from geodask.framework.summary import faults_table, horizons_table, velocities_table
from geodask.model.units import FIGURES, FORECAST_VOLUMES, HEADLINE_VOLUMES, field_unit, figure, total_title
from geodask.properties.summary import property_remarks, property_tables
from geodask.statement.summary import booking_paragraphs
from geodask.store.scenarios import SCENARIO_STORES
from geodask.volumes.summary import part_title, volume_headlines, volume_remarks, volume_tables

_VERDICTS = {True: "passed", False: "FAILED", None: "-"}


def tell_summary(summary: Summary, *, everything: bool = False) -> None:
    """Print a run's results. If it has volumes, print only those, their drivers and the checks that failed."""
    if summary["status"] != "complete":
        progress = summary["progress"]
        where = f" ({progress['stage']}: {progress['share']:.0%})" if progress else ""
        tell(f"{summary['name']}: still running, or stopped{where}. Repeat the `geodask run` command to resume.")
        return
    title = f"{summary['name']}:"
    if summary["totals"]:
        title += f" {summary['realizations']:,} realizations. P90 is the low case, P10 the high."
    checks = summary.get("checks", [])
    caveats = ["\n".join(summary["caveats"])] if summary["caveats"] else []
    forecast = forecast_paragraphs(summary, everything=everything)
    booked = booking_paragraphs(summary)
    if not everything and (headlines := [*booked, *forecast, *volume_headlines(summary)]):
        is_gas = summary.get("main_total") == "free_gas"
        volumes = {
            name: total
            for name, total in summary["totals"].items()
            if (name in (*HEADLINE_VOLUMES, *FORECAST_VOLUMES["gas"]) or "MMSTB" in total)
            and (total["mean"] or not (is_gas or (forecast and name != "remaining")))
        }
        failed, passed = ([check for check in checks if check["passed"] is verdict] for verdict in (False, True))
        rest = f"{counted(len(passed), 'check')} passed. `geodask show --all` has them, and the rest."
        tell_paragraphs([title, _totals(volumes), *caveats, *headlines, _checks(failed), rest])
        return
    of_the_framework = {"horizons": horizons_table, "velocities": velocities_table, "faults": faults_table}
    tables: list[Paragraph] = [table(summary.get(name, {})) for name, table in of_the_framework.items()]
    tables += [*property_tables(summary), *volume_tables(summary), *booked, *forecast]
    remarks = [
        *_of_one_scenario(summary),
        *province_remarks(summary),
        *surface_remarks(summary),
        *property_remarks(summary),
        *volume_remarks(summary),
    ]
    notes = ["\n".join(f"Note: {note}" for note in summary["notes"])] if everything and summary["notes"] else []
    tell_paragraphs(
        [title, _totals(summary["totals"]), *caveats, _by_scenario(summary), *tables, _checks(checks), *remarks, *notes]
    )


def tell_paragraphs(paragraphs: Iterable[Paragraph]) -> None:
    """A table without rows is left out."""
    shown = [paragraph for paragraph in paragraphs if isinstance(paragraph, str) or paragraph.rows]
    for number, paragraph in enumerate(shown):
        if number:
            tell()
        if isinstance(paragraph, str):
            tell(paragraph)
        else:
            tell_table(paragraph.header, paragraph.rows, text_columns=paragraph.text_columns)


def _totals(totals: dict[str, Any]) -> Table:
    rows = []
    for name, total in totals.items():
        if (unit := field_unit(name)) in total:
            rows.append([total_title(name), unit, *(figure(total[unit][label]) for label in FIGURES)])
        rows.append(
            [total.get("title", total_title(name)), total["unit"], *(figure(total[label]) for label in FIGURES)]
        )
    return Table(["total", "unit", *FIGURES], rows, 2)


def _by_scenario(summary: Summary) -> Table:
    """Volumes have a table of their own, among the other parts."""
    rows = [
        [part_title("scenario", name, own), *row]
        for name, own in summary.get("scenarios", {}).items()
        for row in _totals({total: own[total] for total in summary["totals"] if "main_total" not in summary}).rows
    ]
    return Table(["part", "total", "unit", *FIGURES], rows, 3)


def _of_one_scenario(summary: Summary) -> list[Paragraph]:
    if not (lent := summary.get("of_one_scenario")):
        return []
    return [
        f"The data and the models are those of the scenario {lent['name']}. For another's, show "
        f"{SCENARIO_STORES}/NAME, within the store."
    ]


def _checks(checks: list[dict[str, Any]]) -> Table:
    rows = [[c["subject"], c["check"], _VERDICTS[c["passed"]], c["finding"]] for c in checks]
    return Table(["of", "check", "result", "finding"], rows, 4)
