"""The command for assessments that repeat."""

import json
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from geodask.cli.comparing import launcher_for, tell_comparison
from geodask.cli.console import say, tell, tell_table
from geodask.cli.options import AsJson, ClusterPath, SchedulerAddress, StudyOrFolder, UnitChoice, Workers
from geodask.cli.pages import write_report
from geodask.cli.summary import tell_summary
from geodask.model.units import PERCENTILES, REPORTED_VOLUMES, figure, total_title

ALERT = 3  # the exit code


def assess(
    study: StudyOrFolder,
    history: Annotated[Path, typer.Option(metavar="DIR", help="The folder of dated runs.")],
    as_json: AsJson = False,
    accept: Annotated[bool, typer.Option("--accept", help="Publish a run that is held for missing data.")] = False,
    units: UnitChoice = None,
    workers: Workers = None,
    scheduler: SchedulerAddress = None,
    cluster: ClusterPath = None,
) -> None:
    """Run a study if it, its data or geodask changed, and add it to a history. Exits with 3 on an alert."""
    with launcher_for(workers, scheduler, cluster) as launcher:
        from geodask.nightly.assessing import Assessor
        from geodask.store.history import History

        def report(store: Any, output: Path, provenance: Any) -> None:
            write_report(store.address, output, units, overwrite=True, provenance=provenance)

        assessor = Assessor(History(history.absolute()), launcher, report, say, accepts_losses=accept, units=units)
        if study.is_dir():
            from geodask.nightly.company import Company

            outcome = Company(assessor, partial(_write_company_page, units)).assess(study)
        else:
            outcome = assessor.assess(study)
    if as_json:
        tell(json.dumps(outcome, indent=2))
    elif study.is_dir():
        _tell_company(outcome, units)
    elif outcome["status"] != "held":
        _tell_outcome(outcome, units)
    fields = outcome["fields"] if study.is_dir() else [outcome]
    if failed := [own for own in fields if own["status"] == "failed"]:
        raise typer.Exit(2 if all(own["is_bad_input"] for own in failed) else 1)
    if any(own["alerts"] for own in fields) or (study.is_dir() and outcome["gone"]):
        raise typer.Exit(ALERT)


def _tell_outcome(outcome: dict[str, Any], units: str | None) -> None:
    tell_summary(outcome)
    if comparison := outcome["comparison"]:
        volumes = {name: own for name, own in comparison["totals"].items() if name in REPORTED_VOLUMES}
        tell("\nSince the last run:")
        tell_comparison(comparison | {"totals": volumes or comparison["totals"]}, units)
    tell(f"\nThe {'' if outcome['changed'] else 'unchanged '}result is in {outcome['store']}")


def _write_company_page(units: str | None, night: dict[str, Any], output: Path) -> None:
    from geodask.io.files import new_file

    with new_file(output, overwrite=True) as file:
        file.write_text(import_module("geodask.dashboards.company").company_page(night, units), encoding="utf-8")


def _tell_company(night: dict[str, Any], choice: str | None) -> None:
    from geodask.nightly.rolling_up import sum_lines
    from geodask.nightly.units import units_of_company

    units = units_of_company(night, choice)

    def volume(own: dict[str, Any]) -> list[str]:
        if not (total := own.get("total")):
            return [""] * (1 + len(PERCENTILES))
        scale, unit = units.in_text(total)
        return [f"{total_title(total)}, {unit}", *(figure(scale * own["figures"][label]) for label in PERCENTILES)]

    rows = [
        [own["name"], own["status"] + ", alert" * bool(own["alerts"] and own["status"] != "held"), *volume(own)]
        for own in night["fields"]
    ]
    tell_table(["field", "tonight", "volume", *PERCENTILES], rows, text_columns=3)
    errors = [f"{own['name']} failed: {own['error']}" for own in night["fields"] if "error" in own]
    gone = [f"{name} has no study any more." for name in night["gone"]]
    tell("\n".join(["", *sum_lines(night, units), *errors, *gone, "", f"The page is in {night['report']}"]))
