"""The commands that help to write a study."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geodask.cli.console import progress_display, say, say_when_compiling, tell, tell_table
from geodask.cli.options import ReplaceFile, SchedulerAddress, StudyPath, Workers
from geodask.cli.results import say_warnings
from geodask.errors import InputError
from geodask.model.units import figure


def init(
    data: Annotated[
        Path,
        typer.Argument(metavar="DATA", help="A field's folder, a map, a table of samples, or a GSLIB parameter file."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="STUDY", help="The study file to write.")] = Path(
        "study.toml"
    ),
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet to read, if a workbook has several.")
    ] = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Write a commented study that runs as it is, and say what was guessed or left out."""
    from geodask.drafting.sources import draft_study
    from geodask.io.files import check_vacant, new_file

    if output.resolve() == data.resolve():
        raise InputError(f"-o {output} is the data itself. Choose another name.")
    check_vacant(output, overwrite=overwrite)
    draft = draft_study(data, output.resolve().parent, sheet)
    with new_file(output, overwrite=overwrite) as file:
        file.write_text(draft.text, encoding="utf-8")
    tell("\n".join(draft.remarks))
    tell(f"The study is in {output}. Read it, then give it to `geodask check` and `geodask run`.")


def variogram(study: StudyPath, workers: Workers = None, scheduler: SchedulerAddress = None) -> None:
    """Print each variable's fitted model as TOML. The tolerances and experimental variograms are its comments."""
    import tomlkit

    from geodask.api.refitting import fit_each_alone
    from geodask.engine.clusters import scheduler_for
    from geodask.engine.runner import Runner
    from geodask.errors import Note, collected_warnings
    from geodask.inputs.toml_text import variogram_line
    from geodask.numerics.threads import one_blas_thread
    from geodask.properties.inferring.experimental import variogram_group
    from geodask.study.file import load_study

    say_when_compiling()
    source = load_study(study)
    with scheduler_for(workers, scheduler) as chosen, progress_display() as listener, one_blas_thread():
        runner = Runner(chosen, [listener])
        with collected_warnings() as told:
            variables, frame = fit_each_alone(source, runner)
        seed = source.study.seed
        groups = {
            name: variogram_group(variable, seed, runner, optimize=True, frame=frame)
            for name, variable in variables.items()
        }
    say_warnings([message for message in told if not isinstance(message, Note)])
    for name, group in groups.items():
        tell(f"[variables.{tomlkit.key(name).as_string()}]")
        if tolerances := group.attributes.get("tolerances"):
            listed = ", ".join(f"{key} {figure(float(value), 3)}" for key, value in tolerances.items())
            tell(f"# Chosen by the least penalty: {listed}")
        _tell_experimental(group.arrays, variables[name].model, group.attributes["directions"])
        tell(f"{variogram_line(group.attributes['model'])}\n")
    say("Paste a `variogram =` line into the study, to fix that model or to edit it.")


def _tell_experimental(arrays: dict[str, Any], model: Any, directions: dict[str, Any]) -> None:
    rows = []
    for number, (name, keywords) in enumerate(directions.items()):
        axis = keywords.get("direction")
        columns = [arrays[key][1][number] for key in ("distance", "value", "pairs")]  # of (dims, values, attributes)
        for distance, value, pairs in zip(*columns, strict=True):
            if pairs:
                lag = [distance, 0.0] if axis is None else [distance * part for part in axis]
                modelled = float(model.semivariance(lag))
                rows.append(["#", name, figure(distance), f"{pairs:,}", figure(value, 3), figure(modelled, 3)])
    tell_table(["#", "direction", "distance", "pairs", "samples", "model"], rows, text_columns=2, rule="#")
