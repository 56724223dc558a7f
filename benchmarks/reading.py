"""Whether the time and memory of reading a table are linear in its rows."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import table

_ROWS = (100_000, 1_000_000)
_NAMES = ["x", "y", "z", "porosity", "sw"]
_HEADERS = {
    "CSV": ",".join(_NAMES),
    "Geo-EAS": "\n".join(["Synthetic", "5", *_NAMES]),
    "Petrel": "\n".join(["BEGIN HEADER", *_NAMES, "END HEADER"]),
    "LAS": "\n".join(["~V", "VERS. 2.0:", "WRAP. NO:", "~C", *(f"{name}.:" for name in _NAMES), "~A"]),
}
# A process of its own, since peak memory never falls. Unlike ru_maxrss, VmHWM is not inherited.
_READ = """
import re, sys, time, lasio, pyarrow.parquet, geodask.io.tables.reading as tables
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e3
before, start = peak(), time.perf_counter()
rows = len(tables.read_table(sys.argv[1]))
print(rows, time.perf_counter() - start, peak() - before)
"""


def _write(path: Path, kind: str, values: np.ndarray) -> None:
    if kind in _HEADERS:
        np.savetxt(path, values, "%.4f", "," if kind == "CSV" else " ", header=_HEADERS[kind], comments="")
    else:
        pd.DataFrame(values.round(4), columns=_NAMES).to_parquet(path)


def measure() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind in (*_HEADERS, "Parquet"):
            path, figures = Path(folder) / f"table.{kind.lower()}", []
            for count in _ROWS:
                _write(path, kind, np.random.default_rng(0).uniform(0, 5000, (count, 5)))
                found, *measured = map(float, subprocess.check_output([sys.executable, "-c", _READ, path]).split())
                if found != count:
                    raise SystemExit(f"{kind}: read {found} rows of {count}.")
                figures.append(measured)
            growth = np.divide(*figures[::-1])
            rows.append([kind, *(f"{s:.2f} s, {mb:.0f} MB" for s, mb in figures), "{:.1f}×, {:.1f}×".format(*growth)])
    return table(["format", "100,000 rows", "1,000,000 rows", "growth (linear: 10×)"], rows)
