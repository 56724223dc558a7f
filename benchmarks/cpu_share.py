"""Where the CPU goes in a long run, from py-spy's samples of the threads that are running."""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.harness import judged, table, w2
from benchmarks.processes import GEODASK, with_every_core
from benchmarks.studies import write_study

# The innermost frame that matches decides, so an import or a wait inside a kernel's caller is not a kernel.
_KINDS = {
    "other": r"importlib|/numba/|/dask/|threading\.py|threadpoolctl|geodask/(cli|study|engine|variography)/",
    "kernels": r"geodask/(simulation|kriging|numerics|reserves|model)/",
    "chunk I/O": r"/zarr/|geodask/store/",
}


def _kind(stack: str) -> str:
    frames = (kind for frame in stack.split(";")[::-1] for kind, paths in _KINDS.items() if re.search(paths, frame))
    return next(frames, "other")


def measure() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder, environment = Path(name), with_every_core()
        for method in ("sgs", "spectral"):
            run = [*GEODASK, "run", folder / "study.toml", "--out", folder / f"{method}.zarr", "--overwrite"]
            write_study(folder, w2(), 16, method=method)
            subprocess.run(run, env=environment, capture_output=True, check=True)  # compiles
            write_study(folder, w2(), 2000, method=method)
            spy = [Path(sys.executable).with_name("py-spy"), "record", "--nonblocking", "--full-filenames"]
            spy += ["--format", "raw", "--output", folder / "stacks", "--"]
            output = subprocess.run([*spy, *run], env=environment, capture_output=True, text=True, check=False)
            if "The result is in" not in output.stdout:
                raise SystemExit(output.stderr)
            samples = Counter[str]()
            for line in (folder / "stacks").read_text().splitlines():
                stack, _, count = line.rpartition(" ")
                samples[_kind(stack)] += int(count)
            shares = [100 * samples[kind] / samples.total() for kind in ("kernels", "chunk I/O", "other")]
            verdict = judged("70 %", shares[2] <= 30)
            rows.append([f"`{method}`", *(f"{share:.0f} %" for share in (*shares, 100 - shares[2])), verdict])
    return table(["method", "kernels", "chunk I/O", "the rest", "kernels and I/O", "target"], rows)
