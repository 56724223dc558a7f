"""A stage is a package that holds one capability. The engine finds its parts by their names.

| module       | name                    | is                                                                |
|--------------|-------------------------|-------------------------------------------------------------------|
| `__init__`   | `NEEDS`                 | the names of the stages whose preparation it reads                |
|              | `DRAWS_REALIZATIONS`    | true if it draws an ensemble of its own, off the grid             |
| `keys`       | `Keys`, `VariableKeys`  | the keys that it adds to a study, and to each of its variables    |
| `prepare`    | `prepare(context)`      | reads and checks its inputs; gives None if it has nothing to do   |
| `tasks`      | `tile_work(context)`    | what it adds to the work on each tile                             |
| `results`    | `add_results(run)`      | adds its groups, findings and checks, once the tiles are done     |
|              | `preview(context)`      | what `check` prints of them ahead of a run                        |
| `summary`    | `tables`, `remarks`     | what `show` prints of a summary, above and below the checks       |
|              | `headlines`             | what it prints in their place, unless it is given `--all`         |
| `comparison` | `compare`, `describe`   | how it changed between two stores, as data and in words           |

Every part but `NEEDS` and `prepare` is optional. A part is imported when it is first used, so `show` loads no kernel.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple


class Table(NamedTuple):
    """Rows to print. The first `text_columns` are set to the left, and the others to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


Paragraph = Table | str


@dataclass(frozen=True)
class Stage:
    package: str

    @property
    def name(self) -> str:
        return self.package.rpartition(".")[2]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(import_module(self.package).NEEDS)

    @property
    def draws_realizations(self) -> bool:
        return getattr(import_module(self.package), "DRAWS_REALIZATIONS", False)

    def part(self, module: str, name: str) -> Any:
        """Give a function or a class of the stage, or None if it has none of that name."""
        path = f"{self.package}.{module}"
        return getattr(import_module(path), name, None) if find_spec(path) else None


def parts_of(stages: Iterable[Stage], module: str, name: str) -> list[Any]:
    """Give that part of each stage that has it."""
    return [part for stage in stages if (part := stage.part(module, name))]


def in_order_of_need(stages: Sequence[Stage], wanted: Iterable[str] | None = None) -> list[Stage]:
    """Give the wanted stages, or all, with each one after those that it needs, and otherwise as they are listed."""
    by_name = {stage.name: stage for stage in stages}
    for stage in stages:
        if unknown := set(stage.needs) - set(by_name):
            raise LookupError(f"the stage {stage.name} needs {min(unknown)}, which is not in the list of stages.")
    try:
        TopologicalSorter({stage.name: stage.needs for stage in stages}).prepare()
    except CycleError as error:
        raise LookupError(f"the stages need each other in a circle: {' → '.join(error.args[1])}.") from None
    ordered: list[Stage] = []

    def add(stage: Stage) -> None:
        if stage not in ordered:
            for name in stage.needs:
                add(by_name[name])
            ordered.append(stage)

    for name in by_name if wanted is None else wanted:
        add(by_name[name])
    return ordered
