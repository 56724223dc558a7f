"""From 5 to 50 million cells, 16 realizations, on two workers of 2 GB each."""

import os
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

import geodask as gd
from benchmarks.harness import judged, table, w2
from benchmarks.studies import peak_memory, projected_memory, write_study


def run_on_two_workers(folder: Path, side: int, method: str, top: str = "") -> tuple[float, int, int]:
    """Seconds, a worker's peak bytes, and the projected ones."""
    options = {"threads_per_worker": 1, "memory_limit": "2GB", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        gd.run(write_study(folder, w2((40, 40, 50)), 64, method=method), folder / "warm.zarr", overwrite=True)
        study = write_study(folder, w2((side, side, 50)), 16, top, method=method)
        with peak_memory(list(client.run(os.getpid).values())) as peak:
            start = time.perf_counter()
            gd.run(study, folder / "run.zarr", overwrite=True)
            seconds = time.perf_counter() - start
    return seconds, peak[0], projected_memory(study)


def measure(method: str = "spectral") -> str:
    rows, costs = [], []
    for side in (316, 1000):
        with tempfile.TemporaryDirectory() as folder:
            seconds, peak, projected = run_on_two_workers(Path(folder), side, method)
        cells = side**2 * 50
        costs.append(1e9 * seconds / (16 * cells))
        growth = costs[-1] / costs[0]
        times = f"{seconds:.0f} s", f"{costs[-1]:.0f} ns", judged(f"{growth:.2f}×", growth <= 1.3)
        memory = judged(f"{peak / 1e9:.2f} GB", peak <= projected), f"{projected / 1e9:.2f} GB"
        rows.append([method, f"{cells / 1e6:.0f} million", *times, *memory])
    header = ["method", "cells", "time", "for a value", "growth", "a worker's peak", "projected"]
    return table(header, rows)


if __name__ == "__main__":
    print(measure(*sys.argv[1:]))  # another method, such as sgs
