"""Workloads as study files, and the memory of the processes that run them."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import Workload
from geodask.engine.claim import Claim
from geodask.engine.tiles.projection import project
from geodask.pipeline import prepare_study
from geodask.store.location import Location


def write_study(folder: Path, work: Workload, realizations: int, top: str = "", **keys: object) -> Path:
    grid, structure, axes = work.grid, work.model.structures[0], "xyz"[: work.grid.ndim]
    np.savetxt(
        folder / "wells.csv",
        np.c_[work.coords, work.values],
        delimiter=",",
        header=",".join([*axes, "value"]),
        comments="",
    )
    shape = f'model = "{structure.name}", sill = {structure.sill}, range = {list(structure.range)}'
    shape += f", angles = {list(structure.angles)}"
    lines = [
        f"realizations = {realizations}",
        top,
        "[data]",
        'path = "wells.csv"',
        *(f'{axis} = "{axis}"' for axis in axes),
    ]
    lines += ["[grid]", *(f"{key} = {list(getattr(grid, key))}" for key in ("shape", "origin", "spacing"))]
    lines += ["[variables.value]", f"variogram = {{ nugget = {work.model.nugget}, structures = [{{ {shape} }}] }}"]
    keys = {"histogram_uncertainty": "none"} | keys  # the work that other programs do
    lines += [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    (folder / "study.toml").write_text("\n".join(lines) + "\n")
    return folder / "study.toml"


def projected_memory(study: Path) -> int:
    """Give the bytes that geodask expects a worker with one thread to need."""
    return project(prepare_study(study).plan.job(Claim.on(Location.of(study.parent)))).memory(1)


@contextmanager
def peak_memory(pids: list[int]) -> Iterator[list[int]]:
    """The largest resident size of any of these processes, in the list's one entry."""
    peak, stop, processes = [0], threading.Event(), [psutil.Process(pid) for pid in pids]

    def watch() -> None:
        while not stop.wait(0.02):
            with suppress(psutil.Error):
                peak[0] = max(peak[0], *(process.memory_info().rss for process in processes))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        stop.set()
        watcher.join()
