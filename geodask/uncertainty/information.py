"""How much of a total's variance the readings at a place would remove, by regression on an ensemble."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from geodask.numerics.arrays import Array

_FOLDS, _SHUFFLES = 8, 2
# To count, a reading needs this share of the largest spread of its kind, and to leave its median in this share of
# the realizations.
_LEAST_SPREAD, _LEAST_VARYING = 1e-3, 0.1


class Choice(NamedTuple):
    place: int
    share: float  # of the variance before any well, given the earlier choices
    error: float


def standardized(readings: Array) -> Array:
    """`readings` are (place, realization, kind). Those that are known already, or that hardly ever vary, become 0."""
    readings = np.nan_to_num(readings - np.median(readings, axis=1, keepdims=True)).astype(np.float32)
    spreads = readings.std(axis=1, keepdims=True)
    is_telling = spreads > _LEAST_SPREAD * spreads.max(axis=0)
    is_telling &= (readings != 0).mean(axis=1, keepdims=True) >= _LEAST_VARYING
    return readings / np.where(is_telling, spreads, np.inf)


def _basis(design: Array) -> Array:
    vectors, sizes, _ = np.linalg.svd(design, full_matrices=False)
    return vectors[:, sizes > 1e-3 * sizes[0]]


def _design(readings: Array, places: list[int]) -> Array:
    return np.column_stack([np.ones(readings.shape[1]), *readings[places]])


def _products(readings: Array) -> Array:
    exact = readings.astype(float)
    return exact.transpose(0, 2, 1) @ exact


def gains(readings: Array, total: Array, given: list[int], products: Array | None = None) -> Array:
    """Give the share of the total's variance that each place would remove, beyond the given places and chance.

    It is the gain in adjusted R² when the place's readings join the regression.
    """
    basis = _basis(_design(readings, given))
    left, shared = total - basis @ (basis.T @ total), basis.T @ readings
    products = (_products(readings) if products is None else products) - shared.transpose(0, 2, 1) @ shared
    sizes, axes = np.linalg.eigh(products)
    is_new = sizes > 1e-4 * len(total)
    along_axes = ((left @ readings)[:, None] @ axes)[:, 0]
    explained = (along_axes**2 / np.where(is_new, sizes, np.inf)).sum(axis=1)
    freedom = len(total) - basis.shape[1]
    variances = (left @ left - explained) / np.maximum(freedom - is_new.sum(axis=1), 1)
    return (left @ left / freedom - variances) / total.var(ddof=1)


def _greedy(readings: Array, total: Array, count: int) -> list[int]:
    places, products = list[int](), _products(readings)
    for _ in range(count):
        found = gains(readings, total, places, products)
        found[places] = -np.inf
        places.append(int(found.argmax()))
    return places


def _misses(readings: Array, total: Array, is_known: Array, places: list[int]) -> Array:
    """Give the other realizations' squared errors, less the part that is due to fitting on so few."""
    design = _design(readings, places)
    known = design[is_known]
    slopes, _, rank, _ = np.linalg.lstsq(known, total[is_known], rcond=1e-3)
    predicted = design[~is_known].clip(known.min(axis=0), known.max(axis=0)) @ slopes
    return (total[~is_known] - predicted) ** 2 / (1 + int(rank) / max(len(known) - int(rank) - 1, 1))


def best_places(readings: Array, total: Array, count: int) -> list[Choice]:
    """Choose places one after another, each the best given those before it.

    The best of many places looks better than it is. So the choice is made again on parts of the ensemble, and
    its share is measured on the realizations that had no say in it.
    """
    misses, random = np.zeros((count + 1, len(total))), np.random.default_rng(0)
    for folds in (random.permutation(len(total)) % _FOLDS for _ in range(_SHUFFLES)):
        for is_known in (folds != fold for fold in range(_FOLDS)):
            places = _greedy(readings[:, is_known], total[is_known], count)
            for number in range(count + 1):
                misses[number, ~is_known] += _misses(readings, total, is_known, places[:number]) / _SHUFFLES
    removed = -np.diff(misses, axis=0) / misses[0].mean()
    shares = removed.mean(axis=1)
    # The folds share the realizations that chose and fitted, which in trials doubles the variance.
    errors = (removed - shares[:, None] * misses[0] / misses[0].mean()).std(axis=1) / np.sqrt(len(total) / 2)
    # A later well could have been chosen first, so a rise among the shares is taken for noise.
    shares = isotonic_regression(shares, increasing=False).x
    rows = zip(_greedy(readings, total, count), shares.clip(0, 1).tolist(), errors.tolist(), strict=True)
    return [Choice(*row) for row in rows]
