"""The commands for assessments that repeat."""

import json
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from geodask.cli.console import say, tell, tell_table
from geodask.cli.options import AsJson, ClusterPath, ReplaceFile, SchedulerAddress, StudyPath, Workers
from geodask.cli.pages import write_report
from geodask.cli.running import run_into
from geodask.cli.summary import tell_summary
from geodask.errors import InputError
from geodask.model.units import PERCENTILES, figure, total_title
from geodask.version import describe_code

ALERT = 3  # the exit code


class Format(StrEnum):
    cron = "cron"
    systemd = "systemd"
    slurm = "slurm"
    kubernetes = "kubernetes"


def assess(
    study: StudyPath,
    history: Annotated[Path, typer.Option(metavar="DIR", help="The folder of dated runs.")],
    as_json: AsJson = False,
    workers: Workers = None,
    scheduler: SchedulerAddress = None,
    cluster: ClusterPath = None,
) -> None:
    """Run a study if it, its data or geodask changed, and add it to a history. Exits with 3 on an alert."""
    from geodask.nightly.assessing import Assessor
    from geodask.store.history import History

    def run(path: Path, store: Any, earlier: list[str]) -> None:
        summary = run_into(
            path, store.address, workers, scheduler, cluster, overwrite=True, quietly=True, earlier=earlier
        )
        for message in summary["warnings"]:
            assessor.log(f"Warning: {message}")

    assessor = Assessor(
        History(history.absolute()), run, lambda store, to: write_report(store.address, to, overwrite=True), say
    )
    outcome = assessor.assess(study)
    if as_json:
        tell(json.dumps(outcome, indent=2))
    else:
        tell_summary(outcome)
        if outcome["comparison"]:
            tell("\nSince the last run:")
            _tell_comparison(outcome["comparison"])
        tell(f"\nThe {'' if outcome['changed'] else 'unchanged '}result is in {outcome['store']}")
    if outcome["alerts"]:
        raise typer.Exit(ALERT)


def compare(
    before: Annotated[str, typer.Argument(metavar="A", help="The earlier store.")],
    after: Annotated[str, typer.Argument(metavar="B", help="The later store.")],
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A page with the difference maps.")
    ] = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Print how P90, P50 and P10, the wells, the settings and the maps changed from one run to another."""
    from geodask.comparing import compare_stores
    from geodask.io.files import new_file
    from geodask.store.location import Location

    comparison = compare_stores(Location.of(before), Location.of(after))
    if output:
        with new_file(output, overwrite=overwrite) as file:
            page = import_module("geodask.dashboards.report").comparison_report(before, after)
            file.write_text(page, encoding="utf-8")
        say(f"The difference maps are in {output}")
    if as_json:
        tell(json.dumps(comparison, indent=2))
    else:
        _tell_comparison(comparison)


def _tell_comparison(comparison: dict[str, Any]) -> None:
    from geodask.comparing import describe_inputs
    from geodask.engine.changes import verdict_on
    from geodask.engine.comparison import describe_caveats, place_text

    rows = []
    for name, total in comparison["totals"].items():
        is_absent = "forecast" in comparison and not (total["mean"]["before"] or total["mean"]["after"])
        for label in () if is_absent else PERCENTILES:
            found = total[label]
            percent = "-" if found["percent"] is None else f"{found['percent']:+.2f} %"
            verdict = verdict_on(found, comparison)
            before, after = figure(found["before"]), figure(found["after"])
            rows.append([total_title(name), total["unit"], label, before, after, percent, verdict])
    if rows:
        tell_table(["total", "unit", "case", "before", "after", "change", "Monte Carlo"], rows, text_columns=3)
    for caveat in describe_caveats(comparison):
        tell(caveat)
    lines = [f"{key}: {change['before']} → {change['after']}" for key, change in comparison["settings"].items()]
    lines += [f"{path} changed" for path in comparison["inputs"]]
    codes = list(map(describe_code, comparison["versions"], comparison["code"]))
    if len(set(codes)) > 1:
        lines.append("geodask: {} → {}".format(*codes))
    lines += describe_inputs(comparison)
    for name, found in comparison["maps"].items():
        if found["at"]:
            sizes = f"{figure(found['rms'])} {found['unit']} (RMS), and most by {figure(found['largest'])}"
            lines.append(f"{name}: the mean map changed by {sizes} at {place_text(found['at'])}")
    tell("\n" + "\n".join(lines or ["No well, setting or map changed."]))


def schedule(
    study: StudyPath,
    at: Annotated[str, typer.Option(metavar="HH:MM", help="The time of day.")] = "02:00",
    kind: Annotated[Format, typer.Option("--format", help="The scheduler.")] = Format.cron,
    history: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: NAME-history, beside the study.")
    ] = None,
    workers: Workers = None,
    scheduler: SchedulerAddress = None,
    cluster: ClusterPath = None,
    image: Annotated[str | None, typer.Option(help="For Kubernetes: your image with geodask.")] = None,
    claim: Annotated[str, typer.Option(help="For Kubernetes: the volume claim that holds the files.")] = "geodask",
    time_zone: Annotated[
        str | None, typer.Option(metavar="NAME", help="For Kubernetes. Default: this machine's.")
    ] = None,
) -> None:
    """Print a definition that runs `assess` every day. It installs nothing."""
    from geodask.nightly.scheduling import Schedule, parse_time
    from geodask.study.file import load_study

    source = load_study(study)
    if scheduler and Path(scheduler).suffix == ".json":
        scheduler = str(Path(scheduler).absolute())
    choices = {"--workers": workers, "--scheduler": scheduler, "--cluster": cluster and cluster.absolute()}
    options = [word for flag, value in choices.items() if value for word in (flag, str(value))]
    if sum(map(bool, choices.values())) > 1:
        raise InputError("give only one of --workers, --scheduler and --cluster.")
    path = study.parent.resolve() / study.name
    folder = history.resolve() if history else path.with_name(f"{source.slug}-history")
    plan = Schedule(source.name, path, folder, *parse_time(at), options)
    if kind is Format.kubernetes:
        files = [*source.named_files(), *(Path(word) for word in options[1:] if Path(word).is_file())]
        tell(plan.kubernetes(image, claim, time_zone, files))
    else:
        tell(getattr(plan, kind.value)())
