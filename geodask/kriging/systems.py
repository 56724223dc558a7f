"""Many small kriging systems, solved sixteen at a time with one system in each vector lane."""

from typing import Any, NamedTuple

import numpy as np

from geodask.model.variogram import Exponential, Gaussian, Spherical, Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import (
    LANES,
    bare_kernel,
    empty_rows,
    inlined,
    is_greater,
    kernel,
    load,
    maximum,
    minimum,
    splat,
    square_root,
    store,
)

MOST_NEIGHBOURS = 512
SIMPLE = 2**30
_SPHERICAL, _EXPONENTIAL, _GAUSSIAN, _TABULATED = range(4)
_TABLE_STEPS, _LONGEST_TABLE = 2**16, 1000.0
_KINDS = {Spherical: _SPHERICAL, Exponential: _EXPONENTIAL, Gaussian: _GAUSSIAN}
# A neighbour that the earlier ones explain to this share of the sill adds nothing, and is left out.
_SMALLEST_PIVOT = 1e-11


class PackedModel(NamedTuple):
    """A variogram model as arrays that kernels can read."""

    sill: float
    nugget: float
    kinds: Array
    sills: Array
    reductions: Array  # (structure, 3, 3)
    tables: Array  # (structure, step): the correlation of the other kinds, by even steps in √distance
    table_steps: Array


def pack_model(model: Variogram, steps: Array) -> PackedModel:
    """`steps` are the lengths along x, y and z of one unit of the offsets that kernels will pass."""
    kinds = [_KINDS.get(type(structure), _TABULATED) for structure in model.structures]
    table_steps = np.sqrt([min(s.support, _LONGEST_TABLE) for s in model.structures]) / _TABLE_STEPS
    tables = np.zeros((len(kinds), _TABLE_STEPS + 4 if _TABULATED in kinds else 0))
    for number in np.flatnonzero(np.equal(kinds, _TABULATED)):
        tables[number] = model.structures[number].correlation(
            (np.arange(-1, _TABLE_STEPS + 3) * table_steps[number]) ** 2
        )
    return PackedModel(
        model.sill,
        float(model.nugget),
        np.array(kinds, dtype=np.int64),
        np.array([structure.sill for structure in model.structures], dtype=np.float64),
        np.array([structure.reduction * steps for structure in model.structures]).reshape(-1, 3, 3),
        tables,
        table_steps,
    )


@inlined
def _decay(x: Any) -> Any:
    """exp(−x) to 1e-13: a Taylor series of the 256th root, squared eight times."""
    t = minimum(x, 40.0) * (-1 / 256)
    high = (((t * (1 / 40320) + 1 / 5040) * t + 1 / 720) * t + 1 / 120) * t + 1 / 24
    root = (((high * t + 1 / 6) * t + 0.5) * t + 1.0) * t + 1.0
    for _ in range(8):
        root = root * root
    return root


@inlined
def _correlation(kind: int, squared: Any) -> Any:
    if kind == _GAUSSIAN:
        return _decay(squared * 3.0)
    distance = square_root(squared)
    if kind == _EXPONENTIAL:
        return _decay(distance * 3.0)
    capped = minimum(distance, 1.0)
    return 1.0 - capped * (1.5 - capped * capped * 0.5)


@inlined
def _look_up(table: Array, step: float, lanes: Array) -> None:
    """Turn squared distances into correlations in place, by a cubic through four entries."""
    for lane in range(LANES):
        place = min(np.sqrt(np.sqrt(lanes[lane])) / step, len(table) - 4.0)
        first, t = int(place), place - int(place)
        outer = (table[first + 3] * (t + 1) - table[first] * (t - 2)) * t * (t - 1) / 6
        lanes[lane] = outer + (table[first + 1] * (t - 1) - table[first + 2] * t) * (t + 1) * (t - 2) / 2


@kernel
def fill_covariances(model: PackedModel, points: Array, used: Array, matrix: Array) -> None:
    """The packed lower triangle of the covariances among `points`, which is (n, 3, LANES).

    `used` (n, LANES) is 0 where a lane has fewer points than n; such a row is cut loose from the rest.
    """
    count = len(points)
    reduced, spare = empty_rows(3 * count, np.float64), np.empty(LANES)
    for entry in range(0 if len(model.kinds) else count * (count + 1) // 2):
        store(matrix, entry, splat(0.0))
    for structure in range(len(model.kinds)):
        kind, turn = model.kinds[structure], model.reductions[structure]
        for i in range(count):
            x, y, z = load(points, 3 * i), load(points, 3 * i + 1), load(points, 3 * i + 2)
            for axis in range(3):
                store(reduced, 3 * i + axis, x * turn[axis, 0] + y * turn[axis, 1] + z * turn[axis, 2])
        for i in range(count):
            row, sill = i * (i + 1) // 2, load(used, i) * model.sills[structure]
            for j in range(i):
                dx = load(reduced, 3 * i) - load(reduced, 3 * j)
                dy = load(reduced, 3 * i + 1) - load(reduced, 3 * j + 1)
                dz = load(reduced, 3 * i + 2) - load(reduced, 3 * j + 2)
                if kind == _TABULATED:
                    store(spare, 0, dx * dx + dy * dy + dz * dz)
                    _look_up(model.tables[structure], model.table_steps[structure], spare)
                    correlation = load(spare, 0)
                else:
                    correlation = _correlation(kind, dx * dx + dy * dy + dz * dz)
                earlier = load(matrix, row + j) if structure else splat(0.0)
                store(matrix, row + j, earlier + sill * load(used, j) * correlation)
    for i in range(count):
        store(matrix, i * (i + 3) // 2, splat(model.sill))


@inlined
def _row(i: int) -> int:
    return i * (i + 1) // 2


@bare_kernel
def factor(matrix: Array, count: int, sill: float) -> None:
    """Cholesky's factor in place, with the inverse of each pivot on the diagonal.

    The last point is the target: its diagonal entry is left as the simple kriging variance.
    """
    last = count - 1
    for first in range(0, count, 4):
        for i in range(first, min(first + 4, count)):
            _factor_near_diagonal(matrix, i, first, last, _SMALLEST_PIVOT * sill)
        # Two rows and four columns at a time share their loads. Past the end, the last row is done again.
        p, q, r, s = _row(first), _row(first + 1), _row(first + 2), _row(first + 3)
        for i in range(first + 4, count, 2):
            upper, lower = _row(i), _row(min(i + 1, last))
            a, b, c, d = _four(matrix, upper + first)
            e, f, g, h = _four(matrix, lower + first)
            for k in range(first):
                above, below, shared = load(matrix, upper + k), load(matrix, lower + k), load(matrix, p + k)
                a, e, shared = a - above * shared, e - below * shared, load(matrix, q + k)
                b, f, shared = b - above * shared, f - below * shared, load(matrix, r + k)
                c, g, shared = c - above * shared, g - below * shared, load(matrix, s + k)
                d, h = d - above * shared, h - below * shared
            _finish_four(matrix, upper, first, a, b, c, d)
            _finish_four(matrix, lower, first, e, f, g, h)


@inlined
def _four(matrix: Array, at: int) -> tuple[Any, Any, Any, Any]:
    return load(matrix, at), load(matrix, at + 1), load(matrix, at + 2), load(matrix, at + 3)


@inlined
def _factor_near_diagonal(matrix: Array, i: int, first: int, last: int, floor: float) -> None:
    """Give row `i` its columns from `first` to the diagonal."""
    row = _row(i)
    for j in range(first, i + 1):
        pivot_row, entry = _row(j), load(matrix, row + j)
        for k in range(j):
            entry = entry - load(matrix, row + k) * load(matrix, pivot_row + k)
        if j < i:
            entry = entry * load(matrix, pivot_row + j)
        elif i < last:
            entry = is_greater(entry, floor) / square_root(maximum(entry, floor))
        else:
            entry = maximum(entry, 0.0)
        store(matrix, row + j, entry)


@inlined
def _finish_four(matrix: Array, row: int, first: int, a: Any, b: Any, c: Any, d: Any) -> None:
    """Store a row's four columns from `first` on, from which the earlier columns have been taken."""
    q, r, s = _row(first + 1) + first, _row(first + 2) + first, _row(first + 3) + first
    a = a * load(matrix, _row(first) + first)
    b = (b - a * load(matrix, q)) * load(matrix, q + 1)
    c = (c - a * load(matrix, r) - b * load(matrix, r + 1)) * load(matrix, r + 2)
    d = (d - a * load(matrix, s) - b * load(matrix, s + 1) - c * load(matrix, s + 2)) * load(matrix, s + 3)
    for offset, entry in enumerate((a, b, c, d)):
        store(matrix, row + first + offset, entry)


@kernel
def forward_substitute(matrix: Array, count: int, vector: Array) -> None:
    for i in range(count):
        row, entry = i * (i + 1) // 2, load(vector, i)
        for j in range(i):
            entry = entry - load(matrix, row + j) * load(vector, j)
        store(vector, i, entry * load(matrix, row + i))


@kernel
def back_substitute(matrix: Array, count: int, vector: Array) -> None:
    """Solve Lᵀw = `vector` in place, for the first `count` rows of a factor."""
    for i in range(count - 1, -1, -1):
        row = i * (i + 1) // 2
        weight = load(vector, i) * load(matrix, row + i)
        store(vector, i, weight)
        for j in range(i):
            store(vector, j, load(vector, j) - weight * load(matrix, row + j))


@kernel
def _make_ordinary(matrix: Array, target: Array, ones: Array, chosen: Array) -> None:
    size = len(ones)
    forward_substitute(matrix, size, ones)
    for lane in range(len(chosen)):
        lack, length = 1.0, 0.0
        for i in range(size if chosen[lane] else 0):
            lack, length = lack - ones[i, lane] * target[i, lane], length + ones[i, lane] ** 2
        for i in range(size if length else 0):
            target[i, lane] += lack / length * ones[i, lane]
        target[size, lane] += lack * lack / length if length else 0.0


@kernel
def kriging_weights(
    model: PackedModel, offsets: Array, starts: Array, fewest_for_ordinary: int = SIMPLE
) -> tuple[Array, Array]:
    """The weight of every neighbour and the kriging variance of every system.

    System s has the neighbours `offsets[starts[s]:starts[s + 1]]`, as (x, y, z) from its target.
    With `fewest_for_ordinary` neighbours or more, the weights sum to 1; SIMPLE is never reached.
    """
    systems = len(starts) - 1
    sizes = starts[1:] - starts[:-1]
    largest = sizes.max() + 1 if systems else 1
    weights, variances = np.empty(len(offsets)), np.empty(systems)
    points, used = np.empty((largest, 3, LANES)), empty_rows(largest, np.float64)
    matrix = empty_rows(_row(largest), np.float64)
    for first in range(0, systems, LANES):
        lanes = min(LANES, systems - first)
        size = sizes[first : first + lanes].max()
        points[: size + 1] = 0.0
        used[:size] = 0.0
        used[size] = 1.0
        for lane in range(lanes):
            for i in range(sizes[first + lane]):
                used[i, lane] = 1.0
                for axis in range(3):
                    points[i, axis, lane] = offsets[starts[first + lane] + i, axis]
        fill_covariances(model, points[: size + 1], used, matrix)
        factor(matrix, size + 1, model.sill)
        target = matrix[size * (size + 1) // 2 :]
        if size >= fewest_for_ordinary:
            _make_ordinary(matrix, target, used[:size], sizes[first : first + lanes] >= fewest_for_ordinary)
        back_substitute(matrix, size, target)
        for lane in range(lanes):
            variances[first + lane] = target[size, lane]
            for i in range(sizes[first + lane]):
                weights[starts[first + lane] + i] = target[i, lane]
    return weights, variances
