"""The arguments that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
StudyOrFolder = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, or a folder of studies.")]
Store = Annotated[str, typer.Argument(metavar="STORE", help="A store that `run` wrote: a folder or a URL.")]
Out = Annotated[str | None, typer.Option(metavar="STORE", help="A folder or URL. Default: NAME.zarr, here.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a store, once the new one is complete.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Use a local cluster of N processes, not threads.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for other programs.")]
OutputFile = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
ReplaceFile = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]
SchedulerAddress = Annotated[
    str | None,
    typer.Option("--scheduler", "--scheduler-file", metavar="ADDRESS", help="A running Dask scheduler, or its file."),
]
ClusterPath = Annotated[Path | None, typer.Option("--cluster", metavar="FILE", help="Start the cluster in this file.")]


class UnitSystem(StrEnum):
    metric = "metric"
    field = "field"


UnitChoice = Annotated[
    UnitSystem | None,
    typer.Option(
        "--units", envvar="GEODASK_UNITS", case_sensitive=False, help="`metric` or `field`. Default: the study's."
    ),
]
