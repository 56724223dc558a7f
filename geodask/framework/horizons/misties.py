"""What a surface's misties say of it: whether it was tied to the wells, shifted as a whole, or is not in depth."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, ndtr, ndtri, stdtr, stdtrit

from geodask.numerics.arrays import Array

_TO_A_DEVIATION = 1.4826  # from a median absolute one
_NEARLY_ALL = 0.8


class Tie(NamedTuple):
    shift: float  # that the tied picks have in common
    is_tied: Array


class Level(NamedTuple):
    shift: float = 0.0  # that is known
    is_free: bool = False  # the picks tell it, with an error


def robust_spread(misties: Array) -> float:
    return _TO_A_DEVIATION * float(np.median(np.abs(misties - np.median(misties)))) if len(misties) else 0.0


def earlier_tie(misties: Array, near: float) -> Tie | None:
    """Find the picks that the surface was fitted to, perhaps before a shift: more lie `near` it than chance allows."""
    shift = 0.0 if _are_mostly_tied(misties, near) else float(np.median(misties))
    if shift and (len(misties) == 2 or np.mean(np.abs(misties - shift) <= near) < _NEARLY_ALL):
        return None
    return Tie(shift, np.abs(misties - shift) <= 2 * near)  # no tie is perfect


def _are_mostly_tied(misties: Array, near: float) -> bool:
    count = np.count_nonzero(is_tied := np.abs(misties) <= near)
    if 2 * count >= len(misties):
        return True
    chance = 2 * ndtr(near / np.sqrt(np.mean(misties[~is_tied] ** 2))) - 1
    return bool(count > 1 and bdtrc(count - 1, len(misties), chance) < 0.01)


def common_level(misties: Array, covariance: Array, near: float) -> Level:
    """Test the misties' generalized least-squares mean against the stated error, and against their own scatter.

    An error with a mean of 0 is rejected in one honest study in twenty-five, which then merely estimates its mean.
    """
    weights = np.linalg.solve(covariance, np.ones(len(misties)))
    mean, freedom = float(weights @ misties / weights.sum()), len(misties) - 1
    if abs(mean) <= near or np.median(misties) / mean < 0.25:  # one stray pick is no shift
        return Level()
    score = abs(mean) * np.sqrt(weights.sum())
    if freedom:
        scatter = np.sqrt((misties - mean) @ np.linalg.solve(covariance, misties - mean) / freedom)
        if scatter < 0.5 and score > scatter * stdtrit(freedom, 0.99):
            return Level(mean)
    return Level(is_free=bool(score > ndtri(0.99)))


def stretch(mapped: Array, picked: Array) -> tuple[float, float]:
    """Give how much more relief the picks have than the surface, as a share, and the chance of that in depth.

    It counts only if it explains nearly all of the misties, which a surface that is merely smooth or noisy does not.
    """
    misties = picked - mapped
    if len(mapped) < 3 or not np.ptp(mapped) > 1e-6 or not np.ptp(misties) > 1e-6:
        return 0.0, 1.0
    (spread, together), (_, scatter) = np.cov(mapped, misties)
    explained, freedom = together**2 / (spread * scatter), len(mapped) - 2
    score = np.sqrt(freedom * explained / max(1 - explained, 1e-30))
    return float(together / spread), float(2 * stdtr(freedom, -score)) if explained > _NEARLY_ALL else 1.0
