"""Runs that share one cluster. It starts with the first of them, so a night with no change needs none."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from geodask.errors import RunError
from geodask.store.location import Location
from geodask.study.file import StudyFile


@dataclass
class Launcher:
    workers: int | None = None
    address: str | None = None
    cluster: Path | None = None
    display: Callable[[], AbstractContextManager[Any]] = lambda: nullcontext(lambda *_: None)  # gives a listener
    say: Callable[[str], None] = lambda _: None
    _stack: ExitStack = field(default_factory=ExitStack)
    _scheduler: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def run(
        self,
        source: StudyFile,
        store: Location,
        *,
        overwrite: bool = False,
        earlier: Sequence[Location] = (),
        schedules: Mapping[str, Any] | None = None,
        on_read: Callable[[dict[str, str]], None] | None = None,
    ) -> None:
        """`on_read` gets the inputs' hashes before anything is drawn. The kernels load only here."""
        from geodask.engine.cache import Cache
        from geodask.engine.memory import reuse_freed_memory
        from geodask.engine.run import run_study
        from geodask.engine.runner import Runner
        from geodask.forecast.runs import driven_by
        from geodask.pipeline import prepare_study

        reuse_freed_memory()
        cache = Cache.of_the_user() if earlier else None  # a run that is reproduced takes nothing on trust
        with self._started(store) as scheduler:
            with self.display() as listener:
                plan = prepare_study(source, Runner(scheduler, [listener], cache=cache)).plan
            if on_read:
                on_read(plan.attributes["input_hashes"])
            with self.display() as listener:
                plan = replace(driven_by(plan, schedules or {}), earlier=earlier)
                run_study(plan, store, Runner(scheduler, [listener], cache=cache), overwrite=overwrite)

    @contextmanager
    def _started(self, store: Location) -> Iterator[Any]:
        from geodask.engine.clusters import scheduler_for

        if self._scheduler is None:
            self._scheduler = self._stack.enter_context(scheduler_for(self.workers, self.address, self.cluster, store))
            if not self._scheduler.has_workers():
                self.say("The cluster has no workers yet. The run starts when one joins.")
        try:
            yield self._scheduler
        except (KeyboardInterrupt, RunError):  # the cluster may be busy or dead, so the next run gets another
            self._scheduler = None
            with self._stack.pop_all():
                raise
