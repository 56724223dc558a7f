"""The calibration study again, with the variogram fitted to each trial's own samples."""

from benchmarks import calibration

FITTED = {"model": "auto", "histogram_uncertainty": "spatial_bootstrap"}


def measure() -> str:
    return calibration.measure({"auto": FITTED, "auto, 5 models": FITTED | {"variogram_uncertainty": 5}}, trials=200)
