"""Each kernel beside the least that its memory traffic, its FFTs or its arithmetic take on this machine."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from benchmarks.harness import Workload, table, timed, w1, w2
from geodask.kriging.systems import SIMPLE, kriging_weights, pack_model
from geodask.model.transforms import fit_normal_scores
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import fill_normal, realization_keys
from geodask.numerics.statistics import cell_statistics
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.sgs import SequentialGaussian
from geodask.simulation.spectral import Spectral
from geodask.store.location import Location
from geodask.store.writing import create_array, open_array

_NEIGHBOURS = 24
_RANDOM = np.random.default_rng(0)


class _Kernel(NamedTuple):
    name: str
    nanoseconds: float
    floor: float
    floor_is: str

    def row(self) -> list[str]:
        time = f"{self.nanoseconds:.3g} ns" if self.nanoseconds < 100 else f"{self.nanoseconds:,.0f} ns"
        return [self.name, time, f"{self.floor:.3g} ns", self.floor_is, f"{self.nanoseconds / self.floor:.1f}×"]


def _nanoseconds(work: Callable[[], object], count: float) -> float:
    work()
    return 1e9 * timed(work, 7)[0] / count


def _multiply_add(dtype: type) -> float:
    """Time a multiply-add, as BLAS does one in a large matrix product."""
    matrix: Array = np.ones((1024, 1024), dtype=dtype)
    return _nanoseconds(lambda: matrix @ matrix, 1024**3)


def _draw(method: Method, work: Workload) -> float:
    plan, batch = method.prepare(work.grid.box), Batch(realization_keys(0, 0), np.zeros((len(work.coords), LANES)))
    return _nanoseconds(lambda: method.draw(plan, batch), LANES * work.grid.size)


def _simulations(name: str, work: Workload, one_pass: float) -> list[_Kernel]:
    cells = work.grid.locate(work.coords)
    sequential = SequentialGaussian(Problem(work.grid, work.model, cells, neighbours=_NEIGHBOURS))
    spectral = Spectral(Problem(work.grid, work.model, cells))
    waves = np.ones(spectral.field.short.shape, dtype=np.complex64).squeeze()  # type: ignore[union-attr]
    transform = _nanoseconds(lambda: fft.fftn(waves), 2 * work.grid.size)
    least = _NEIGHBOURS * _multiply_add(np.float32) + one_pass
    return [
        _Kernel(f"`sgs` draw, {name}", _draw(sequential, work), least, "24 multiply-adds and a pass over memory"),
        _Kernel(f"`spectral` draw, {name}", _draw(spectral, work), transform, "half a complex FFT of the padded grid"),
    ]


def _weights() -> _Kernel:
    work, systems = w1(), 20_000
    offsets = _RANDOM.integers(-60, 60, (systems * _NEIGHBOURS, 3), dtype=np.int32)
    model, starts = pack_model(work.model, work.grid.steps), _NEIGHBOURS * np.arange(systems + 1)
    ours = _nanoseconds(lambda: kriging_weights(model, offsets, starts, SIMPLE), systems)
    arithmetic = (_NEIGHBOURS**3 / 6 + _NEIGHBOURS**2) * _multiply_add(np.float64)
    return _Kernel("a kriging system of 24", ours, arithmetic, "the multiply-adds of Cholesky and two substitutions")


def _writing(values: Array) -> _Kernel:
    block = values[: LANES * 1024 * 1024].reshape(LANES, 1024, 1024)
    with tempfile.TemporaryDirectory() as folder:
        location = Location.of(f"{folder}/a")
        create_array(location, "ryx", block.shape, (LANES, 256, 256), np.float32, {})
        array = open_array(location)
        plain = _nanoseconds(lambda: block.tofile(Path(folder) / "plain"), block.size)
        chunked = _nanoseconds(lambda: array.__setitem__(..., block), block.size)
    return _Kernel("writing chunks", chunked, plain, "one plain file")


def measure() -> str:
    values = _RANDOM.standard_normal(2**26, dtype=np.float32)
    one_pass = _nanoseconds(lambda: np.negative(values, out=values), values.size)
    ensemble, scratch = values[:10_000_000].reshape(1000, -1), np.empty((1, 2**16, 2**10), dtype=np.float32)
    transform = fit_normal_scores(np.sort(_RANDOM.normal(size=200)), np.ones(200), np.arange(200))[0]
    statistics = _nanoseconds(lambda: cell_statistics(ensemble, [0.1, 0.5, 0.9], []), ensemble.size)
    sorting = _nanoseconds(lambda: np.sort(ensemble.reshape(-1, 1000)), ensemble.size)
    noise = _nanoseconds(lambda: fill_normal(scratch, np.uint64(1), (0, 0, 0)), scratch.size)
    backward = _nanoseconds(lambda: transform.backward_in_place(scratch), scratch.size)
    kernels = [
        *_simulations("W1", w1(), one_pass),
        *_simulations("W2", w2(), one_pass),
        _weights(),
        _Kernel("noise", noise, one_pass, "a pass over memory"),
        _Kernel("back-transform", backward, one_pass, "a pass over memory"),
        _Kernel("maps of 1,000 realizations", statistics, sorting, "sorting each cell's values"),
        _writing(values),
    ]
    return table(["kernel", "time", "floor", "which is", "ratio"], [kernel.row() for kernel in kernels])
