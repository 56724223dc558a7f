"""Running tasks as Dask graphs, on threads or on a cluster, a window of them at a time."""

import itertools
import math
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import dask.threaded
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from dask.task_spec import DataNode, List, TaskRef
from dask.task_spec import Task as Node

from geodask.engine.claim import Claim, Release
from geodask.engine.memory import memory_of_this_machine
from geodask.errors import InputError, RunError
from geodask.numerics.threads import one_blas_thread

# A graph holds this many tasks for each thread, however many the run has.
_WINDOW = 64


class Task(NamedTuple):
    """A call of `function(shared, *arguments)`. If there are `parts`, the list of their results comes last."""

    function: Callable[..., Any]
    arguments: tuple = ()
    work: float = 1.0  # its share of a progress bar
    parts: tuple["Task", ...] = ()


class Scheduler(Protocol):
    def has_workers(self) -> bool: ...

    def fit(self, memory: Callable[[int], int]) -> tuple[int, float]:
        """Give the threads and the memory limit of the tightest process, from the bytes that some threads need."""

    def check_workers(self, claim: Claim | Release) -> None:
        """Refuse workers that have another geodask, or that do not see the store."""

    def run(self, shared: Any, tasks: Iterable[Task], done: Callable[[Task, Any], None]) -> None:
        """Call `done` with each task and its result, in any order."""


def _call(function: Callable[..., Any], shared: Any, arguments: tuple, *parts: list[Any]) -> Any:
    with one_blas_thread():
        return function(shared, *arguments, *parts)


def _graph(task: Task, key: str, shared_key: str) -> dict[str, Any]:
    graph: dict[str, Any] = {}
    keys = [f"{_label(part)}-{key.rpartition('-')[2]}{number:06x}" for number, part in enumerate(task.parts)]
    for part, part_key in zip(task.parts, keys, strict=True):
        graph |= _graph(part, part_key, shared_key)
    parts = [List(*map(TaskRef, keys))] if keys else []
    graph[key] = Node(key, _call, task.function, TaskRef(shared_key), task.arguments, *parts)
    return graph


def _label(task: Task) -> str:
    return task.function.__name__.lstrip("_")


def _keyed(tasks: Iterable[Task]) -> Iterator[tuple[str, Task]]:
    token = uuid.uuid4().hex[:12]
    return ((f"{_label(task)}-{token}{number:09x}", task) for number, task in enumerate(tasks))


class Threads:
    """Dask's threaded scheduler. It opens no port."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or dask.config.get("num_workers", None) or CPU_COUNT

    def fit(self, memory: Callable[[int], int]) -> tuple[int, float]:
        """Leave cores idle rather than run out of memory."""
        limit = memory_of_this_machine()
        while self.threads > 1 and memory(self.threads) > 0.8 * limit:
            self.threads -= 1
        return self.threads, limit

    def check_workers(self, claim: Claim | Release) -> None:
        if isinstance(claim, Claim):
            claim.confirm()

    def has_workers(self) -> bool:
        return True

    def run(self, shared: Any, tasks: Iterable[Task], done: Callable[[Task, Any], None]) -> None:
        keyed = _keyed(tasks)
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="geodask")
        try:
            while window := dict(itertools.islice(keyed, _WINDOW * self.threads)):
                graph: dict[str, Any] = {"shared": DataNode("shared", shared)}
                for key, task in window.items():
                    graph |= _graph(task, key, "shared")

                def finished(key: str, result: Any, *_: Any) -> None:
                    if key in window:
                        done(window[key], result)

                dask.threaded.get(graph, list(window), pool=pool, callbacks=[Callback(posttask=finished)._callback])
        except Exception:
            pool.shutdown(cancel_futures=True)  # no task may write after the failure is reported
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


class InPlace(Threads):
    """No scheduler at all: each task is done where it is asked for."""

    def run(self, shared: Any, tasks: Iterable[Task], done: Callable[[Task, Any], None]) -> None:
        def result_of(task: Task) -> Any:
            parts = [[result_of(part) for part in task.parts]] if task.parts else []
            return _call(task.function, shared, task.arguments, *parts)

        for task in tasks:
            done(task, result_of(task))


class Cluster:
    """A `distributed` client."""

    def __init__(self, client: Any) -> None:
        self.client = client

    def has_workers(self) -> bool:
        return bool(self.client.nthreads())

    @property
    def threads(self) -> int:
        return max(1, sum(self.client.nthreads().values()))

    def fit(self, memory: Callable[[int], int]) -> tuple[int, float]:
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        offers = [(worker["nthreads"], worker["memory_limit"] or math.inf) for worker in workers]
        return min(offers, key=lambda offer: offer[1] - memory(offer[0]), default=(1, math.inf))

    def check_workers(self, claim: Claim | Release) -> None:
        """Those that join later find out for themselves, in their first task."""

        def problem(pickled: bytes) -> str | None:  # sent by value, so that it runs where geodask is missing
            import pickle

            try:
                return pickle.loads(pickled).problem()  # type: ignore[no-any-return]
            except (ImportError, AttributeError) as error:
                return f"cannot load this geodask ({error}). Install the same version everywhere"

        for worker, found in self.client.run(problem, pickle.dumps(claim), on_error="ignore").items():
            if found:
                raise InputError(f"the worker {worker} {found}.")

    def run(self, shared: Any, tasks: Iterable[Task], done: Callable[[Task, Any], None]) -> None:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            self._run(shared, tasks, done)
        except KilledWorker:
            raise RunError(
                "workers keep dying on one task, most likely for want of memory. Give them more, and repeat the "
                "command to resume."
            ) from None
        except (CancelledError, CommClosedError):
            raise RunError("the connection to the scheduler was lost. Repeat the command to resume.") from None

    def _run(self, shared: Any, tasks: Iterable[Task], done: Callable[[Task, Any], None]) -> None:
        from distributed import as_completed

        # A task and not scattered data, so that the scheduler can make it again when a worker dies.
        sent = self.client.submit(pickle.loads, pickle.dumps(shared, protocol=5), pure=False)
        keyed, order = _keyed(tasks), itertools.count()
        running: dict[Any, Task] = {}
        finished, window, recount = as_completed(loop=self.client.loop), 0, 0.0
        try:
            while True:
                if time.monotonic() > recount:  # workers come and go
                    window, recount = _WINDOW * self.threads, time.monotonic() + 2
                for key, task in itertools.islice(keyed, max(0, window - len(running))):
                    future = self.client.get(_graph(task, key, sent.key), key, sync=False, priority=-next(order))
                    running[future] = task
                    finished.add(future)
                if not running:
                    return
                for future in finished.next_batch():
                    done(running.pop(future), future.result())
        finally:
            # Not `cancel`, which trips the scheduler over tasks that were only just released.
            for future in (*running, sent):
                future.release()


def active_scheduler() -> Scheduler:
    """Give the user's Dask client if there is one, else threads on every core."""
    if "distributed" in sys.modules:
        from distributed import get_client

        try:
            return Cluster(get_client())
        except ValueError:
            pass
    return Threads()
