"""The CPU time to a P90 of oil in place within 1 %, beside the last release.

The error of a figure is its standard deviation over seeds. It is taken to fall as the root of the count.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from benchmarks import drogon
from benchmarks.harness import judged, table
from benchmarks.processes import RELEASE_NAME, last_release, measured_run
from geodask import configs
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES

SEEDS, SHARE, FEWER, SOONER = 32, 0.01, 4, 6
_LABELS = ("P90", "P50", "P10")
# It has to run in the release too.
_RUNS = """
import json, shutil, sys, dask, geodask, geodask.store.summary as summary, geodask.store.location as location
dask.config.set(num_workers=1)
for study in sys.argv[1:]:
    geodask.run(study, study + ".store")
    print(json.dumps(summary.summarize(location.Location.of(study + ".store"))["totals"]["in_place"]))
    shutil.rmtree(study + ".store")
"""


def _demo(folder: Path) -> Path:
    """With the keys that the release needs, and that are now the defaults."""
    study = tomllib.loads(configs.write_files("field", folder, overwrite=True).read_text(encoding="utf-8"))
    study["variables"]["porosity"]["within"] = "facies"
    study["variables"]["sw"] |= {"method": "saturation_height", "within": "facies"}
    (folder / "demo.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "demo.toml"


# Each one's study, and the side of the cells on which the seeds are tried.
FIELDS = {"the demo's field": (_demo, 125), "Drogon": (drogon.write_study, 240)}


def _changed(study: Path, name: str, side: float | None = None, **keys: Any) -> Path:
    own = tomllib.loads(study.read_text(encoding="utf-8")) | {"keep": 3} | keys
    own["grid"] |= {"spacing": [side, side]} if side else {}
    (changed := study.with_name(f"{name}.toml")).write_text(tomlkit.dumps(own), encoding="utf-8")
    return changed


def _over_seeds(study: Path, side: float, environment: dict[str, str]) -> tuple[Array, Array]:
    """Give the errors of P90, P50 and P10 over their size, and those that the runs report."""
    studies = [_changed(study, f"seed{seed}", side, seed=seed) for seed in range(SEEDS)]

    def run(some: list[Path]) -> list[str]:
        command = [sys.executable, "-W", "ignore", "-c", _RUNS, *map(str, some)]
        return subprocess.check_output(command, env=os.environ | environment, text=True).splitlines()

    with ThreadPoolExecutor() as pool:
        found = [json.loads(line) for lines in pool.map(run, [studies[::2], studies[1::2]]) for line in lines]
    figures = np.array([[own[label] for label in _LABELS] for own in found])
    told = np.array([[own["monte_carlo_error"][label] for label in _LABELS] for own in found])
    return figures.std(axis=0, ddof=1) / figures.mean(axis=0), np.sqrt(np.mean(told**2, axis=0)) / figures.mean(axis=0)


def _rows(field: str, study: Path, side: float, sides: dict[str, dict[str, str]]) -> list[list[str]]:
    count, rows, first = tomllib.loads(study.read_text(encoding="utf-8"))["realizations"], [], None
    for version, environment in sides.items():
        errors, told = _over_seeds(study, side, environment)
        needed = LANES * math.ceil(count * (errors[0] / SHARE) ** 2 / LANES)
        timed = _changed(study, "timed", realizations=needed)
        cpu = measured_run(timed, study.with_name(version), **environment).cpu
        shown = [" / ".join(f"{100 * share:.1f}" for share in each) + " %" for each in (errors, told)]
        variance = np.mean(errors**2)
        fewer, sooner = (first[0] / variance, first[1] / cpu) if first else (1, 1)
        target = judged(f"{FEWER}× and {SOONER}×", fewer >= FEWER and sooner >= SOONER) if first else ""
        rows.append(
            [
                f"{field}, {count}",
                version,
                *shown,
                f"{fewer:.1f}×",
                f"{needed:,}",
                f"{cpu:.0f} s",
                f"{sooner:.1f}×",
                target,
            ]
        )
        first = first or (variance, cpu)
    return rows


def measure() -> str:
    rows = []
    with last_release() as release:
        for field, (write, side) in FIELDS.items():
            with tempfile.TemporaryDirectory() as folder:
                rows += _rows(field, write(Path(folder)), side, {RELEASE_NAME: release, "this one": {}})
    header = [
        "realizations of",
        "version",
        "error over seeds",
        "as reported",
        "fewer",
        "for P90 within 1 %",
        "CPU",
        "sooner",
    ]
    return table([*header, "target"], rows)
