"""What the benchmarks share: the workloads, timing, and tables."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import geodask as gd
from geodask.numerics.arrays import Array


class Workload(NamedTuple):
    grid: gd.Grid
    model: gd.Variogram
    coords: Array
    values: Array


def _sampled(grid: gd.Grid, model: gd.Variogram, cells: Array) -> Workload:
    """Synthetic lognormal samples at cell centres, drawn from the model itself."""
    coords = cells * grid.spacing + grid.origin
    noise = np.random.default_rng(1).normal(size=len(coords))
    return Workload(
        grid, model, coords, np.exp(0.5 * np.linalg.cholesky(model.covariance_matrix(coords, coords)) @ noise)
    )


def columns(shape: Sequence[int], count: int) -> Array:
    chosen = np.random.default_rng(0).choice(shape[0] * shape[1], count, replace=False)
    return np.column_stack([chosen % shape[0], chosen // shape[0]])


def vertical_wells(shape: Sequence[int], count: int) -> Array:
    return np.array([(x, y, z) for x, y in columns(shape, count) for z in range(shape[2])])


def w1(shape: Sequence[int] = (500, 500), samples: int = 200) -> Workload:
    grid = gd.Grid(shape, (0.5, 0.5), (1, 1))
    return _sampled(grid, gd.Variogram(0.05, [gd.Spherical(0.95, 64)]), columns(shape, samples))


def w2(shape: Sequence[int] = (100, 100, 50)) -> Workload:
    grid = gd.Grid(shape, (0.5, 0.5, 0.5), (1, 1, 1))
    return _sampled(grid, gd.Variogram(0.05, [gd.Spherical(0.95, (40, 20, 5), (30,))]), vertical_wells(shape, 40))


def reference_data() -> Path:
    if not Path(folder := os.environ.get("GEODASK_REFERENCE_DATA", "")).joinpath("gslib").is_dir():
        raise SystemExit("Set GEODASK_REFERENCE_DATA to the folder of reference data.")
    return Path(folder).resolve()


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The best time of a few and the result. Long calls are not repeated."""
    best, result = np.inf, None
    for _ in range(repeats):
        result, start = None, time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
        if best > 15:
            break
    return best, result


def neighbour_semivariance(fields: Array, lag: int = 1) -> float:
    """Give γ along the last axis, in the first few realizations."""
    return float(np.mean((fields[:16, ..., lag:] - fields[:16, ..., :-lag]) ** 2) / 2)


def require_alike(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """A ratio of times means nothing unless both sides computed the same thing."""
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        raise SystemExit(f"{what} differs: {ours:.5g} here and {theirs:.5g} for the peer.")


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


RACE = ("case", "geodask", "peer", "ratio", "target")


def _seconds(value: float) -> str:
    return f"{value:.3g} s"


def race(case: str, ours: float, peers: dict[str, float], target: float) -> list[str]:
    """A row of a `RACE` table, against the fastest peer."""
    times = ", ".join(
        f"{name} {_seconds(seconds)}" for name, seconds in sorted(peers.items(), key=lambda peer: peer[1])
    )
    ratio = min(peers.values()) / ours
    return [case, _seconds(ours), times, f"{ratio:.1f}×", judged(f"{target:g}×", ratio >= target)]


def judged(cell: str, is_met: bool) -> str:
    """Mark a table's cell if its target was missed."""
    return cell if is_met else f"{cell} **missed**"


def interval_score(low: Array, high: Array, truth: Array | float) -> Array:
    """Give the width of P90–P10 plus ten times any miss, over the truth (Gneiting and Raftery, 2007)."""
    miss = np.maximum(np.maximum(low - truth, truth - high), 0)
    return (high - low + 10 * miss) / np.abs(truth)


def holds(low: Array, high: Array, truth: Array | float) -> Array:
    return (low <= truth) & (truth <= high)
