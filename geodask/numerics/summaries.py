"""A summary of each cell's values that can be merged, for ensembles that are not stored.

Sums and counts give the mean, the standard deviation and the chances of exceeding exactly. Quantiles come
from a histogram whose bins are laid between the cell's own values in a pilot batch, so they are fine
where its distribution is dense. Every part of an ensemble uses the same pilot, so counts simply add.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, kernel

_SPLITS = 4  # bins between two neighbouring pilot values
_TAIL_BINS = 10
BINS = (LANES - 1) * _SPLITS + 2 * _TAIL_BINS
BYTES_FOR_A_CELL = 4 * LANES + 2 * BINS + 24


class Summary(NamedTuple):
    """Every array has the cells as its first axis."""

    pilot: Array  # sorted
    counts: Array
    sums: Array  # of the differences from the pilot's median, and of their squares
    extremes: Array
    exceeding: Array

    def take(self, cells: Array) -> "Summary":
        return Summary(*(array[cells] for array in self))


def start_summary(pilot: Array, thresholds: Sequence[float]) -> Summary:
    """An empty summary, for up to 65,535 realizations, from a batch (LANES, cell)."""
    cells = pilot.shape[1]
    return Summary(
        np.sort(np.nan_to_num(np.ascontiguousarray(pilot.T)), axis=1),
        np.zeros((cells, BINS), dtype=np.uint16),
        np.zeros((cells, 2)),
        np.tile(np.array([np.inf, -np.inf], dtype=np.float32), (cells, 1)),
        np.zeros((cells, len(thresholds)), dtype=np.uint16),
    )


def add_batch(summary: Summary, values: Array, thresholds: Sequence[float]) -> None:
    """`values` is (realization, cell); a cell with NaN is masked."""
    _add(summary, values, np.flatnonzero(~np.isnan(values[0])), np.array(thresholds, dtype=np.float32))


@kernel
def _add(summary: Summary, values: Array, cells: Array, thresholds: Array) -> None:
    for cell in cells:
        pilot, counts = summary.pilot[cell], summary.counts[cell]
        centre, low, high = pilot[LANES // 2], summary.extremes[cell, 0], summary.extremes[cell, 1]
        total = squares = 0.0
        for value in values[:, cell]:
            below = 0
            for k in range(LANES):
                below += value >= pilot[k]
            if 0 < below < LANES:
                share = (value - pilot[below - 1]) / (pilot[below] - pilot[below - 1])
                counts[_TAIL_BINS + (below - 1) * _SPLITS + min(int(share * _SPLITS), _SPLITS - 1)] += 1
            else:
                edge = pilot[-1] if below else pilot[0]
                step = (pilot[-1] - pilot[0]) / (2 * _TAIL_BINS)
                out = int(min(abs(value - edge) / step, _TAIL_BINS - 1)) if step > 0 else 0
                counts[BINS - _TAIL_BINS + out if below else _TAIL_BINS - 1 - out] += 1
            difference = np.float64(value) - centre
            total, squares = total + difference, squares + difference * difference
            low, high = min(low, value), max(high, value)
            for k in range(len(thresholds)):
                summary.exceeding[cell, k] += value > thresholds[k]
        summary.sums[cell, 0] += total
        summary.sums[cell, 1] += squares
        summary.extremes[cell, 0], summary.extremes[cell, 1] = low, high


def merge(first: Summary, second: Summary) -> Summary:
    low, high = np.minimum(first.extremes, second.extremes)[:, 0], np.maximum(first.extremes, second.extremes)[:, 1]
    counts, exceeding = (np.add(first[k], second[k], dtype=np.uint32) for k in (1, 4))
    return Summary(first.pilot, counts, first.sums + second.sums, np.column_stack([low, high]), exceeding)


def _bin_edges(summary: Summary) -> Array:
    pilot, (low, high) = summary.pilot.astype(float), summary.extremes.T[:, :, None]
    steps = np.ptp(pilot, axis=1, keepdims=True) / (2 * _TAIL_BINS) * np.arange(_TAIL_BINS)
    inner = pilot[:, :-1, None] + np.diff(pilot)[:, :, None] * np.arange(_SPLITS) / _SPLITS
    edges = np.hstack([low, pilot[:, :1] - steps[:, :0:-1], inner.reshape(len(pilot), -1), pilot[:, -1:] + steps, high])
    # With no spread in the pilot, the first bin of each tail holds that whole tail.
    flat = steps[:, 1] == 0
    edges[flat, :_TAIL_BINS], edges[flat, BINS - _TAIL_BINS + 1 :] = low[flat], high[flat]
    return np.minimum(np.maximum(edges, low), high)


def summary_statistics(summary: Summary, count: int, quantiles: Sequence[float]) -> dict[str, Array]:
    """Give what `cell_statistics` does, and `quantile_error`, which bounds the error of every quantile."""
    masked = summary.counts.sum(axis=1) == 0
    summary = summary._replace(extremes=np.where(masked[:, None], 0, summary.extremes))
    edges, cumulative, cells = _bin_edges(summary), np.cumsum(summary.counts, axis=1, dtype=int), np.arange(len(masked))

    def ranked(rank: int) -> Array:
        """The value of this rank, taking a bin's values as evenly spread, and the bound on its error."""
        found = np.minimum(np.count_nonzero(cumulative <= rank, axis=1), BINS - 1)
        inside = np.maximum(summary.counts[cells, found], 1)
        share = 1 - (cumulative[cells, found] - rank - 0.5) / inside
        width = edges[cells, found + 1] - edges[cells, found]
        return np.array([edges[cells, found] + share * width, np.maximum(share, 1 - share) * width])

    ranks = np.array(quantiles) * (count - 1)
    estimates = np.array([ranked(int(r)) * (1 - r % 1) + ranked(min(int(r) + 1, count - 1)) * (r % 1) for r in ranks])
    shift = summary.sums[:, 0] / count
    maps = {
        "mean": summary.pilot[:, LANES // 2] + shift,
        "std": np.sqrt(np.maximum(summary.sums[:, 1] - count * shift**2, 0) / max(count - 1, 1)),
        "quantile": estimates[:, 0],
        "quantile_error": estimates[:, 1],
        "exceedance": summary.exceeding.T / count,
    }
    return {name: np.where(masked, np.nan, values).astype(np.float32) for name, values in maps.items()}
