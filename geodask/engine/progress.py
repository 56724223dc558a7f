"""Running the stages of a job, and telling of their progress."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from geodask.engine.scheduling import Scheduler, Task
from geodask.store.location import Location
from geodask.store.metadata import timestamp, write_attributes

_SECONDS_BETWEEN_RECORDS = 1.0
# (stage, work done, work in all)
Listener = Callable[[str, float, float], None]


@dataclass
class Stages:
    scheduler: Scheduler
    listeners: list[Listener] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)

    def run(
        self,
        name: str,
        shared: Any,
        tasks: Callable[[], Iterable[Task]],
        receive: Callable[[Task, Any], None] | None = None,
    ) -> None:
        """`tasks` is called twice, to count the work and to do it, since there may be too many to hold."""
        if not (work := sum(task.work for task in tasks())):
            return
        started, completed = time.perf_counter(), 0.0

        def done(task: Task, result: Any) -> None:
            nonlocal completed
            completed += task.work
            if receive:
                receive(task, result)
            for listener in self.listeners:
                listener(name, completed, work)

        for listener in self.listeners:
            listener(name, 0, work)
        self.scheduler.run(shared, tasks(), done)
        self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - started

    def gather(self, name: str, shared: Any, tasks: list[Task]) -> list[Any]:
        """The tasks' results, in their order."""
        results: dict[int, Any] = {}
        self.run(name, shared, lambda: tasks, lambda task, result: results.update({id(task): result}))
        return [results[id(task)] for task in tasks]


@dataclass
class ProgressRecord:
    """A listener that keeps the progress in the store, for `show` and the dashboard."""

    store: Location
    attributes: dict[str, Any]
    written: float = 0.0

    def __call__(self, stage: str, done: float, work: float) -> None:
        if not done or time.monotonic() - self.written > _SECONDS_BETWEEN_RECORDS:
            self.written = time.monotonic()
            progress = {"stage": stage, "share": done / work, "updated": timestamp()}
            write_attributes(self.store, self.attributes | {"progress": progress})
