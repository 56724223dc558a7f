"""A billion cells, 16 realizations and `keep = 0`, on two workers of 2 GB each. It needs 40 GB of temporary disk."""

import tempfile
from pathlib import Path

from benchmarks.harness import table
from benchmarks.scale import run_on_two_workers

SIDE = 4473


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak, projected = run_on_two_workers(Path(folder), SIDE, "spectral", "keep = 0")
        stored = sum(path.stat().st_size for path in Path(folder, "run.zarr").rglob("*"))
    sizes = [f"{size / 1e9:.2f} GB" for size in (peak, projected, stored)]
    row = [f"{SIDE} × {SIDE} × 50", f"{seconds / 60:.0f} min", *sizes]
    return table(["cells", "time", "a worker's peak", "projected", "the store"], [row])
