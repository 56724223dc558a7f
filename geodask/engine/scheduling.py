"""Running tasks as Dask graphs, on threads, a window of them at a time."""

import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import dask.threaded
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from dask.task_spec import DataNode, List, TaskRef
from dask.task_spec import Task as Node

from geodask.engine.claim import Claim, Release
from geodask.engine.memory import memory_of_this_machine, stop_eager_trimming
from geodask.numerics.threads import one_blas_thread

# A graph holds this many tasks for each thread, however many the run has.
WINDOW = 64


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


def _call(release: Release, function: Callable[..., Any], shared: Any, arguments: tuple, *parts: list[Any]) -> Any:
    release.confirm()
    stop_eager_trimming()
    with one_blas_thread():
        return function(shared, *arguments, *parts)


def graph_of(task: Task, key: str, shared_key: str) -> dict[str, Any]:
    graph: dict[str, Any] = {}
    keys = [f"{_label(part)}-{key.rpartition('-')[2]}{number:06x}" for number, part in enumerate(task.parts)]
    for part, part_key in zip(task.parts, keys, strict=True):
        graph |= graph_of(part, part_key, shared_key)
    parts = [List(*map(TaskRef, keys))] if keys else []
    arguments = (Release(), task.function, TaskRef(shared_key), task.arguments, *parts)
    # A cluster holds a producer back until any worker is free. Other tasks pile up at the worker that has `shared`.
    graph[key] = Node(key, _call, *arguments, _data_producer=True)
    return graph


def _label(task: Task) -> str:
    return task.function.__name__.lstrip("_")


def keyed_tasks(tasks: Iterable[Task]) -> Iterator[tuple[str, Task]]:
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
        keyed = keyed_tasks(tasks)
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="geodask")
        try:
            while window := dict(itertools.islice(keyed, WINDOW * self.threads)):
                graph: dict[str, Any] = {"shared": DataNode("shared", shared)}
                for key, task in window.items():
                    graph |= graph_of(task, key, "shared")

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
            return _call(Release(), task.function, shared, task.arguments, *parts)

        for task in tasks:
            done(task, result_of(task))
