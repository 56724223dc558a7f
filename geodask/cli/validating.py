"""The blind-well test."""

import json
from typing import Annotated, Any

import typer

from geodask.cli.console import say, say_when_compiling, tell, tell_table
from geodask.cli.options import AsJson, ClusterPath, SchedulerAddress, StudyPath, Workers
from geodask.cli.results import say_warnings
from geodask.model.units import PERCENTILES, figure, total_title

_MOST_MISSES = 15


def validate(
    study: StudyPath,
    out: Annotated[
        str | None, typer.Option(metavar="STORE", help="The study's store, beside which the result is kept.")
    ] = None,
    order: Annotated[
        str | None,
        typer.Option(metavar="WELLS", help="Replay the drilling too: names with commas between, or a table of dates."),
    ] = None,
    realizations: Annotated[int, typer.Option(metavar="N", min=16, max=4096, help="For each prediction.")] = 96,
    folds: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=2, help="Leave the wells out in so many groups. Default: 5, or one by one up to 10 wells."
        ),
    ] = None,
    workers: Workers = None,
    scheduler: SchedulerAddress = None,
    cluster: ClusterPath = None,
    as_json: AsJson = False,
) -> None:
    """Predict each well from the others, and tell how often P90–P10 holds what it found."""
    from geodask.engine.clusters import scheduler_for
    from geodask.engine.runner import Runner
    from geodask.pipeline import prepare_study
    from geodask.store.location import Location
    from geodask.study.file import load_study
    from geodask.validation.running import validate_study

    say_when_compiling()
    source = load_study(study)
    store = Location.of(out or source.default_store)
    store.check_writable()
    with scheduler_for(workers, scheduler, cluster, store) as chosen:
        say("Preparing with all the wells ...")
        whole = prepare_study(source, runner := Runner(chosen))
        options: dict[str, Any] = {"order": order, "folds": folds, "realizations": realizations}
        found = validate_study(whole, runner, store, announce=lambda step: say(f"{step} ..."), **options)
    say_warnings(found["warnings"])
    if as_json:
        tell(json.dumps(found, indent=2))
        return
    _tell_validation(found)
    tell(f"\nThe dashboard and the report of {store} show every figure.")


def _tell_validation(found: dict[str, Any]) -> None:
    from geodask.store.validations import coverage_rows, describe_coverage, replayed_cases

    misses = [
        [
            well["name"],
            f"{row['kind']} {row['part']}",
            row["unit"],
            *(figure(row[key], 5) for key in ("truth", *PERCENTILES)),
        ]
        for well in found["wells"]
        for row in well["figures"]
        if not row["inside"]
    ]
    if 0 < len(misses) <= _MOST_MISSES:
        tell_table(["well", "outside its range", "unit", "found", *PERCENTILES], misses, text_columns=3)
        tell()
    if replay := found["replay"]:
        cases, unit = replayed_cases(replay)
        rows = [
            [str(step["wells"]), step["latest"], *map(figure, own)]
            for step, own in zip(replay["steps"], cases, strict=True)
        ]
        tell(f"{total_title(replay['total'])}, {unit}, as the wells were drilled:")
        tell_table(["wells", "the latest", *PERCENTILES], rows, text_columns=2)
        tell()
    tell_table(*coverage_rows(found), text_columns=2)
    tell(f"\n{describe_coverage(found)}")
