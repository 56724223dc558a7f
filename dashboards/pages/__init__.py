"""A page is a module with a TITLE, `applies(run)` and `build(run, view)`."""

from types import ModuleType

from ..run import Run
from . import appraisal, data, facies, field, maps, means, province, reserves, solid, surfaces, validation, variograms

PAGES = (reserves, field, province, maps, solid, validation, appraisal, facies, surfaces, means, variograms, data)


def pages_for(run: Run) -> dict[str, ModuleType]:
    return {page.TITLE: page for page in PAGES if page.applies(run)}
