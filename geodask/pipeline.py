"""From a study file, through the list of stages, to everything that a run needs. Nothing later reads an input file."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from geodask.engine.claim import Release
from geodask.engine.context import Context
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.engine.stage import in_order_of_need, parts_of
from geodask.errors import InputError, Note, collected_warnings, concerning
from geodask.numerics.threads import one_blas_thread
from geodask.stages import STAGES
from geodask.study.inputs import Inputs
from geodask.study.load import StudyFile, read_study
from geodask.study.schema import assemble_study, assemble_variable


def variable_schema() -> Any:
    return assemble_variable(tuple(parts_of(STAGES, "keys", "VariableKeys")))


def study_schema() -> Any:
    return assemble_study(tuple(parts_of(STAGES, "keys", "Keys")), tuple(parts_of(STAGES, "keys", "VariableKeys")))


def load_study(path: str | PathLike[str]) -> StudyFile:
    return read_study(path, study_schema())


def prepare_study(
    study: StudyFile | str | PathLike[str], runner: Runner | None = None, wanted: Sequence[str] | None = None
) -> Context:
    """Prepare the wanted stages, or all. Heavy steps are tasks of the runner; without one, they are done in place."""
    source = study if isinstance(study, StudyFile) else load_study(study)
    context = Context(Inputs(source), runner or Runner(InPlace()))
    context.runner.scheduler.check_workers(Release())
    return prepare_context(context, wanted)


def prepare_context(context: Context, wanted: Sequence[str] | None = None) -> Context:
    """Prepare the wanted stages that the context still lacks, and keep their warnings and notes on it."""
    source = context.inputs.source
    with collected_warnings() as warnings, concerning(str(source.path), warnings_too=False), one_blas_thread():
        context.prepare(in_order_of_need(STAGES, wanted))
        if not any(context[stage.name] and stage.part("results", "add_results") for stage in context.stages):
            raise InputError("variables: there is nothing to compute. Add a [variables.NAME] table.")
    context.warnings = [message for message in warnings if not isinstance(message, Note)]
    context.notes = [str(message) for message in warnings if isinstance(message, Note)]
    return context


def prepare_given(prepared: dict[str, Any], seed: int, wanted: Sequence[str]) -> Context:
    """Prepare the wanted stages in place, with no study file, from the preparations that arrays have given."""
    source = StudyFile(Path(), study_schema()(seed=seed))
    context = Context(Inputs(source), Runner(InPlace()), dict(prepared))
    with one_blas_thread():
        context.prepare(in_order_of_need(STAGES, wanted))
    return context
