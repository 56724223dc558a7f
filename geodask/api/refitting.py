"""A study as `geodask variogram` sees it."""

from dataclasses import replace

from geodask.engine.runner import Runner
from geodask.errors import InputError, concerning
from geodask.model.frame import Frame
from geodask.pipeline import interpret_logs, read_framework
from geodask.properties.blocking.blocking import block_readings
from geodask.properties.explaining.explaining import explain
from geodask.properties.inferring.posterior import infer
from geodask.properties.models import is_fitted
from geodask.properties.steps import Inferred
from geodask.study.file import StudyFile

# A model that is fitted to be pasted into a study describes the variable by itself, so these keys are cleared.
_ALONE = dict.fromkeys(("correlate_with", "correlation", "within", "variograms"))


def fit_each_alone(source: StudyFile, runner: Runner) -> tuple[dict[str, Inferred], Frame]:
    source = _fitting_everything(source)
    with concerning(str(source.path), warnings_too=False):
        framework = read_framework(source, inputs := source.inputs(), runner)
        inputs, seed = framework.inputs if framework else inputs, source.study.seed
        readings, _ = interpret_logs(source.study, inputs, framework, runner)
        return infer(explain(block_readings(readings, inputs, framework, seed), seed), runner, seed), inputs.frame


def _fitting_everything(source: StudyFile) -> StudyFile:
    """Give the study with its sampled variables alone, each with a fitted model even where one is given."""
    study, sections = source.study, {}
    if study.horizons or (study.grid and study.grid.path):
        raise InputError(f"{source.path}: a field draws its variograms. Run it, and see `geodask show --all`.")
    for name, section in study.variables.items():
        if (section.data or study.data) and section.method not in ("plurigaussian", "snesim", "saturation_height"):
            model = section.variogram if is_fitted(section.variogram) else "auto"
            plain: dict[str, object] = {"variogram_uncertainty": None, "histogram_uncertainty": "none", "prior": None}
            plain |= _ALONE if section.is_gaussian else {}
            sections[name] = section.model_copy(update={"variogram": model, **plain})
    if not sections:
        raise InputError(f"{source.path}: there are no samples to fit a variogram to. Add a [data] section.")
    return replace(source, study=study.model_copy(update={"variables": sections}))
