"""The compiled loops of sequential Gaussian simulation. `sgs.py` shows how they fit together.

Arrays of a lattice run z, y, x; indices and offsets run x, y, z.
"""

from typing import Any, NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, empty_rows, inlined, kernel, load, prefetch, splat, store, write_lanes
from geodask.numerics.neighbours import STACK_SIZE, Tree, find_nearest
from geodask.numerics.noise import mix64, row_key, uniform, uniform_to_normal
from geodask.simulation.multigrid import Lattice

_TOGETHER = 4
_ROWS_AHEAD = 8  # of a usual neighbourhood. The processor does not foresee the loads from there


class Neighbourhoods(NamedTuple):
    """Which known values each new cell of a window is drawn from.

    A pattern is one arrangement of neighbours about a cell: first samples, then simulated cells.
    """

    patterns: Array  # of each cell; −1 where a coarser lattice holds it
    starts: Array  # of each pattern in `jumps` and `offsets`
    sample_counts: Array  # of each pattern
    jumps: Array  # from a cell to its neighbour in the flat window
    samples: Array  # the rows of each cell's samples, cell after cell


@inlined
def _is_new(axis: int, x: int, y: int, z: int) -> bool:
    return axis < 0 or (x if axis == 0 else y if axis == 1 else z) & 1 == 1


@inlined
def _is_recent(jump: int) -> bool:
    """Tell whether it may lead to another of the new cells that are drawn together, which are up to two apart."""
    return -2 * _TOGETHER < jump < 0


@inlined
def _fingerprint(dx: int, dy: int, dz: int) -> Any:
    return mix64(row_key(np.uint64(1), dy, dz) + np.uint64(dx))


@kernel
def find_neighbourhoods(
    lattice: Lattice,
    start: Array,
    holds_sample: Array,
    cells: Array,
    tree: Tree,
    metric: Array,
    most_samples: int,
) -> tuple[Neighbourhoods, Array]:
    """The nearest known values for each new cell of a window, and each pattern's offsets in grid cells.

    `cells` are the samples' grid cells, and `tree` holds them in the search metric.
    """
    nz, ny, nx = holds_sample.shape
    most, axis, table, strides = lattice.neighbours, lattice.refined_axis, lattice.offsets, lattice.strides
    table_jumps = (table[:, 2] * ny + table[:, 1]) * nx + table[:, 0]
    table_prints = np.empty(len(table), dtype=np.uint64)
    is_known = np.empty(len(table), dtype=np.bool_)
    for i in range(len(table)):
        dx, dy, dz = table[i, 0], table[i, 1], table[i, 2]
        table_prints[i] = _fingerprint(dx * strides[0], dy * strides[1], dz * strides[2])
        is_earlier = dz < 0 or (dz == 0 and (dy < 0 or (dy == 0 and dx < 0)))
        is_known[i] = is_earlier or _is_new(axis, dx, dy, dz)  # an odd step leads to the coarser lattice
    candidates = np.flatnonzero(is_known)

    # Room for the worst case; pages that are never touched cost nothing.
    room = holds_sample.size * 2 // 3 + ny * nz + nx * max(ny, nz) + 1
    room = min(room, holds_sample.size)
    patterns = np.full((nz, ny, nx), -1, dtype=np.int32)
    starts, sample_counts = np.zeros(room + 1, dtype=np.int64), np.empty(room, dtype=np.int32)
    offsets, jumps = np.empty((room * most, 3), dtype=np.int32), np.empty(room * most, dtype=np.int32)
    samples = np.empty(room * most_samples, dtype=np.int32)
    seen_prints, seen = np.empty(room, dtype=np.uint64), np.zeros(2 * room + 1, dtype=np.int32)
    chosen, stack = np.empty(most, dtype=np.int64), np.empty(STACK_SIZE, dtype=np.int64)
    near, near_distances = np.empty(most_samples, dtype=np.int64), np.empty(most_samples)
    pattern_count = sample_total = 0
    taken = holds_sample.ravel()

    for flat in range(holds_sample.size):
        x, y, z = flat % nx, flat // nx % ny, flat // (nx * ny)
        if not _is_new(axis, x + start[0], y + start[1], z + start[2]):
            continue
        count = 0
        for candidate in candidates:
            i = int(candidate)
            if count == most:
                break
            inside = 0 <= x + table[i, 0] < nx and 0 <= y + table[i, 1] < ny and 0 <= z + table[i, 2] < nz
            if inside and not taken[flat + table_jumps[i]]:
                chosen[count] = i
                count += 1

        gx, gy, gz = (x + start[0]) * strides[0], (y + start[1]) * strides[1], (z + start[2]) * strides[2]
        found = 0
        if most_samples:
            found = find_nearest(
                tree,
                metric[0, 0] * gx + metric[0, 1] * gy + metric[0, 2] * gz,
                metric[1, 1] * gy + metric[1, 2] * gz,
                metric[2, 2] * gz,
                lattice.distances[chosen[most - 1]] if count == most else np.inf,
                near,
                near_distances,
                stack,
            )
        if taken[flat]:
            count, found = 0, 1
        while count + found > most:
            if count and lattice.distances[chosen[count - 1]] >= near_distances[found - 1] - 1e-6:
                count -= 1
            else:
                found -= 1

        fingerprint = np.uint64(0)
        for i in range(found):
            row = near[i]
            fingerprint = mix64(fingerprint + _fingerprint(cells[row, 0] - gx, cells[row, 1] - gy, cells[row, 2] - gz))
            samples[sample_total + i] = row
        sample_total += found
        for i in range(count):
            fingerprint += table_prints[chosen[i]]
        slot = np.int64(fingerprint % np.uint64(len(seen)))
        while seen[slot] and seen_prints[seen[slot] - 1] != fingerprint:
            slot = (slot + 1) % len(seen)
        if not seen[slot]:
            place = starts[pattern_count]
            for i in range(found):
                row = near[i]
                offsets[place, 0], offsets[place, 1] = cells[row, 0] - gx, cells[row, 1] - gy
                offsets[place, 2], jumps[place] = cells[row, 2] - gz, 0
                place += 1
            # The cells just drawn come last, so that the rest of the sum need not wait for them.
            for recent in range(2):
                for i in range(count - 1, -1, -1):
                    if _is_recent(table_jumps[chosen[i]]) == recent:
                        for k in range(3):
                            offsets[place, k] = table[chosen[i], k] * strides[k]
                        jumps[place] = table_jumps[chosen[i]]
                        place += 1
            seen_prints[pattern_count], sample_counts[pattern_count] = fingerprint, found
            pattern_count += 1
            starts[pattern_count], seen[slot] = place, pattern_count
        patterns[z, y, x] = seen[slot] - 1

    end = starts[pattern_count]
    kept = starts[: pattern_count + 1].copy(), sample_counts[:pattern_count].copy(), jumps[:end].copy()
    return Neighbourhoods(patterns, kept[0], kept[1], kept[2], samples[:sample_total].copy()), offsets[:end]


@kernel
def _fill_noise(out: Array, low: Array, high: Array, places: Array) -> None:
    for i in range(len(out)):
        out[i] = uniform(low[i], high[i], places[i])
    uniform_to_normal(out)


@kernel
def replay(
    values: Array,
    near: Neighbourhoods,
    weights: Array,
    deviations: Array,
    scores: Array,
    keys: Array,
    start: Array,
    strides: Array,
) -> None:
    """Draw each new cell of `values` (z, y, x, LANES): its kriging mean plus deviation × noise."""
    nz, ny, nx = near.patterns.shape
    low, high = empty_rows(nx, np.uint32), empty_rows(nx, np.uint32)
    places, noise = empty_rows(nx, np.uint32), empty_rows(nx, np.float32)
    columns, jumps = np.empty(nx, dtype=np.int64), near.jumps
    lead = _ROWS_AHEAD * nx
    sample, one, two, three, four = np.uint64(0), np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for z in range(nz):
        for y in range(ny):
            count = 0
            for x in range(nx):
                columns[count] = x
                count += near.patterns[z, y, x] >= 0
            if not count:
                continue
            for lane in range(LANES):
                key = row_key(keys[lane], (start[1] + y) * strides[1], (start[2] + z) * strides[2])
                low[0, lane], high[0, lane] = np.uint32(key), np.uint32(key >> np.uint64(32))
            for i in range(count):
                store(low, i, load(low, 0))
                store(high, i, load(high, 0))
                store(places, i, splat(np.uint32((start[0] + columns[i]) * strides[0])))
            _fill_noise(noise[:count].reshape(-1), low.reshape(-1), high.reshape(-1), places.reshape(-1))

            i, row = 0, (z * ny + y) * nx
            while i < count:
                cell, pattern = row + columns[i], near.patterns[z, y, columns[i]]
                # Unsigned indices spare the inner loops the test for Python's negative ones.
                first, last = np.uint64(near.starts[pattern]), np.uint64(near.starts[pattern + 1])
                middle, alike = first + np.uint64(near.sample_counts[pattern]), 1
                while alike < _TOGETHER and i + alike < count and near.patterns[z, y, columns[i + alike]] == pattern:
                    alike += 1
                recent = last
                while recent > middle and _is_recent(jumps[recent - one]):
                    recent -= one
                a = b = c = d = splat(np.float32(0))
                if alike == _TOGETHER and middle == first:
                    # Cells of one pattern share the loads of its weights and jumps.
                    step = columns[i + 1] - columns[i]
                    for k in range(middle, recent):
                        at, weight = cell + jumps[k], weights[k]
                        a, b = a + load(values, at) * weight, b + load(values, at + step) * weight
                        c, d = c + load(values, at + 2 * step) * weight, d + load(values, at + 3 * step) * weight
                else:
                    for k in range(first, middle):
                        a = a + load(scores, near.samples[sample]) * weights[k]
                        sample += one
                    # Four sums run side by side, so that none waits for its last term.
                    while middle + three < recent:
                        a = a + load(values, cell + jumps[middle]) * weights[middle]
                        b = b + load(values, cell + jumps[middle + one]) * weights[middle + one]
                        c = c + load(values, cell + jumps[middle + two]) * weights[middle + two]
                        d = d + load(values, cell + jumps[middle + three]) * weights[middle + three]
                        middle += four
                    a, alike, recent = (a + b) + (c + d), 1, middle
                for _ in range(alike):
                    cell, value = row + columns[i], a + load(noise, i) * deviations[pattern]
                    for k in range(recent, last):
                        value = value + load(values, cell + jumps[k]) * weights[k]
                    store(values, cell, value)
                    prefetch(values, cell + lead)
                    prefetch(values, cell + lead + 1)
                    a, b, c, i = b, c, d, i + 1


@kernel
def lanes_to_fields(values: Array, corner: Array, fields: Array) -> None:
    """Copy the box at `corner` of `values` (z, y, x, LANES) into `fields` (LANES, z, y, x)."""
    (_, nz, ny, nx), by_cell = fields.shape, fields.reshape(LANES, -1)
    rows = values.reshape(-1, LANES)
    for z in range(nz):
        for y in range(ny):
            first = ((corner[2] + z) * values.shape[1] + corner[1] + y) * values.shape[2] + corner[0]
            write_lanes(rows, first, np.intp(1), nx, by_cell, (z * ny + y) * nx, np.bool_(False))
