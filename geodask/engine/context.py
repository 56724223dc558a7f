"""What a stage is given: the study, its files, the scheduler, and what the stages before it prepared."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from geodask.engine.runner import Runner
from geodask.engine.stage import Stage
from geodask.study.inputs import Inputs


@dataclass(eq=False)
class Context:
    inputs: Inputs
    runner: Runner
    prepared: dict[str, Any] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)  # in the order in which they were prepared
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    amended: list[Any] = field(default_factory=list)  # the study, each time that a stage filled in some of its keys

    @property
    def study(self) -> Any:
        """The study has the keys of every stage, so each may take it for its own `Keys`."""
        return self.amended[-1] if self.amended else self.inputs.source.study

    def amend(self, **keys: Any) -> None:
        """Fill in what the study leaves to its data. The later stages see it as if it had been written."""
        self.amended.append(self.study.model_copy(update=keys))

    def amend_variable(self, name: str, **keys: Any) -> None:
        variables = self.study.variables
        self.amend(variables=variables | {name: variables[name].model_copy(update=keys)})

    @property
    def implied(self) -> dict[str, Any]:
        """The keys that were filled in, nested as in the study."""
        return _beyond(self.study.model_dump(), self.inputs.source.study.model_dump())

    def __getitem__(self, stage: str) -> Any:
        if stage not in self.prepared:
            raise LookupError(f"the stage {stage} is out of sight here. Name it in NEEDS.")
        return self.prepared[stage]

    def seen_by(self, stage: Stage) -> "Context":
        """A stage sees its own preparation and those that it names, so that NEEDS cannot go stale."""
        visible = {name: self.prepared[name] for name in (*stage.needs, stage.name) if name in self.prepared}
        return replace(self, prepared=visible)

    def prepare(self, stages: Sequence[Stage]) -> None:
        """Prepare these stages in turn, but for any whose preparation is already given."""
        for stage in stages:
            if stage.name not in self.prepared:
                self.prepared[stage.name] = stage.part("prepare", "prepare")(self.seen_by(stage))
            self.stages.append(stage)

    def active(self, module: str, name: str) -> Iterator[tuple[Any, "Context"]]:
        """Give that part of each stage that has something to do, with the context as that stage sees it."""
        for stage in self.stages:
            if self.prepared[stage.name] and (part := stage.part(module, name)):
                yield part, self.seen_by(stage)


def _beyond(new: dict[str, Any], old: dict[str, Any]) -> dict[str, Any]:
    changed = {key: value for key, value in new.items() if value != old.get(key)}
    are_tables = [key for key in changed if isinstance(new[key], dict) and isinstance(old.get(key), dict)]
    return changed | {key: _beyond(new[key], old[key]) for key in are_tables}
