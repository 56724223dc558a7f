"""The commands that take a study."""

import gc
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from geodask.cli.console import progress_display, say, say_when_compiling, tell
from geodask.cli.options import ClusterPath, Out, Overwrite, SchedulerAddress, StudyPath, Workers
from geodask.cli.preloading import preload_for_local_workers
from geodask.cli.results import say_warnings
from geodask.cli.summary import tell_summary
from geodask.errors import InputError, suggest
from geodask.model.units import figure, in_million_barrels


def run(
    study: StudyPath,
    out: Out = None,
    workers: Workers = None,
    scheduler: SchedulerAddress = None,
    cluster: ClusterPath = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a study, or resume, extend or repair its store, and print the result."""
    if workers:
        preload_for_local_workers()
    from geodask.engine.cache import Cache
    from geodask.engine.clusters import scheduler_for
    from geodask.engine.memory import reuse_freed_memory
    from geodask.engine.run import run_study
    from geodask.engine.runner import Runner
    from geodask.pipeline import prepare_study
    from geodask.store.location import Location
    from geodask.store.summary import summarize
    from geodask.study.file import load_study

    gc.freeze()  # the libraries' objects, which every search for cycles would go through
    reuse_freed_memory()
    say_when_compiling()
    source = load_study(study)
    store = Location.of(out or source.default_store)
    with scheduler_for(workers, scheduler, cluster, store) as started:
        if not started.has_workers():
            say("The cluster has no workers yet. The run starts when one joins.")
        with progress_display() as listener:
            prepared = prepare_study(source, Runner(started, [listener], cache=(cache := Cache.of_the_user())))
        say_warnings(prepared.plan.warnings)
        with progress_display() as listener:
            plan = replace(prepared.plan, beside=store.neighbours())
            run_study(plan, store, Runner(started, [listener], cache=cache), overwrite=overwrite)
    summary = summarize(store)
    say_warnings([message for message in summary["warnings"] if message not in prepared.plan.warnings])
    tell_summary(summary)
    tell(f"\nThe result is in {store}")


def demo(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Default: a synthetic reservoir.")] = None,
    out: Out = None,
    list_them: Annotated[bool, typer.Option("--list", help="Name the demos.")] = False,
    workers: Workers = None,
    overwrite: Overwrite = False,
    files: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="For `field`, `producing` or `flow`: write its wells, maps and study there, and stop.",
        ),
    ] = None,
) -> None:
    """Run a study that ships with geodask."""
    configs = import_module("geodask.configs")
    studies = configs.demos()
    if list_them:
        for known in studies:
            tell(f"{known:<16}{configs.describe(known)}")
        return
    name = name or configs.DEFAULT
    if name not in studies:
        raise InputError(f"there is no demo {name!r}. {suggest(name, studies)}")
    say(configs.describe(name))
    if files:
        tell(f"The study is in {configs.write_files(name, files, overwrite=overwrite)}, beside its files.")
        return
    with configs.study_of(name) as study:
        run(study, out=out, workers=workers, overwrite=overwrite)
    if truth := configs.true_totals(name).get("in_place"):
        volume = f"{figure(in_million_barrels(truth))} MMSTB ({figure(truth)} m3)"
        tell(f"This reservoir is synthetic. Its true oil in place is {volume}.")
