"""How long a user waits, from starting a command to its end."""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import judged, table, timed
from benchmarks.processes import GEODASK, RELEASE_NAME, last_release, with_every_core


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder, last_release() as release:
        waits = [_waits(Path(folder, name), own) for name, own in (("new", {}), ("old", release))]
    most = {"`--help`": 0.5, "`show`": 1.5, "`demo`": 10, "the first `demo`, beyond that": waits[1][3] / 2}
    rows = [
        [name, f"{new:.2f} s", f"{old:.2f} s", judged(f"{limit:.2g} s", new <= limit)]
        for (name, limit), new, old in zip(most.items(), *waits, strict=True)
    ]
    return table(["command", "time", f"in {RELEASE_NAME}", "target"], rows)


def _waits(folder: Path, version: dict[str, str]) -> list[float]:
    store, environment = folder / "demo.zarr", with_every_core() | version | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}

    def wait_for(*arguments: str | os.PathLike, repeats: int = 3) -> tuple[float, str]:
        run = partial(
            subprocess.run, [*GEODASK, *arguments], env=environment, capture_output=True, text=True, check=True
        )
        return timed(lambda: run().stderr, repeats)

    wait_for("demo", "--out", store, repeats=1)  # so that Python has compiled its own modules
    shutil.rmtree(folder)
    first, said_first = wait_for("demo", "--out", store, repeats=1)
    later, said_later = wait_for("demo", "--out", store, "--overwrite")
    if "Compiling" not in said_first or "Compiling" in said_later:
        raise SystemExit("The first run, and only that, must say that it is compiling.")
    return [wait_for("--help")[0], wait_for("show", store)[0], later, first - later]
