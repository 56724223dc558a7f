"""Processes to measure: the command, and a real `dask scheduler` with its workers on loopback."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

GEODASK = [sys.executable, "-m", "geodask"]
ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def with_every_core() -> dict[str, str]:
    """The environment without the limit that benchmarks run under."""
    return {name: value for name, value in os.environ.items() if name not in ONE_THREAD}


class Cost(NamedTuple):
    seconds: float
    cpu: float
    peak: int  # bytes, of the largest process


def measured_run(study: Path, store: Path, *options: str) -> Cost:
    """Run the study as a user would, from the start of the process."""
    os.sync()  # or the last run's files are written in this one's time
    start, command = time.perf_counter(), [*GEODASK, "run", str(study), "--out", str(store), *options]
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(command, env=with_every_core(), stdout=said, stderr=said)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            said.seek(0)
            raise SystemExit(said.read())
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss)


def wait_until(condition: Callable[[], object], seconds: float = 90) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.01)


class LoopbackCluster:
    def __init__(self, folder: Path, workers: int) -> None:
        self.file, self.workers = folder / "scheduler.json", list[subprocess.Popen]()
        self.scheduler = self._start("scheduler", "--port", "0")
        for _ in range(workers):
            self.add_worker()
        wait_until(lambda: self.file.exists() and self.file.stat().st_size)

    def _start(self, *arguments: str) -> subprocess.Popen:
        common = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            str(self.file),
        ]
        return subprocess.Popen([sys.executable, "-m", "dask", *arguments, *common], stderr=subprocess.DEVNULL)

    def add_worker(self, *options: str) -> None:
        self.workers.append(self._start("worker", "--nthreads", "1", "--no-nanny", *options))

    def kill_worker(self) -> None:
        worker = self.workers.pop(0)
        worker.kill()
        worker.wait()

    def run(self, study: Path, store: Path) -> subprocess.Popen:
        command = [*GEODASK, "run", study, "--out", store, "--scheduler", self.file]
        return subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def __enter__(self) -> "LoopbackCluster":
        return self

    def __exit__(self, *_: object) -> None:
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


def batches_done(store: Path) -> int:
    return len(list(store.glob("ledger/sums/c/*/*/0")))


def chunk_bytes(store: Path) -> dict[str, bytes]:
    """Every file but the root's attributes, which hold times."""
    files = (path for path in store.rglob("*") if path.is_file() and path != store / "zarr.json")
    return {path.relative_to(store).as_posix(): path.read_bytes() for path in files}
