"""What `geodask validate` says of studies that are right and of one that is wrong, and what it costs."""

import json
import resource
import shutil
import subprocess
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from geodask.configs import demos
from geodask.configs.field_files import write_field
from geodask.configs.synthetic_field import SIZE, SyntheticField

import geodask as gd
from benchmarks.booking import write_study
from benchmarks.harness import table
from benchmarks.processes import GEODASK
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.pipeline import prepare_study
from geodask.store.location import Location
from geodask.validation.running import validate_study

SEED, WELLS, RANGE, MANY_WELLS = 2026, 30, 120, 70
# Each case's range in the study, and its trials. The last has the fields of the booking benchmark.
CASES = {"30 wells, the true variogram": (RANGE, 30), "its range five times too long": (5 * RANGE, 30)}
CASES["synthetic fields of 7 wells"] = (0, 8)
_STUDY = """data = {{ path = "wells.csv" }}
grid = {{ shape = [24, 20], origin = [5, 5], spacing = [10, 10] }}
[variables.value]
histogram_uncertainty = "none"
transform = "none"
mean = 0.0
variogram = {{ structures = [{{ model = "exponential", sill = 1, range = {} }}] }}
"""


def _gaussian_study(folder: Path, length: float, number: int) -> Path:
    random = np.random.default_rng([SEED, number])
    places = np.column_stack(np.divmod(random.choice(24 * 20, WELLS, replace=False), 20)) * 10 + 5.0
    covariance = np.exp(-3 * np.linalg.norm(places[:, None] - places, axis=2) / RANGE)
    values = np.linalg.cholesky(covariance) @ random.normal(size=WELLS)
    np.savetxt(folder / "wells.csv", np.c_[places, values], delimiter=",", header="x,y,value", comments="")
    (folder / "study.toml").write_text(f"seed = {number}\n{_STUDY.format(length)}")
    return folder / "study.toml"


def outcome(length: float, number: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    with tempfile.TemporaryDirectory() as name:
        study = _gaussian_study(Path(name), length, number) if length else write_study(Path(name), SEED, number)[0]
        store = Location.of(Path(name, "run.zarr"))
        return validate_study(
            prepare_study(study), Runner(InPlace()), store, order=None, folds=None, realizations=96, announce=len
        )


def _command(folder: str, *arguments: str) -> tuple[str, float]:
    """Give what it prints, and its CPU time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    said = subprocess.run([*GEODASK, *arguments], cwd=folder, capture_output=True, text=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return said, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _with_many_wells() -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        _command(folder, "demo", "field", "--out", "compiled.zarr")
        places = np.random.default_rng(1).uniform(0.15, 0.85, (MANY_WELLS, 2)) * SIZE
        write_field(SyntheticField(), Path(folder), np.pad(places, ((0, 0), (0, 2))).tolist())
        shutil.copy(demos()["field"], Path(folder, "study.toml"))
        _, of_a_run = _command(folder, "run", "study.toml")
        said, cpu = _command(folder, "validate", "study.toml", "--json")
    found = json.loads(said)
    flagged = [int(found["verdict"] == verdict) for verdict in ("too narrow", "too wide")]
    coverage, cost = f"{100 * found['coverage']:.0f} %", f"{cpu / of_a_run:.1f}×"
    return [f"the demo's field with {MANY_WELLS} wells", 1, coverage, *flagged, cost]


def measure() -> str:
    rows = []
    with ProcessPoolExecutor() as pool:
        for case, (length, trials) in CASES.items():
            found = list(pool.map(outcome, [length] * trials, range(trials)))
            shares, flagged = 100 * np.array([each["coverage"] for each in found]), [each["verdict"] for each in found]
            coverage = f"{shares.mean():.0f} ± {shares.std(ddof=1) / np.sqrt(trials):.0f} %"
            rows.append([case, trials, coverage, flagged.count("too narrow"), flagged.count("too wide"), ""])
    header = ["study", "trials", "coverage", "called too narrow", "called too wide", "CPU over that of `run`"]
    return table(header, [*rows, _with_many_wells()])
