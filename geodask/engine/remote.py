"""Running tasks on a `distributed` cluster, and turning whatever goes wrong there into one message."""

import itertools
import math
import pickle
import queue
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from geodask.engine.claim import Claim, Release
from geodask.engine.scheduling import WINDOW, Scheduler, Task, Threads, graph_of, keyed_tasks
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
        with self._talking():
            # A task and not scattered data, so that the scheduler can make it again when a worker dies.
            sent = self.client.submit(pickle.loads, pickle.dumps(shared, protocol=5), pure=False)
        keyed, order, finished = keyed_tasks(tasks), itertools.count(), queue.SimpleQueue[Any]()
        running: dict[Any, Task] = {}
        window, next_look = 0, 0.0
        try:
            while True:
                if time.monotonic() > next_look:  # workers come and go
                    self.waiting.check(len(threads := self._threads_of_workers()))
                    window, next_look = WINDOW * max(1, sum(threads)), time.monotonic() + _SECONDS_BETWEEN_LOOKS
                for key, task in itertools.islice(keyed, max(0, window - len(running))):
                    with self._talking():
                        future = self.client.get(graph_of(task, key, sent.key), key, sync=False, priority=-next(order))
                        future.add_done_callback(finished.put)
                    running[future] = task
                if not running:
                    return
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
                except queue.Empty:
                    continue
                done(running.pop(future), self._result(future))
        finally:
            # Not `cancel`, which trips the scheduler over tasks that were only just released.
            for future in (*running, sent):
                future.release()

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        with self._talking():
            if not (error := future.exception() if future.status == "error" else None):
                return future.result()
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
