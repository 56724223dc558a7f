"""`geodask run` from the process's start to a complete store, beside boitata's call in memory. Both have two cores."""

import json
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import geodask as gd
from benchmarks.harness import RACE, neighbour_semivariance, race, require_alike, table, timed, w1
from benchmarks.processes import GEODASK, with_every_core
from benchmarks.studies import write_study

REALIZATIONS = 1000
_METHODS = {"`sgs`, 24 neighbours": {"method": "sgs", "neighbours": 24}, "`spectral`": {}}
_PEER = f"""
from benchmarks import harness, sgs
work = harness.w1()
seconds, fields = harness.timed(lambda: sgs.theirs(work, {REALIZATIONS}), 1)
print([seconds, float(fields.mean()), harness.neighbour_semivariance(fields, 10)])
"""


def _run(study: Path, store: Path) -> None:
    environment = with_every_core() | {"DASK_NUM_WORKERS": "2"}
    subprocess.run([*GEODASK, "run", study, "--out", store], env=environment, capture_output=True, check=True)


def measure() -> str:
    output = subprocess.check_output([sys.executable, "-c", _PEER], env=with_every_core() | {"RAYON_NUM_THREADS": "2"})
    (peer, mean, semivariance), rows = json.loads(output.splitlines()[-1]), []
    with tempfile.TemporaryDirectory() as folder:
        for name, keys in _METHODS.items():
            study, store, times = write_study(Path(folder), w1(), REALIZATIONS, **keys), Path(folder) / "a.zarr", []
            for _ in range(3):
                shutil.rmtree(store, ignore_errors=True)
                times.append(timed(partial(_run, study, store), 1)[0])
            result = gd.open(store)
            require_alike("The mean", float(result["maps/value"]["mean"].mean()), mean, 0.06)
            fields = result["realizations"]["value"][:16].values
            require_alike("γ(10)", neighbour_semivariance(fields, 10), semivariance, 0.06)
            rows.append(race(f"W1, {REALIZATIONS:,} realizations, {name}", min(times), {"boitata": peer}, 1.5))
    return table(RACE, rows)
