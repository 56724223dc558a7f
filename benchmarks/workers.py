"""How busy the scheduler is with 200 workers, whose tasks wait for as long as a real one computes."""

import asyncio
import logging
import multiprocessing
import time
from functools import partial
from typing import Any

import dask.config
import numpy as np
from distributed import Security, Worker

from benchmarks.harness import judged, table
from benchmarks.processes import wait_until
from geodask.engine.clusters import scheduler_for
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task

WORKERS, PROCESSES, SECONDS, MOST_BUSY = 200, 8, 60, 0.5
# A batch of the Drogon field, and eight batches of a million cells of W1.
TASK_SECONDS = (1.0, 6.0)


def _wait(_: None, seconds: float) -> None:
    time.sleep(seconds)


def _host_workers(address: str, security: Security, count: int, configuration: dict[str, Any]) -> None:
    """They share a process to spare the memory. Each has its own connections, heartbeat and thread."""

    async def serve() -> None:
        options = {"nthreads": 1, "memory_limit": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        workers = [await Worker(address, security=security, dashboard=False, **options) for _ in range(count)]
        await asyncio.gather(*(worker.finished() for worker in workers))

    with dask.config.set(configuration):
        logging.disable()
        asyncio.run(serve())


def _row(runner: Runner, seconds: float) -> list[str]:
    """The scheduler shares its process with the client, so the CPU is that of both."""
    lengths = seconds * np.random.default_rng(0).uniform(0.8, 1.2, round(WORKERS * SECONDS / seconds))
    started, cpu = time.perf_counter(), time.process_time()
    runner.run("Waiting", None, partial(map, lambda length: Task(_wait, (length,)), lengths.tolist()))
    wall, cpu = time.perf_counter() - started, time.process_time() - cpu
    busy = judged(f"{cpu / wall:.0%}", cpu / wall < MOST_BUSY)
    at_work = f"{lengths.sum() / WORKERS / wall:.0%}"
    return [f"{seconds:g} s", f"{len(lengths):,}", f"{1000 * cpu / len(lengths):.1f} ms", busy, at_work]


def measure() -> str:
    with scheduler_for(workers=1) as cluster:
        client = cluster.client  # type: ignore[attr-defined]
        arguments = (client.scheduler.address, client.security, WORKERS // PROCESSES, dask.config.config)
        context = multiprocessing.get_context("spawn")
        hosts = [context.Process(target=_host_workers, args=arguments, daemon=True) for _ in range(PROCESSES)]
        client.cluster.scale(0)
        wait_until(lambda: not client.nthreads())
        for host in hosts:
            host.start()
        try:
            wait_until(lambda: len(client.nthreads()) == WORKERS, 300, pause=1)
            (runner := Runner(cluster)).gather("Loading", None, [Task(_wait, (1,)) for _ in range(WORKERS)])
            rows = [_row(runner, seconds) for seconds in TASK_SECONDS]
        finally:
            for host in hosts:
                host.kill()
    header = ["a task takes", "tasks", "CPU for each", f"scheduler busy (target {MOST_BUSY:.0%})", "workers at work"]
    return table(header, rows)
