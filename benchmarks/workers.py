"""One worker against two on a long run, and what the scheduler's cost for a task implies for more."""

import json
import tempfile
import time
from pathlib import Path

from distributed import Client

import geodask as gd
from benchmarks.harness import judged, table, w1
from benchmarks.processes import LoopbackCluster
from benchmarks.studies import write_study
from geodask.engine.remote import Cluster
from geodask.engine.scheduling import Task

REALIZATIONS, EMPTY_TASKS = 4096, 1000


def measure() -> str:
    seconds = []
    for workers in (1, 2):
        with (
            tempfile.TemporaryDirectory() as name,
            LoopbackCluster(folder := Path(name), workers) as cluster,
            Client(scheduler_file=cluster.file) as client,
        ):
            client.wait_for_workers(workers)
            for count in (64, REALIZATIONS):
                start = time.perf_counter()
                gd.run(write_study(folder, w1(), count, "keep = 16"), folder / f"{count}.zarr")
            seconds.append(time.perf_counter() - start)
            timings = json.loads((folder / f"{REALIZATIONS}.zarr/zarr.json").read_text())["attributes"]["timings"]
            start = time.perf_counter()
            Cluster(client).run(0, [Task(abs)] * EMPTY_TASKS, lambda *_: None)
            overhead = (time.perf_counter() - start) / EMPTY_TASKS
    # A task of a large run is eight batches of a million cells; the time for a value is this run's.
    task = 2 * timings["Simulating"] / (REALIZATIONS * w1().grid.size) * 128 * 2**20
    gain = seconds[0] / seconds[1]
    rows = [
        [1, f"{seconds[0]:.0f} s", "measured"],
        [2, judged(f"{seconds[1]:.0f} s, {gain:.2f}× (target 1.7×)", gain >= 1.7), "measured"],
    ]
    basis = f"**projected**: a task takes {task:.1f} s, and scheduling it {1000 * overhead:.1f} ms"
    rows += [[f"{count:,}", f"scheduler {count * overhead / task:.0%} busy", basis] for count in (100, 1000)]
    return table(["workers", "result", "basis"], rows)
