"""How the time and memory of a whole run of a synthetic field grow with its cells, realizations and wells."""

import re
import tempfile
from pathlib import Path

import numpy as np
from geodask.configs import demos
from geodask.configs.field_files import write_field
from geodask.configs.synthetic_field import SIZE, SyntheticField

from benchmarks.harness import judged, table
from benchmarks.processes import Cost, measured_run
from benchmarks.studies import projected_memory

MOST_GROWTH = 11
# The side of a cell, the realizations and the wells.
CASES = {
    "the base": (50.0, 160, 7),
    "ten times the cells": (50 / 10**0.5, 160, 7),
    "ten times the realizations": (50.0, 1600, 7),
    "ten times the wells": (50.0, 160, 70),
}


def _run(side: float, realizations: int, wells: int) -> tuple[Cost, int]:
    with tempfile.TemporaryDirectory() as name:
        places = np.random.default_rng(1).uniform(0.15, 0.85, (wells, 2)) * SIZE
        write_field(SyntheticField(), Path(name), np.pad(places, ((0, 0), (0, 2))).tolist())
        text = demos()["field"].read_text(encoding="utf-8").replace("[100, 100]", str([side, side]))
        study = Path(name, "study.toml")
        study.write_text(re.sub(r"realizations = \d+", f"realizations = {realizations}\nkeep = 3", text))
        return measured_run(study, Path(name, "run.zarr"), "--workers", "2"), projected_memory(study)


def measure() -> str:
    _run(200.0, 32, 7)
    found, rows = {case: _run(*settings) for case, settings in CASES.items()}, []
    for case, (cost, projected) in found.items():
        growth = cost.seconds / found["the base"][0].seconds
        times = f"{cost.seconds:.0f} s", judged(f"{growth:.1f}×", growth <= MOST_GROWTH)
        peak = judged(f"{cost.peak / 1e9:.2f} GB", cost.peak <= projected)
        rows.append([case, *times, peak, f"{projected / 1e9:.2f} GB"])
    return table(["case", "time", f"growth (target {MOST_GROWTH}×)", "the largest process", "projected"], rows)
