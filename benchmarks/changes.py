"""How long Drogon takes to run again after a change that leaves its fields as they were."""

import tempfile
import tomllib
from collections.abc import Iterable, Iterator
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


def _rows(count: int, keep: int | str, changes: Iterable[str]) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as name:
        file, store, cache = write_study(Path(name), count), Path(name, "run.zarr"), {SETTING: f"{name}/cache"}
        study = tomllib.loads(file.read_text(encoding="utf-8")) | {"keep": keep}
        file.write_text(tomlkit.dumps(study), encoding="utf-8")
        first = measured_run(file, store, **cache).seconds
        for change in changes:
            study["reserves"] |= CHANGES[change]
            file.write_text(tomlkit.dumps(study), encoding="utf-8")
            again = measured_run(file, store, "--overwrite", **cache).seconds
            times = f"{first:.1f} s", f"{again:.1f} s", f"{again / first:.0%}"
            yield [f"{count:,}, {keep} kept", change, *times, judged(f"{MOST:.0%}", again / first <= MOST)]


def measure() -> str:
    rows = [*_rows(320, "all", CHANGES), *_rows(1024, 3, ["Bo"])]
    return table(["realizations", "a change of", "first run", "again", "share", "target"], rows)
