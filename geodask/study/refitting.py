"""A study as `geodask variogram` sees it."""

from dataclasses import replace

from geodask.errors import InputError
from geodask.properties.models import is_fitted
from geodask.study.file import StudyFile

# A model that is fitted to be pasted into a study describes the variable by itself, so these keys are cleared.
_ALONE = dict.fromkeys(("correlate_with", "correlation", "within", "variograms"))


def fitting_everything(source: StudyFile) -> StudyFile:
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
