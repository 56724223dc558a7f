"""The spectral method with 200,000 sampled cells: the spread of two means, against their exact values."""

import time

import numpy as np
import xarray as xr
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator, cg

import geodask as gd
from benchmarks.harness import columns, judged, table
from geodask.numerics.arrays import Array

SAMPLES, SAMPLED, REALIZATIONS = 200_000, (500, 500), 3200
GRID, MODEL = gd.Grid((600, 500), (0, 0), (1, 1)), gd.Variogram(0.05, [gd.Spherical(0.95, 64)])
PARTS = {"the whole grid": slice(None), "the part that has the samples": slice(SAMPLED[0])}
_LAGS = np.arange(-64.0, 65)
_COVARIANCES = MODEL.covariance(np.stack(np.meshgrid(_LAGS, _LAGS), axis=-1))


def _exact_deviation(cells: Array, part: slice) -> float:
    """Use SciPy's own convolution and solver, with no preconditioner."""
    places, shares = tuple(cells.T[::-1]), np.zeros(GRID.shape[::-1])
    shares[:, part] = 1 / shares[:, part].size

    def times_covariance(weights: Array) -> Array:
        source = np.zeros(shares.shape)
        source[places] = weights
        return fftconvolve(source, _COVARIANCES, "same")[places]

    to_part = fftconvolve(shares, _COVARIANCES, "same")
    weights, failure = cg(LinearOperator((SAMPLES, SAMPLES), times_covariance), to_part[places], rtol=1e-9)
    if failure:
        raise SystemExit("The exact system did not converge.")
    return float(np.sqrt(np.sum(shares * to_part) - weights @ to_part[places]))


def measure() -> str:
    cells = columns(SAMPLED, SAMPLES)
    values = gd.simulate(GRID, MODEL, seed=1).values[0][tuple(cells.T[::-1])]
    start = time.perf_counter()
    fields = gd.simulate(GRID, MODEL, cells, values, realizations=REALIZATIONS, seed=2, transform="none", mean=0)
    means = xr.concat([fields[..., part].astype(float).mean(["x", "y"]) for part in PARTS.values()], "part").values
    each, rows = (time.perf_counter() - start) / REALIZATIONS, []
    for (name, part), found in zip(PARTS.items(), means, strict=True):
        ratio = found.std(ddof=1) / _exact_deviation(cells, part)
        verdict = judged("within 3 %", abs(ratio - 1) <= 0.03)
        rows.append([name, f"{ratio:.3f} ± {(2 * REALIZATIONS) ** -0.5:.3f}", verdict, f"{1000 * each:.0f} ms"])
    return table(["the mean of", "its spread over the exact one", "target", "a realization, on two cores"], rows)
