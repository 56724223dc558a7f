"""The model's parameters from discoveries and exploration wells (Schagen, 1981, section 6.4)."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree
from scipy.special import ndtri

from geodask.kriging.dense import covariance_factor, solve_factored
from geodask.model.variogram import Gaussian, Variogram
from geodask.numerics.arrays import Array
from geodask.provinces.formulas import field_area, field_volume

# Where three wells in four succeed, the estimate of ε reaches 0, and a field's mean size has no bound.
LOWEST_THRESHOLD = 0.05
_NUGGET = 0.01


def count_wells(places: Array, wells: Array, radius: float) -> Array:
    """How many of the wells lie within the radius of each place."""
    return KDTree(wells).query_ball_point(places, radius, return_length=True)


def threshold_from_counts(successes: ArrayLike, failures: ArrayLike, *, preferential: bool = True) -> Array:
    """ε from the share of the wells that found oil. It is −∞ where all did.

    A well at random succeeds with the chance 1 − Φ(ε). If a place is drilled in proportion to its rank Φ(Z), which
    is to drill the better of two, the chance is 1 − Φ(ε)² (equation 6.21).

    >>> threshold_from_counts([1, 5], [5, 2]).round(2).tolist()
    [1.36, 0.09]
    """
    dry = np.divide(failures, np.add(successes, failures))
    return ndtri(np.sqrt(dry) if preferential else dry)


def sigma_s_of_fields(thresholds: Array, areas: Array) -> Array:
    """Give each field the σₛ under which its area is the mean."""
    return np.sqrt(field_area(thresholds, 1.0) / areas)


def sigma_of_fields(thresholds: Array, reserves: Array, sigma_s: float) -> Array:
    """Give each field the σ under which its reserves are the mean."""
    return reserves / field_volume(thresholds, 1.0, sigma_s)


def geometric_mean(values: Array, weights: Array | None = None) -> float:
    """Pools the fields' values, which scatter widely. Taken for both σₛ and σ, their factor 1/ε cancels in σ."""
    return float(np.exp(np.average(np.log(values), weights=weights)))


def size_bias(found: float) -> float:
    """Give the discoveries' geometric mean size over the mean of all fields, once this share of their area is found.

    Fields' areas are near to exponential, and one of area a has been hit with the chance 1 − exp(−ka/ā). Then
    (1 + k)⁻² of the area is left, and the discoveries' logarithms have the mean ln ā − γ + ln(1 + k)/k.

    >>> [round(size_bias(found), 2) for found in (0, 0.5, 0.9)]
    [1.53, 1.3, 0.96]
    """
    hits = 1 / math.sqrt(1 - min(max(found, 1e-6), 0.99)) - 1
    return math.exp(math.log1p(hits) / hits - np.euler_gamma)


def discovery_correlation(reach: float) -> Variogram:
    """Give the correlation of ε among the discoveries, for this practical range."""
    return Variogram(_NUGGET, [Gaussian(1 - _NUGGET, reach)])


def range_limits(places: Array) -> tuple[float, float]:
    """Give the shortest and the longest range that the places can show: their spacing, and twice their extent."""
    distinct = np.unique(places, axis=0)
    spacing = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])
    return float(spacing), float(2 * np.hypot(*np.ptp(places, axis=0)))


def likeliest_range(places: Array, thresholds: Array) -> float:
    """The practical range of ε by maximum likelihood, about the discoveries' own mean and with their variance.

    A mean that is set high to make fields rare far away would read as a range without end. A nugget of 1 % keeps
    two close discoveries from settling the answer alone.
    """
    scores = (thresholds - thresholds.mean()) / thresholds.std()

    def deviance(log_range: float) -> float:
        factor = covariance_factor(discovery_correlation(np.exp(log_range)), places)
        return float(2 * np.log(np.diag(factor)).sum() + scores @ solve_factored(factor, scores))

    shortest, longest = range_limits(places)
    trials = np.linspace(np.log(shortest), np.log(longest), 16)
    best = int(np.argmin([deviance(trial) for trial in trials]))
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    return float(np.exp(minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-3}).x))
