"""What a realization of Drogon costs with its time surfaces, its six faults and two scenarios, beside a plain one."""

import tempfile
from pathlib import Path

import tomlkit

from benchmarks.drogon import REALIZATIONS, write_study
from benchmarks.harness import RACE, judged, reference_data, table
from benchmarks.processes import measured_run

MOST = 1.5


def write_faulted(plain: Path) -> Path:
    data, study = reference_data() / "drogon", tomlkit.loads(plain.read_text()).unwrap()
    errors = {"TopVolantis": (3, 10, 3000), "BaseVolantis": (2, 150, 2000)}
    study["horizons"] = {name: {} for name in study["horizons"]} | {
        name: {"time": str(data / f"time/{name}.poi"), "time_std": time, "velocity_std": velocity, "range": reach}
        for name, (time, velocity, reach) in errors.items()
    }
    faults = sorted((data / "faults").glob("*.pol"))
    study["faults"] = {path.stem: {"path": str(path), "throw_std": 4, "position_std": 40} for path in faults}
    deeper = {"reserves": {"compartments": {"EastLowland": {"contact": 1677}}}}
    study["scenarios"] = {"base": {"weight": 0.7}, "deep_east": {"weight": 0.3} | deeper}
    (faulted := plain.with_name("faulted.toml")).write_text(tomlkit.dumps(study))
    return faulted


def measure() -> str:
    with tempfile.TemporaryDirectory() as name:
        studies = [plain := write_study(Path(name)), write_faulted(plain)]
        measured_run(studies[1], Path(name, "warm.zarr"))
        without, faulted = (measured_run(each, each.with_suffix(".zarr")).cpu / REALIZATIONS for each in studies)
    figures = [f"{faulted:.2f} s", f"plain {without:.2f} s", f"{faulted / without:.2f}×"]
    return table(RACE, [["CPU for a faulted realization", *figures, judged(f"{MOST}×", faulted / without <= MOST)]])
