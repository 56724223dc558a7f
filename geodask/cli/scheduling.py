"""The command that prints a schedule."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from geodask.cli.console import tell
from geodask.cli.options import ClusterPath, SchedulerAddress, StudyOrFolder, UnitChoice, Workers
from geodask.errors import InputError, warn

# Somewhere on Earth, a change to summer time skips each hour from 23:00 to 04:00.
DEFAULT_TIME = "04:30"


class Format(StrEnum):
    cron = "cron"
    systemd = "systemd"
    slurm = "slurm"
    kubernetes = "kubernetes"


def schedule(
    study: StudyOrFolder,
    at: Annotated[str, typer.Option(metavar="HH:MM", help="The time of day.")] = DEFAULT_TIME,
    kind: Annotated[Format, typer.Option("--format", help="The scheduler.")] = Format.cron,
    history: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: NAME-history, beside the study.")
    ] = None,
    units: UnitChoice = None,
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
    from geodask.nightly.company import studies_in
    from geodask.nightly.scheduling import Schedule, day_without, parse_time
    from geodask.study.file import load_study, slug_of

    path = study.resolve() if study.is_dir() else study.parent.resolve() / study.name
    name = path.name if study.is_dir() else load_study(study).name
    folder = history.resolve() if history else path.parent / f"{slug_of(name)}-history"
    studies = studies_in(study, folder) if study.is_dir() else [study]
    if scheduler and Path(scheduler).suffix == ".json":
        scheduler = str(Path(scheduler).absolute())
    choices = {"--workers": workers, "--scheduler": scheduler, "--cluster": cluster and cluster.absolute()}
    options = [word for flag, value in choices.items() if value for word in (flag, str(value))]
    if sum(map(bool, choices.values())) > 1:
        raise InputError("give only one of --workers, --scheduler and --cluster.")
    plan = Schedule(name, path, folder, *parse_time(at), options + (["--units", units.value] if units else []))
    if day := day_without(plan.hour, plan.minute, time_zone):
        warn(f"summer time skips {at} on {day}, and that night may not run. Give --at {DEFAULT_TIME}.")
    if kind is Format.kubernetes:
        files = [file for each in studies for file in load_study(each).named_files()]
        files += [Path(word) for word in options[1:] if Path(word).is_file()]
        tell(plan.kubernetes(image, claim, time_zone, files))
    else:
        tell(getattr(plan, kind.value)())
