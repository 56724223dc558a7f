"""Running tasks on a `distributed` cluster, and turning whatever goes wrong there into one message."""

import asyncio
import itertools
import math
import pickle
import queue
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn

import dask

from geodask.engine.claim import Claim, Release
from geodask.engine.scheduling import WINDOW, Scheduler, Task, Threads, graph_of, keyed_tasks
from geodask.engine.tiles.job import Job
from geodask.errors import InputError, RunError

_SECONDS_BETWEEN_LOOKS = 1.0
_LOST = "the connection to the scheduler was lost. Repeat the command to resume."


@dataclass
class Waiting:
    """What ends the wait for a cluster that has no worker."""

    minutes: float | None = None
    failures: list[Exception] = field(default_factory=list)  # why no more batch jobs will come
    since: float | None = None

    def check(self, workers: int) -> None:
        self.since = None if workers else self.since or time.monotonic()
        if self.failures:
            raise self.failures[0]
        if self.since and self.minutes is not None and time.monotonic() - self.since > 60 * self.minutes:
            raise RunError(
                f"no worker came in {self.minutes:g} minutes. Raise wait_minutes, or repeat the command later."
            )


@dataclass
class Cluster:
    """A `distributed` client."""

    client: Any
    waiting: Waiting = field(default_factory=Waiting)
    _job: Job | None = None
    _sent_job: Any = None

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Around calls to the scheduler alone, since a task's own OSError is about the store."""
        try:
            yield
        except (InputError, RunError):
            raise
        except Exception as error:  # Dask has several kinds for a client that has closed
            if self.client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise RunError(_LOST) from None

    def _threads_of_workers(self) -> list[int]:
        with self._talking():
            return list(self.client.nthreads().values())

    def has_workers(self) -> bool:
        return bool(self._threads_of_workers())

    def fit(self, memory: Callable[[int], int]) -> tuple[int, float]:
        with self._talking():
            workers = self.client.scheduler_info(n_workers=-1).get("workers", {}).values()
        offers = [(worker["nthreads"], worker["memory_limit"] or math.inf) for worker in workers]
        return min(offers, key=lambda offer: offer[1] - memory(offer[0]), default=(1, math.inf))

    def check_workers(self, claim: Claim | Release) -> None:
        """Those that join later find out for themselves, in their first task. The scheduler reads the graphs."""

        def problem(pickled: bytes) -> str | None:  # sent by value, so that it runs where geodask is missing
            import pickle

            try:
                return pickle.loads(pickled).problem()  # type: ignore[no-any-return]
            except (ImportError, AttributeError) as error:
                return f"cannot load this geodask ({error}). Install the same version everywhere"

        with self._talking():
            found = {"the scheduler": self.client.run_on_scheduler(problem, pickle.dumps(Release()))}
            of_workers = self.client.run(problem, pickle.dumps(claim), on_error="ignore")
        for who, fault in (found | {f"the worker {worker}": each for worker, each in of_workers.items()}).items():
            if fault:
                raise InputError(f"{who} {fault}.")

    def run(self, shared: Any, tasks: Iterable[Task], done: Callable[[Task, Any], None]) -> None:
        sent = self._send(shared)
        numbered, finished = enumerate(keyed_tasks(tasks)), queue.SimpleQueue[Any]()
        running: dict[Any, Task] = {}
        window, next_look = 0, 0.0
        try:
            while True:
                if time.monotonic() > next_look:  # workers come and go
                    window, next_look = WINDOW * max(1, self._look()), time.monotonic() + _SECONDS_BETWEEN_LOOKS
                # Each graph has a cost of its own, so tasks are sent many at a time.
                while len(running) + WINDOW // 2 <= window and (some := list(itertools.islice(numbered, WINDOW // 2))):
                    running |= self._submit(some, sent.key, finished.put)
                if not running:
                    return
                with suppress(queue.Empty):
                    futures = [finished.get(timeout=_SECONDS_BETWEEN_LOOKS)]
                    futures += [finished.get() for _ in range(finished.qsize())]
                    for future, result in zip(futures, self._results(futures), strict=True):
                        done(running.pop(future), result)
                        future.release()
        finally:
            # Not `cancel`, which trips the scheduler over tasks that were only just released.
            for future in running:
                future.release()

    def _send(self, shared: Any) -> Any:
        """Most stages share the run's job. The workers keep it, with the plans that they have made of it."""
        if isinstance(shared, Job) and shared is self._job:
            return self._sent_job
        with self._talking():
            # A task and not scattered data, so that the scheduler can make it again when a worker dies.
            sent = self.client.submit(pickle.loads, pickle.dumps(shared, protocol=5), pure=False)
        if isinstance(shared, Job):
            self._job, self._sent_job = shared, sent
        return sent

    def _look(self) -> int:
        """Give the number of threads, unless the wait for a worker is over."""
        self.waiting.check(len(threads := self._threads_of_workers()))
        return sum(threads)

    def _submit(
        self, tasks: list[tuple[int, tuple[str, Task]]], shared_key: str, when_done: Callable[[Any], None]
    ) -> dict[Any, Task]:
        graph: dict[str, Any] = {}
        priorities = Counter[str]()  # which gives 0 for any other key
        for number, (key, task) in tasks:
            graph |= (own := graph_of(task, key, shared_key))
            priorities.update(dict.fromkeys(own, -number))
        with self._talking(), dask.annotate(priority=priorities.__getitem__):
            futures = self.client.get(graph, [key for _, (key, _) in tasks], sync=False)
            for future in futures:
                future.add_done_callback(when_done)
        return {future: task for future, (_, (_, task)) in zip(futures, tasks, strict=True)}

    def _results(self, futures: list[Any]) -> list[Any]:
        for future in futures:
            if future.status == "error":
                self._raise_failure(future)
        with self._talking():
            gathering = self.client.gather(futures, asynchronous=True)
            fetched = asyncio.run_coroutine_threadsafe(gathering, self.client.loop.asyncio_loop)
            while not wait([fetched], _SECONDS_BETWEEN_LOOKS).done:  # they may have gone with the last worker
                self._look()
            return list(fetched.result())

    def _raise_failure(self, future: Any) -> NoReturn:
        from distributed import KilledWorker

        with self._talking():
            error = future.exception()
        if isinstance(error, KilledWorker | ImportError):
            self.check_workers(Release())
        if isinstance(error, ImportError):
            raise RunError(f"a worker cannot load geodask ({error}). Install the same version everywhere.")
        if isinstance(error, KilledWorker):
            raise RunError(
                "workers keep dying on one task: they lack memory or geodask, or their job's time limit is too short "
                "for it. Correct that, and repeat the command to resume."
            )
        raise error.with_traceback(future.traceback())


def active_scheduler() -> Scheduler:
    """Give the user's Dask client if there is one, else threads on every core."""
    if "distributed" in sys.modules:
        from distributed import get_client

        try:
            return Cluster(get_client())
        except ValueError:
            pass
    return Threads()
