"""CPU time of the conditional finite domain: its penalty map, and 100 translations × 100 draws."""

import tempfile
import time
from pathlib import Path

import numpy as np

import geodask as gd
from benchmarks.harness import judged, reference_data, table

STUDY = """
[data]
path = "data.csv"
[variables.value]
variogram = {{ nugget = 0.2, structures = [{{ model = "spherical", sill = 0.8, range = 10 }}] }}
mean_uncertainty = {{ methods = ["cfd"], draws = 10000, cfd = {{ extent = {extent}, step = {step} }} }}
"""


def cpu_seconds(samples: np.ndarray, extent: float) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "data.csv", samples, delimiter=",", header="x,y,value", comments="")
        (folder / "study.toml").write_text(STUDY.format(extent=extent, step=extent / 100))
        start = time.process_time()
        gd.run(folder / "study.toml", folder / "run.zarr")
        return time.process_time() - start


def measure() -> str:
    cluster = gd.read_table(reference_data() / "gslib/data/cluster.dat").to_numpy()[:, :3]
    cpu_seconds(cluster[:20], 10)
    synthetic = np.random.default_rng(0).uniform(0, 200, (2000, 3))
    few, many = cpu_seconds(cluster, 10), cpu_seconds(synthetic, 10)
    rows = [
        ["cluster.dat, 140 samples", f"{few:.1f} s", judged("3 s", few <= 3)],
        ["2,000 synthetic samples", f"{many:.0f} s", ""],
    ]
    return table(["data", "CPU", "target"], rows)
