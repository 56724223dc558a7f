"""Kill the run of a field, resume it, and compare every byte with an undisturbed run's.

It is killed at random moments, alone and on a cluster, and then at each operation by which a run changes its store.
"""

import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geodask.configs.field_files import write_field
from geodask.configs.synthetic_field import SyntheticField

from benchmarks.harness import table
from benchmarks.processes import LoopbackCluster, chunk_bytes, wait_until
from geodask.engine.run import run_study
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Threads
from geodask.pipeline import prepare_study
from geodask.store.location import Location

ALONE, ON_A_CLUSTER, _LANES = 180, 20, 2
_CHANGES = ("os.rename", "os.remove", "os.rmdir")  # every file is written under another name, and then renamed
STUDY = """
realizations = 32
keep = 1
quantiles = [0.5]
wells = { path = "wells", zone_log = "Zone" }
grid = { spacing = [500, 500], tile = [5, 8] }
horizons.Top = { path = "surfaces/TopUpper.gri", std = 8 }
horizons.Base = { path = "surfaces/TopMiddle.gri", std = 2 }
zones.Upper = { top = "Top", base = "Base", code = 1, layers = 3 }
variables.porosity = { column = "PHIE" }
variables.sw = { column = "SW", method = "saturation_height" }
reserves = { porosity = "porosity", water_saturation = "sw", contact = { fill = 0.8 } }
"""


def is_complete(store: Path) -> bool:
    return (store / "zarr.json").exists() and '"complete"' in (store / "zarr.json").read_text()


def _run(prepared: Any, store: Path, fatal_change: int | None = None) -> None:
    changes = iter(range(10**9))

    def count(event: str, arguments: tuple) -> None:
        is_tidying = event == "os.remove" and str(arguments[0]).endswith(".partial")  # which is gone by then
        if event in _CHANGES and not is_tidying and next(changes) == fatal_change:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)
    run_study(prepared.plan, Location.of(store), Runner(Threads(2)))


def _forked(work: Callable[[], None], seconds: float | None = None) -> int | None:
    """Give the exit code of a process that does the work, and is killed after so many seconds."""
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    return process.exitcode


def _resumes_alike(resume: Callable[[], Any], store: Path, whole: dict[str, bytes], what: str) -> bool:
    if not (is_alike := not resume() and is_complete(store) and chunk_bytes(store) == whole):
        names = {name for name, _ in chunk_bytes(store).items() ^ whole.items()}
        print(f"The store differs after {what}: {sorted(names)[:5]}", flush=True)
    shutil.rmtree(store)
    return is_alike


def _lane(lane: int, folder: Path, whole: dict[str, bytes], seconds: float, prepared: Any, counts: Any) -> None:
    """Take every other kill. For each kind, count the runs, those that were cut short, and those that end alike."""
    chance, store, found = random.Random(lane), folder / f"lane {lane}.zarr", np.zeros((2, 3), dtype=int)
    run, change = partial(_run, prepared, store), lane
    while _forked(partial(run, change)) == -signal.SIGKILL:
        found[1] += 1, not is_complete(store), _resumes_alike(partial(_forked, run), store, whole, f"change {change}")
        change += _LANES
    shutil.rmtree(store)
    for number in range(lane, ALONE, _LANES):
        _forked(run, chance.uniform(0, seconds))
        found[0] += 1, not is_complete(store), _resumes_alike(partial(_forked, run), store, whole, f"kill {number}")
    counts.put(found)


def _alone(folder: Path, whole: dict[str, bytes], seconds: float, prepared: Any) -> list[list[Any]]:
    fork = multiprocessing.get_context("fork")
    counts = fork.SimpleQueue()
    lanes = [fork.Process(target=_lane, args=(n, folder, whole, seconds, prepared, counts)) for n in range(_LANES)]
    for lane in lanes:
        lane.start()
    for lane in lanes:
        lane.join()
    if any(lane.exitcode for lane in lanes):
        raise SystemExit("The soak test itself failed.")
    found = sum(counts.get() for _ in lanes)
    print(f"Alone: {found.tolist()}", flush=True)
    return [["at a random moment", *found[0]], ["at each change to a file", *found[1]]]


def _on_a_cluster(study: Path, store: Path, whole: dict[str, bytes]) -> list[Any]:
    """A worker is killed too, at every fourth."""
    chance, interrupted, alike = random.Random(0), 0, 0
    with LoopbackCluster(study.parent, 2) as cluster:

        def resume() -> int:
            (client := cluster.run(study, store)).communicate()
            return client.returncode

        for _ in range(2):  # the first warms the workers up
            client = cluster.run(study, store)
            wait_until(store.exists)
            start = time.monotonic()
            client.communicate()
            seconds = time.monotonic() - start
            shutil.rmtree(store)
        for number in range(ON_A_CLUSTER):
            client = cluster.run(study, store)
            wait_until(store.exists)
            time.sleep(chance.uniform(0, 0.8 * seconds))
            if number % 4 == 3:
                cluster.kill_worker()
                cluster.add_worker()
            client.kill()
            client.communicate()
            interrupted += not is_complete(store)
            alike += _resumes_alike(resume, store, whole, f"kill {number} on the cluster")
    return ["at a random moment, on a cluster", ON_A_CLUSTER, interrupted, alike]


def measure() -> str:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder, study = Path(name), Path(name, "study.toml")
        write_field(SyntheticField(), folder)
        study.write_text(STUDY)
        prepared, store = prepare_study(study), folder / "run.zarr"
        run_study(prepared.plan, Location.of(folder / "whole.zarr"), Runner(Threads(2)))
        whole, start = chunk_bytes(folder / "whole.zarr"), time.monotonic()
        _forked(partial(_run, prepared, store))
        seconds = time.monotonic() - start
        shutil.rmtree(store)
        print(f"A run takes {seconds:.1f} s and writes {len(whole)} files.", flush=True)
        rows = [*_alone(folder, whole, seconds, prepared), _on_a_cluster(study, store, whole)]
    return table(["killed", "runs", "of them before the end", "identical to the byte once resumed"], rows)
