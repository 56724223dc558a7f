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

from geodask.configs.field_files import write_field
from geodask.configs.synthetic_field import SyntheticField

from benchmarks.harness import table
from benchmarks.processes import LoopbackCluster, chunk_bytes, wait_until
from geodask.engine.run import run_study
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Threads
from geodask.pipeline import prepare_study
from geodask.store.location import Location

ALONE, ON_A_CLUSTER = 180, 20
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
    run_study(prepared, Location.of(store), Runner(Threads(2)))


def _forked(work: Callable[[], None], seconds: float | None = None) -> int | None:
    """Give the exit code of a process that does the work, and is killed after so many seconds."""
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    return process.exitcode


def _resumes_alike(resume: Callable[[], Any], store: Path, whole: dict[str, bytes], what: str) -> None:
    if resume() or not is_complete(store) or chunk_bytes(store) != whole:
        names = {name for name, _ in chunk_bytes(store).items() ^ whole.items()}
        raise SystemExit(f"The store differs after {what}: {sorted(names)[:5]}")
    shutil.rmtree(store)


def _alone(store: Path, whole: dict[str, bytes], seconds: float, prepared: Any) -> list[list[Any]]:
    chance, interrupted, run = random.Random(0), 0, partial(_run, prepared, store)
    for number in range(ALONE):
        _forked(run, chance.uniform(0, seconds))
        interrupted += not is_complete(store)
        _resumes_alike(partial(_forked, run), store, whole, f"random kill {number}")
    change = 0
    while _forked(partial(run, change)) == -signal.SIGKILL:
        _resumes_alike(partial(_forked, run), store, whole, f"a kill at change {change}")
        change += 1
    shutil.rmtree(store)
    return [["at a random moment", ALONE, interrupted, ALONE], ["at each change to a file", change, change, change]]


def _on_a_cluster(study: Path, store: Path, whole: dict[str, bytes]) -> list[Any]:
    """A worker is killed too, at every fourth."""
    chance, interrupted = random.Random(0), 0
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
            _resumes_alike(resume, store, whole, f"kill {number} on the cluster")
    return ["at a random moment, on a cluster", ON_A_CLUSTER, interrupted, ON_A_CLUSTER]


def measure() -> str:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder, study = Path(name), Path(name, "study.toml")
        write_field(SyntheticField(), folder)
        study.write_text(STUDY)
        prepared, store = prepare_study(study), folder / "run.zarr"
        run_study(prepared, Location.of(folder / "whole.zarr"), Runner(Threads(2)))
        whole, start = chunk_bytes(folder / "whole.zarr"), time.monotonic()
        _forked(partial(_run, prepared, store))
        seconds = time.monotonic() - start
        shutil.rmtree(store)
        print(f"A run takes {seconds:.1f} s and writes {len(whole)} files.", flush=True)
        rows = [*_alone(store, whole, seconds, prepared), _on_a_cluster(study, store, whole)]
    return table(["killed", "runs", "of them before the end", "identical to the byte once resumed"], rows)
