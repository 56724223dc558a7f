"""How long a user waits, from starting a command to its end."""

import os
import subprocess
import tempfile
from pathlib import Path

from benchmarks.harness import judged, table, timed
from benchmarks.processes import GEODASK, with_every_core


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder:
        store, environment = Path(folder) / "demo.zarr", with_every_core() | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}

        def wait_for(*arguments: str | os.PathLike, repeats: int = 3) -> tuple[float, str]:
            command = [*GEODASK, *arguments]
            return timed(
                lambda: subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr,
                repeats,
            )

        first, said_first = wait_for("demo", "--out", store, repeats=1)
        later, said_later = wait_for("demo", "--out", store, "--overwrite")
        if "Compiling" not in said_first or "Compiling" in said_later:
            raise SystemExit("The first run, and only that, must say that it is compiling.")
        cases = [("`--help`", wait_for("--help")[0], 0.5), ("`show`", wait_for("show", store)[0], 1.5)]
        cases += [("`demo`", later, 10), ("`demo`, the first time", first, 15)]
    rows = [[name, f"{seconds:.2f} s", judged(f"{most:g} s", seconds <= most)] for name, seconds, most in cases]
    return table(["command", "time", "target"], rows)
