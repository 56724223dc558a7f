"""Keeping as many batch jobs in a queue as a run wants, however long it lasts.

Dask's own scaling never asks the queue. It waits for ever for a job that ended before its workers came, and replaces
none of a fixed number.
"""

import asyncio
import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from geodask.engine.queues import AskQueue
from geodask.errors import InputError, RunError

# All of these are seconds.
_BETWEEN_LOOKS = 0.5
_SOONEST_QUESTION, _LATEST_QUESTION = 1, 60  # a queue's controller serves the whole site
_LEAST_NOTICE, _MOST_NOTICE = 20, 600  # before the time limit; between them, a tenth of it
_SURPLUS = 20  # a job that is given up between two stages would have to queue again
_SOUND = 60  # a job whose workers lasted so long did not fail at once
_DESERTED = 120  # longer than a nanny takes to start its worker again
# Rounds of jobs that may fail in a row. Once a job has served, the pauses between them outlast a queue's restart.
_ROUNDS_AT_FIRST, _ROUNDS_LATER = 3, 9


@dataclass(eq=False)
class _Job:
    submitted: Any  # dask-jobqueue's
    round: int  # how many had failed before it
    workers: list[Any] = field(default_factory=list)  # as the scheduler knows them
    first_seen: float | None = None  # with a worker
    last_seen: float = math.inf
    retires: float = math.inf
    is_sound: bool = False
    is_leaving: bool = False
    was_idle: bool = False
    has_ended: bool = False


class BatchJobs:
    """The jobs of one cluster, for between `minimum` and `maximum` workers. It runs in the scheduler's event loop."""

    def __init__(
        self, cluster: Any, ask: AskQueue, minimum: int, maximum: int, give_up: Callable[[Exception], None]
    ) -> None:
        self.cluster, self.ask, self.minimum, self.maximum, self.give_up = cluster, ask, minimum, maximum, give_up
        self.jobs: list[_Job] = []
        self._names = (f"job{number}" for number in itertools.count())
        self._workers_in_a_job = self._new_job().worker_processes
        self._failed_rounds, self._failure = 0, RunError()
        self._was_accepted = self._has_served = self._is_closing = False
        self._changed = self._all_wanted = time.monotonic()
        self._asked = self._paused_until = -math.inf

    @contextmanager
    def kept(self) -> Iterator[None]:
        keeping = asyncio.run_coroutine_threadsafe(self._keep(), self.cluster.loop.asyncio_loop)
        try:
            yield
        finally:
            self._is_closing = True
            keeping.result()

    async def _keep(self) -> None:
        try:
            while not self._is_closing:
                await self._look()
                await asyncio.sleep(_BETWEEN_LOOKS)
        except Exception as error:  # or the run would wait for ever
            self.give_up(error)
        finally:
            await asyncio.gather(*(job.submitted.close() for job in self.jobs), return_exceptions=True)

    async def _look(self) -> None:
        await self._ask_the_queue()
        self._find_workers()
        for job in list(self.jobs):
            now = time.monotonic()
            if not job.is_sound and job.workers and now > min(job.retires, (job.first_seen or now) + _SOUND):
                job.is_sound, self._has_served, self._failed_rounds = True, True, 0
            job.is_leaving |= now > job.retires and bool(job.workers)
            if not job.workers and (job.has_ended or job.is_leaving or now > job.last_seen + _DESERTED):
                await self._drop(job)
            elif job.is_leaving:
                await self._drain(job)
        await self._resize()

    async def _ask_the_queue(self) -> None:
        """The longer nothing has changed, the less often."""
        now = time.monotonic()
        if self.jobs and now - self._asked > min(max((now - self._changed) / 4, _SOONEST_QUESTION), _LATEST_QUESTION):
            self._asked, states = now, await self.ask([job.submitted.job_id for job in self.jobs])
            for job in self.jobs:
                if state := states.get(job.submitted.job_id):
                    job.has_ended, job.retires = state.has_ended, math.inf
                    if state.limit and state.left is not None:
                        job.retires = now + state.left - min(max(state.limit / 10, _LEAST_NOTICE), _MOST_NOTICE)

    def _find_workers(self) -> None:
        found: dict[str, list[Any]] = {}
        for worker in self.cluster.scheduler.workers.values():
            found.setdefault(str(worker.name).partition("-")[0], []).append(worker)
        for job in self.jobs:
            workers, now = found.get(job.submitted.name, []), time.monotonic()
            if bool(workers) != bool(job.workers):
                self._changed = now
            job.workers = workers
            if workers:
                job.first_seen, job.last_seen = job.first_seen or now, now

    async def _drain(self, job: _Job) -> None:
        """Its workers finish the tasks that they have, and get no more. Dask's own retiring would drop those."""
        scheduler = self.cluster.scheduler
        for worker in job.workers:
            scheduler.handle_worker_status_change("closing_gracefully", worker.address, "geodask-drain")
        is_idle = not any(worker.processing for worker in job.workers)
        if is_idle and job.was_idle:  # so the client has had the time to fetch their results
            await scheduler.retire_workers([worker.address for worker in job.workers])
            await self._drop(job)
        job.was_idle = is_idle

    async def _drop(self, job: _Job) -> None:
        self.jobs.remove(job)
        with suppress(OSError):
            await job.submitted.close()
        if job.is_sound:
            self._failed_rounds, self._paused_until = 0, -math.inf  # a queue that refused more jobs has room again
        elif not job.is_leaving:
            message = (
                f"the workers' jobs keep ending as soon as they start. The log of job {job.submitted.job_id} says why. "
                "Correct the cluster file, and repeat the command."
            )
            self._fail(job.round, RunError(message))

    def _fail(self, failed_round: int, failure: RunError) -> None:
        self._failed_rounds, self._failure = max(self._failed_rounds, failed_round + 1), failure
        self._paused_until = time.monotonic() + 2**self._failed_rounds - 2

    def _wanted(self) -> int:
        workers = self.maximum if self.minimum == self.maximum else self.cluster.scheduler.adaptive_target()
        fewest, wanted = (math.ceil(count / self._workers_in_a_job) for count in (self.minimum, workers))
        return int(max(fewest, min(wanted, max(1, self.maximum // self._workers_in_a_job))))

    async def _resize(self) -> None:
        staying, wanted, now = [job for job in self.jobs if not job.is_leaving], self._wanted(), time.monotonic()
        if len(staying) <= wanted:
            self._all_wanted = now
        elif now > self._all_wanted + _SURPLUS:
            staying.sort(key=lambda job: (bool(job.workers), sum(len(each.processing) for each in job.workers)))
            for job in staying[: len(staying) - wanted]:
                job.is_leaving = True
        if self._failed_rounds >= (_ROUNDS_LATER if self._has_served else _ROUNDS_AT_FIRST):
            if not self.jobs:
                raise self._failure
            return
        for _ in range(wanted - len(staying)):
            if self._is_closing or now < self._paused_until or not await self._submit():
                return

    def _new_job(self) -> Any:
        scheduler, options = self.cluster.scheduler, self.cluster.new_spec["options"]
        return self.cluster.job_cls(scheduler.contact_address or scheduler.address, name=next(self._names), **options)

    async def _submit(self) -> bool:
        """Tell whether the queue took the job."""
        try:
            job = await self._new_job()
        except (OSError, RuntimeError, ValueError) as error:
            said = " ".join((str(error).rpartition("stderr:")[2].strip() or str(error)).split())[:500].rstrip(".")
            refused = f"the queue refused the workers' job: {said}."
            if not self._was_accepted:
                raise InputError(f"{refused} Correct [options] in the cluster file.") from None
            self._fail(self._failed_rounds, RunError(f"{refused} Repeat the command later to resume."))
            return False
        self.jobs.append(_Job(job, self._failed_rounds))
        self._was_accepted, self._changed = True, time.monotonic()
        return True
