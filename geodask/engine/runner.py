"""Handing tasks to a scheduler, and telling of their progress."""

import hashlib
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar, cast

import cloudpickle

from geodask.engine.cache import Cache
from geodask.engine.claim import Claim
from geodask.engine.scheduling import Scheduler, Task
from geodask.errors import InputError, collected_warnings, concerning, warn
from geodask.store.metadata import timestamp, write_attributes

Made = TypeVar("Made")
_SECONDS_BETWEEN_RECORDS = 1.0
# (stage, work done, work in all)
Listener = Callable[[str, float, float], None]


class Call(NamedTuple):
    """A heavy step of a preparation. Its errors and warnings get `subject`, such as a key, in front."""

    subject: str | None
    function: Callable[[], Any]


def _make_call(calls: Sequence[Call], number: int) -> tuple[Any, list[str], str | None]:
    """Bad input comes back as a message, so that the first call's is reported whichever fails first."""
    with collected_warnings() as warnings:
        try:
            return calls[number].function(), warnings, None
        except InputError as error:
            return None, warnings, str(error)


def _digest(call: Call) -> bytes:
    return hashlib.blake2b(cloudpickle.dumps(call.function)).digest()


@dataclass
class Runner:
    scheduler: Scheduler
    listeners: list[Listener] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    made: dict[bytes, Any] | None = None  # if given, the outcomes by their calls' digests, so that none is made twice
    cache: Cache | None = None  # which keeps them for later runs too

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
        """Give the tasks' results, in their order."""
        results: dict[int, Any] = {}
        self.run(name, shared, lambda: tasks, lambda task, result: results.update({id(task): result}))
        return [results[id(task)] for task in tasks]

    def once(self, name: str, digest: str | None, make: Callable[[], Made]) -> Made:
        """Make something, unless the cache has it. `digest` stands for all that it reads, and it must not warn."""
        if not (self.cache and digest):
            return make()
        if not (found := self.cache.load(key := f"{name} of {digest}".encode())):
            self.cache.save({key: (found := [make()])})
        return cast(Made, found[0])

    def call(self, name: str, calls: Sequence[Call]) -> list[Any]:
        """Make the calls as tasks. They give, warn and fail as if they had been made here, one after another."""
        made: dict[Any, Any] = {} if self.made is None else self.made
        keys: list[Any] = list(range(len(calls)) if self.made is None and not self.cache else map(_digest, calls))
        if self.cache:
            made |= {key: found for key in keys if key not in made and (found := self.cache.load(key))}
        new = {key: call for key, call in zip(keys, calls, strict=True) if key not in made}
        tasks = [Task(_make_call, (number,)) for number in range(len(new))]
        made.update(zip(new, self.gather(name, list(new.values()), tasks), strict=True))
        if self.cache and new:
            self.cache.save({key: made[key] for key in new})
        outcomes = [made[key] for key in keys]
        for call, (_, warnings, error) in zip(calls, outcomes, strict=True):
            with concerning(call.subject):
                if error is not None:
                    raise InputError(error)
                for message in warnings:
                    warn(message)
        return [result for result, _, _ in outcomes]


@dataclass
class ProgressRecord:
    """This listener keeps the progress in the store, for `show` and the dashboard."""

    claim: Claim
    attributes: dict[str, Any]
    written: float = 0.0

    def __call__(self, stage: str, done: float, work: float) -> None:
        if not done or time.monotonic() - self.written > _SECONDS_BETWEEN_RECORDS:
            self.written = time.monotonic()
            progress = {"stage": stage, "share": done / work, "updated": timestamp()}
            self.claim.confirm()  # a run that was displaced must not call the other's finished store unfinished
            write_attributes(self.claim.store, self.attributes | {"progress": progress})
