"""Processes to measure: the command, and a real `dask scheduler` with its workers on loopback."""

import io
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

RELEASE, RELEASE_NAME = "d514e2e", "0.2.0"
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
    cpu: float  # of the command's own process, without any workers
    peak: int  # bytes, of the largest process


def _watch_workers(pid: int, peaks: list[int], stop: threading.Event) -> None:
    """Workers are forked by a server, so the command's own account of its memory leaves them out."""
    while not stop.wait(0.5):
        with suppress(psutil.Error, OSError):
            for child in psutil.Process(pid).children(recursive=True):
                status = Path(f"/proc/{child.pid}/status").read_text()
                peaks += [1024 * int(size) for size in re.findall(r"VmHWM:\s*(\d+)", status)]


@contextmanager
def last_release() -> Iterator[dict[str, str]]:
    """Give the environment in which `geodask` is the last release, out of the repository's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", "--format=zip", RELEASE], cwd=Path(__file__).parents[1])
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        yield {"PYTHONPATH": folder, "PYTHONSAFEPATH": "1"}


def measured_run(study: Path, store: Path, *options: str, **environment: str) -> Cost:
    """Run the study as a user would, from the start of the process."""
    os.sync()  # or the last run's files are written in this one's time
    start, command = time.perf_counter(), [*GEODASK, "run", str(study), "--out", str(store), *options]
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(command, env=with_every_core() | environment, stdout=said, stderr=said)
        peaks, stop = list[int](), threading.Event()
        threading.Thread(target=_watch_workers, args=(process.pid, peaks, stop), daemon=True).start()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        stop.set()
        if process.returncode:
            said.seek(0)
            raise SystemExit(said.read())
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, max([1024 * usage.ru_maxrss, *peaks]))


def wait_until(condition: Callable[[], object], seconds: float = 90, pause: float = 0.01) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(pause)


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
