"""How often P90–P10 holds the truth in synthetic faulted fields, which are seen in time and have seven wells."""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import tomlkit

import geodask as gd
from benchmarks import faulted_truth as truth
from benchmarks.booking import coverage_table
from geodask.numerics.arrays import Array
from geodask.numerics.threads import one_blas_thread

SEED, FIELDS = 2026, 100


def write_study(folder: Path, seed: int) -> Path:
    """It knows how large the errors are, and leaves the velocities to the picks."""
    errors = zip(("Top", "Base"), truth.TIME_STDS, truth.VELOCITY_STDS, strict=True)
    fault = {"throw_std": truth.THROW_STD, "position_std": truth.POSITION_STD}
    contact = {"min": truth.CONTACT - truth.CONTACT_ERROR, "max": truth.CONTACT + truth.CONTACT_ERROR}
    study = {
        "seed": seed,
        "realizations": 128,
        "keep": 0,
        "wells": {"path": "logs.csv", "zone_log": "zone"},
        "grid": {"spacing": [100, 100]},
        "horizons": {
            name: {"time": f"{name.lower()}.gri", "time_std": time, "velocity_std": velocity, "range": truth.RANGE}
            for name, time, velocity in errors
        },
        "faults": {f"F{number}": {"path": f"F{number}.pol"} | fault for number in range(3)},
        "zones": {"Sand": {"top": "Top", "base": "Base", "code": 1, "layers": 8}},
        "variables": {"phi": {}, "sw": {}},
        "reserves": {
            "porosity": "phi",
            "water_saturation": "sw",
            "formation_volume_factor": truth.SHRINKAGE,
            "contact": {"distribution": "uniform"} | contact,
        },
    }
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


@one_blas_thread()
def outcome(seed: int, number: int) -> Array:
    """Give (measure, 4): P90, P50, P10 and the truth. A study that is refused gives NaN, which counts as a miss."""
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    field = truth.FaultedField(seed * 10_000 + number)
    with tempfile.TemporaryDirectory() as folder:
        field.write(Path(folder))
        try:
            result = gd.run(write_study(Path(folder), number), Path(folder) / "run.zarr")
        except gd.InputError as error:
            print(number, error, flush=True)
            return np.full((2, 4), np.nan)
        pairs = zip(("in_place", "bulk"), field.volumes(), strict=True)
        found = np.array([[*np.quantile(result["totals"][name], [0.1, 0.5, 0.9]), exact] for name, exact in pairs])
        print(number, *(found.ravel() / 1e6).round(2), *result.attrs["findings"]["caveats"], flush=True)
    return found


def measure(seed: int = SEED, fields: int = FIELDS) -> str:
    with ProcessPoolExecutor() as pool:
        return coverage_table(np.array(list(pool.map(partial(outcome, seed), range(fields)))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fields", type=int, default=FIELDS)
    print(measure(**vars(parser.parse_args())))
