"""The command that tries a study without running it."""

import os
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geodask.cli.console import say_when_compiling, tell
from geodask.cli.options import Out, ReplaceFile, StudyPath
from geodask.cli.results import say_warnings
from geodask.cli.summary import tell_paragraphs
from geodask.engine.paragraphs import Paragraph
from geodask.errors import InputError, counted

if TYPE_CHECKING:
    from geodask.geometry.footprints import Footprint
    from geodask.io.understood import Understanding
    from geodask.pipeline import Prepared

_MOST_FILES = 500


def check(
    study: StudyPath,
    out: Out = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Draw the inputs on one map, as HTML.")
    ] = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Validate a study, and print how its files were understood and what running it would take."""
    from geodask.engine.cache import Cache
    from geodask.engine.runner import Runner
    from geodask.engine.scheduling import InPlace
    from geodask.footprints import footprints_of
    from geodask.io.understood import collected_footprints, collected_understanding
    from geodask.pipeline import prepare_study

    say_when_compiling()
    with collected_understanding() as files, collected_footprints() as places:
        try:
            prepared = prepare_study(study, Runner(InPlace(), cache=Cache.of_the_user()))
        except InputError:  # a file that was misunderstood is the likeliest cause of a refusal
            _tell_of_files(files, study.parent)
            if map_file and places:
                _draw(study.name, "", places, map_file, overwrite=overwrite)
            raise
    _tell_of_files(files, study.parent)
    say_warnings(prepared.plan.warnings)
    tell_paragraphs(_previews(prepared))
    if prepared.plan.notes:
        tell("\n" + "\n".join(f"Note: {note}" for note in prepared.plan.notes))
    if map_file:
        _draw(
            prepared.source.name, prepared.inputs.unit, footprints_of(prepared, places), map_file, overwrite=overwrite
        )
    _tell_of_the_run(prepared, out)


def _previews(prepared: "Prepared") -> list[Paragraph]:
    """Of each scenario, give what those before it have not said."""
    said: list[Paragraph] = []
    for name, own in [*prepared.scenarios.items(), (None, prepared)]:
        new = [each for product in own.plan.products for each in product.preview() if each not in said]
        new = [each for each in new if isinstance(each, str) or each.rows]
        said += [f"In the scenario {name}:"] * bool(name and new) + new
    return said


def _tell_of_files(files: "Understanding", folder: Path) -> None:
    for path, facts in islice(files.items(), _MOST_FILES):
        tell(os.path.relpath(path, folder))
        for kind, found in facts.items():
            tell(f"  {kind:<8} {'; '.join(found)}")
    if len(files) > _MOST_FILES:
        tell(f"and {counted(len(files) - _MOST_FILES, 'more file')}")
    if files:
        tell()


def _draw(name: str, unit: str, footprints: list["Footprint"], output: Path, *, overwrite: bool) -> None:
    from geodask.io.files import new_file

    if not footprints:
        raise InputError("--map: the study has no grid, wells or samples to draw. Leave it out.")
    page = import_module("geodask.dashboards.figures.inputs").inputs_page
    with new_file(output, overwrite=overwrite) as file:
        file.write_text(page(name, unit, footprints), encoding="utf-8")
    tell(f"\nThe map is in {output}")


def _tell_of_the_run(prepared: "Prepared", out: str | None) -> None:
    from geodask.engine.claim import Claim
    from geodask.engine.scheduling import Threads
    from geodask.engine.tiles.projection import project, readable, refuse_what_cannot_fit
    from geodask.store.location import Location

    study = prepared.source.path
    job = prepared.plan.job(claim := Claim.on(Location.of(out or prepared.source.default_store)))
    if job is None:
        tell(
            f"\n{study} is valid."
            + " It has no grid, so it only describes its data." * bool(prepared.source.study.variables)
        )
        return
    needs, tiling = project(job, *prepared.plan.scenario_jobs(claim)), job.tiling
    threads, memory = Threads().fit(needs.memory)
    tiles = f"{counted(len(tiling.tiles), 'tile')} of {list(tiling.tile)}"
    tell(f"\ncells        {tiling.active_cells:,} active, in {tiles}")
    tell(f"realizations {job.realizations:,}, of which {job.kept:,} are stored")
    if precision := prepared.plan.precision:
        tell(
            f"             and more, up to {precision.most:,}, until P90, P50 and P10 are sure to {precision.share:.2%}"
        )
    tell(f"tasks        {needs.tasks:,}")
    tell(f"peak memory  {readable(needs.memory(threads))} on {counted(threads, 'thread')}, of {readable(memory)}")
    tell(f"disk         {readable(needs.disk)}")
    refuse_what_cannot_fit(job, needs, threads, memory)
    tell(f"\n{study} is valid.")
