"""How long Drogon takes to run again after a change that leaves its fields as they were."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

import tomlkit

from benchmarks.drogon import write_study
from benchmarks.harness import judged, table
from benchmarks.processes import measured_run
from geodask.engine.cache import SETTING

MOST = 0.2
_LICENCE = [[461_000, 5_930_000], [464_500, 5_930_500], [464_000, 5_935_000], [460_500, 5_934_000]]
CHANGES: dict[str, dict[str, Any]] = {
    "Bo": {"formation_volume_factor": 1.38},
    "the recovery factor": {"recovery_factor": {"distribution": "uniform", "min": 0.2, "max": 0.5}},
    "a region": {"regions": {"licence": _LICENCE}},
}


def measure() -> str:
    with tempfile.TemporaryDirectory() as name:
        file, store, cache = write_study(Path(name)), Path(name, "run.zarr"), {SETTING: f"{name}/cache"}
        study = tomllib.loads(file.read_text(encoding="utf-8")) | {"keep": "all"}
        file.write_text(tomlkit.dumps(study), encoding="utf-8")
        first = measured_run(file, store, **cache)
        rows = [["the first run", f"{first.seconds:.1f} s", "", ""]]
        for change, keys in CHANGES.items():
            study["reserves"] |= keys
            file.write_text(tomlkit.dumps(study), encoding="utf-8")
            share = (seconds := measured_run(file, store, "--overwrite", **cache).seconds) / first.seconds
            rows.append(
                [f"a change of {change}", f"{seconds:.1f} s", f"{share:.0%}", judged(f"{MOST:.0%}", share <= MOST)]
            )
    return table(["after", "time", "of the first", "target"], rows)
