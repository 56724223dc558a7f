"""The samples of one variable: cleaned, and moved to the cells of a grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geodask.errors import InputError, abbreviate, counted, note, warn
from geodask.numerics.arrays import Array

# Samples closer than this share of the data's extent, along every axis, are at one place.
_SAME_PLACE = 1e-6
# GSLIB and the programs after it write a missing value as ±1e21 or beyond.
_HUGE = 1e20


@dataclass(frozen=True, eq=False)
class Samples:
    coords: Array  # (n, 2) or (n, 3)
    values: Array
    weights: Array
    rows: Array  # where the user finds each one: a line of the file, or a row of the array
    row_name: str = "row"

    def __len__(self) -> int:
        return len(self.values)

    def take(self, chosen: Array) -> "Samples":
        coords, values, weights, rows = (a[chosen] for a in (self.coords, self.values, self.weights, self.rows))
        return Samples(coords, values, weights, rows, self.row_name)

    def name_rows(self, chosen: Array) -> str:
        rows = self.rows[chosen]
        return f"{self.row_name}{'s' if len(rows) > 1 else ''} {abbreviate(rows)}"


def group_means(groups: Array, values: Array) -> Array:
    return np.bincount(groups, values) / np.bincount(groups)


def group_firsts(groups: Array, values: Array) -> Array:
    """Give the first value of each group."""
    return values[np.unique(groups, return_index=True)[1]]


def without_huge(numbers: Array) -> Array:
    """Give NaN for the huge numbers that stand for a missing value."""
    return np.where(np.abs(numbers) < _HUGE, numbers, np.nan)


def clean(samples: Samples, *, is_categorical: bool = False) -> Samples:
    """Drop the samples that lack a value or a position, merge those at one place, and say so."""
    has_value = np.abs(samples.values) < _HUGE
    has_place = np.all(np.abs(samples.coords) < _HUGE, axis=1)
    if not np.any(has_value & has_place):
        raise InputError("no sample has both a value and a position. Check the columns and the missing codes.")
    if not has_value.all():
        warn(f"dropped {np.sum(~has_value):,} of {counted(len(samples), 'sample')} with a missing value.")
    if np.any(adrift := has_value & ~has_place):
        warn(f"dropped {counted(adrift.sum(), 'sample')} with a missing coordinate: {samples.name_rows(adrift)}.")
    samples = samples.take(has_value & has_place)
    if np.any(bad := ~(samples.weights >= 0) | np.isinf(samples.weights)) or not samples.weights.any():
        where = samples.name_rows(bad) if bad.any() else "any sample"
        raise InputError(f"there is no usable declustering weight for {where}. Weights must be 0 or more, not all 0.")
    return _merge_coincident(samples, group_firsts if is_categorical else group_means)


def _merge_coincident(samples: Samples, combine: Callable[[Array, Array], Array]) -> Samples:
    spread = samples.coords - samples.coords.min(axis=0)
    # Exact copies first, so that thousands at one place do not make millions of pairs.
    places, place_of = np.unique(spread / np.maximum(spread.max(axis=0), 1.0), axis=0, return_inverse=True)
    pairs = KDTree(places).query_pairs(_SAME_PLACE, p=np.inf, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(places), len(places)))
    count, group_of = connected_components(links, directed=False)
    if count == len(samples):
        return samples
    _, first, groups = np.unique(group_of[place_of], return_index=True, return_inverse=True)
    shared = np.flatnonzero(np.bincount(groups) > 1)
    shared = shared[np.argsort(first[shared])]
    named = "; ".join(samples.name_rows(groups == group) for group in shared[:6])
    rest = f"; and {len(shared) - 6} more places" if len(shared) > 6 else ""
    warn(f"merged samples at one place into one: {named}{rest}.")
    values, weights = combine(groups, samples.values), np.bincount(groups, samples.weights)
    if np.ptp(samples.weights) == 0:
        weights = np.ones(count)
    return replace(samples.take(first), values=values, weights=weights).take(np.argsort(first))


def block(samples: Samples, cells: Array, *, is_categorical: bool = False) -> Samples:
    """Average the samples that share a cell, or take their commonest category.

    The result keeps the row of the first, and lies at their mean position. Weights that were given add up. Otherwise
    a cell counts as one, or as less where a log only clips it.
    """
    _, first, groups, sizes = np.unique(cells, axis=0, return_index=True, return_inverse=True, return_counts=True)
    if len(first) == len(samples):
        return samples
    action = "took the commonest category of" if is_categorical else "averaged"
    note(f"{action} {sizes[sizes > 1].sum():,} samples that share a cell, into {counted((sizes > 1).sum(), 'cell')}.")
    weights = np.maximum(samples.weights, 1e-9 * samples.weights.max())
    totals = np.bincount(groups, weights)

    def averaged(column: Array) -> Array:
        # Taken about the first, so that equal values stay exactly as they are, and a spike survives.
        return column[first] + np.bincount(groups, weights * (column - column[first][groups])) / totals

    coords = np.column_stack([averaged(along) for along in samples.coords.T])
    shares = totals if np.ptp(samples.weights) else np.minimum(sizes / np.median(sizes), 1.0)
    values = _commonest(groups, samples.values) if is_categorical else averaged(samples.values)
    blocked = Samples(coords, values, shares, samples.rows[first], samples.row_name)
    return blocked.take(np.argsort(first))


def _commonest(groups: Array, codes: Array) -> Array:
    """Give each group's commonest code, which has the most length if readings are even. In a tie the first wins."""
    pairs, first, counts = np.unique(np.column_stack([groups, codes]), axis=0, return_index=True, return_counts=True)
    best_first = pairs[np.lexsort((first, -counts, pairs[:, 0]))]
    return best_first[np.unique(best_first[:, 0], return_index=True)[1], 1]


def rows_in(table: Array, wanted: Array) -> Array:
    """Give the row of `table` that equals each row of `wanted`, and −1 where there is none."""
    both = np.vstack([table, wanted])
    order, places = np.lexsort(both.T), np.zeros(len(both), dtype=int)  # several times as fast as `unique` of rows
    places[order[1:]] = np.cumsum((both[order[1:]] != both[order[:-1]]).any(axis=1))
    row_of = np.full(len(places), -1)
    row_of[places[: len(table)]] = np.arange(len(table))
    return row_of[places[len(table) :]]


def look_like_degrees(coords: Array) -> bool:
    """Tell whether the coordinates could be longitude and latitude, in a patch far smaller than its distance from 0."""
    extent, centre = np.ptp(coords[:, :2], axis=0).max(), np.abs(coords[:, :2].mean(axis=0)).max()
    limits = np.sort(np.abs(coords[:, :2]).max(axis=0))
    return bool(np.all(limits <= (90, 180)) and 0 < extent <= 10 and centre > max(10, 3 * extent))


def tie_order(samples: Samples, random: np.random.Generator) -> Array:
    """Ranks for equal values: by the mean rank of the nearest samples (Verly, 1984), then by lot.

    A lot alone would add a nugget to the scores that the variable does not have.
    """
    lots = random.random(len(samples))
    distinct, ranks = np.unique(samples.values, return_inverse=True)
    if len(distinct) == len(samples):
        return lots
    spread = np.round(samples.coords - samples.coords.min(axis=0), 6)
    nearest = KDTree(spread).query(spread, k=min(9, len(samples)))[1]
    return ranks[nearest].sum(axis=1) + lots
