"""The quantiles of several ensembles together, from each cell's values at some ranks of each: its rungs."""

from collections.abc import Sequence

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import kernel


def rung_ranks(count: int, rungs: int) -> Array:
    """Give evenly spread ranks, from the least value to the greatest. With a rung for each value, they are all."""
    return np.linspace(0, count - 1, rungs).round()


def joint_quantiles(ladders: Sequence[Array], counts: Sequence[int], levels: Sequence[float]) -> tuple[Array, Array]:
    """Give the quantiles (level, cell), and a bound on their error, which is 0 where every value is a rung.

    A ladder is (cell, rung), rising, and stands for its count of values. One that has NaN in a cell is left out there.
    """
    weights = []
    for ladder, count in zip(ladders, counts, strict=True):
        gaps = np.diff(rung_ranks(count, ladder.shape[1]))
        # The values between two rungs may all be as low as the one, or as high as the other.
        low, high = np.r_[gaps, 1], np.r_[1, gaps]
        weights.append([(low + high) / 2, low, high])
    starts = np.cumsum([0, *(ladder.shape[1] for ladder in ladders)])
    found = np.full((2, len(levels), len(ladders[0])), np.nan, dtype=np.float32)
    rungs = np.ascontiguousarray(np.hstack(ladders))
    _merge(
        rungs,
        np.isnan(rungs.take(starts[:-1], axis=1)),
        starts,
        np.hstack(weights),
        np.array(levels, dtype=float),
        found,
    )
    return found[0], found[1]


@kernel
def _merge(rungs: Array, is_absent: Array, starts: Array, weights: Array, levels: Array, out: Array) -> None:
    heads, values, reached = starts[:-1].copy(), np.empty(starts[-1]), np.zeros((3, starts[-1] + 1))
    cases = np.empty(3)
    for cell in range(len(rungs)):
        row, count, low, high = rungs[cell], 0, np.inf, -np.inf
        for ladder in range(len(heads)):
            heads[ladder] = starts[ladder + 1] if is_absent[cell, ladder] else starts[ladder]
            if not is_absent[cell, ladder]:
                low, high = min(low, row[starts[ladder]]), max(high, row[starts[ladder + 1] - 1])
        if low == high:  # as in the water leg
            out[0, :, cell], out[1, :, cell] = low, 0
            continue
        while True:
            least = -1
            for ladder in range(len(heads)):
                if heads[ladder] < starts[ladder + 1] and (least < 0 or row[heads[ladder]] < row[heads[least]]):
                    least = ladder
            if least < 0:
                break
            values[count] = row[heads[least]]
            for kind in range(3):
                reached[kind, count + 1] = reached[kind, count] + weights[kind, heads[least]]
            heads[least] += 1
            count += 1
        for number in range(len(levels) if count else 0):
            rank, at = levels[number] * (reached[0, count] - 1), 0
            # A rung lies in the middle of the ranks that it stands for.
            while at + 1 < count and (reached[0, at + 1] + reached[0, at + 2] - 1) / 2 <= rank:
                at += 1
            above = min(at + 1, count - 1)
            first, second = reached[0, at] + reached[0, at + 1] - 1, reached[0, above] + reached[0, above + 1] - 1
            share = max(2 * rank - first, 0) / (second - first) if above > at else 0.0
            cases[0] = values[at] + share * (values[above] - values[at])
            for kind in range(1, 3):
                at = 0
                while at + 1 < count and reached[kind, at + 1] <= rank:
                    at += 1
                above = at + 1 if at + 1 < count and reached[kind, at + 1] <= rank + 1 else at
                cases[kind] = values[at] + rank % 1 * (values[above] - values[at])
            out[0, number, cell] = min(max(cases[0], cases[1]), cases[2])
            out[1, number, cell] = max(min(cases[0], cases[2]) - cases[1], cases[2] - max(cases[0], cases[1]))
