"""A page is a module with a TITLE, `applies(run)` and `build(run, view)`."""

from types import ModuleType
from typing import Any

from .. import parts
from ..run import Run
from ..view import View
from . import (
    appraisal,
    data,
    facies,
    field,
    forecast,
    maps,
    means,
    province,
    reserves,
    solid,
    statement,
    structure,
    surfaces,
    validation,
    variograms,
)

PAGES = (
    forecast,
    reserves,
    statement,
    field,
    structure,
    province,
    maps,
    solid,
    validation,
    appraisal,
    facies,
    surfaces,
    means,
    variograms,
    data,
)


_ALL = "all scenarios"
_OF_A_MIXTURE = (forecast, reserves, statement, maps, validation, appraisal)


def pages_for(run: Run) -> dict[str, ModuleType]:
    return {page.TITLE: page for page in PAGES if _runs_for(page, run)}


def _runs_for(page: ModuleType, run: Run) -> dict[str, Run]:
    """Each scenario has data, models and geometry of its own, so most pages show one at a time."""
    whole = {_ALL: run} if page in _OF_A_MIXTURE or not run.scenarios else {}
    own = (
        {}
        if page in (validation, statement)
        else {f"scenario {name}": each for name, each in run.scenario_runs.items()}
    )
    return {name: each for name, each in (whole | own).items() if page.applies(each)}


def build_page(page: ModuleType, run: Run, view: View) -> Any:
    runs = _runs_for(page, run)
    if list(runs) == [_ALL] or (view.is_static and _ALL in runs):
        return page.build(run, view)

    of_the_run = view.name

    def shown(name: str) -> Any:
        view.name = of_the_run if name == _ALL else f"{of_the_run} {name}"
        remark = f"This is the {name} alone, with its realizations numbered from 0."
        return parts.stack(*[parts.note(remark)] * (name != _ALL), page.build(runs[name], view))

    return view.choose(shown, scenario=("Scenario", list(runs)))
