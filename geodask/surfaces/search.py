"""Where to evaluate an expensive function next, within the unit cube (after Schagen, 1981, chapter 5)."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.special import ndtr

from geodask.numerics.arrays import Array
from geodask.surfaces.interpolator import Correlation, Interpolator
from geodask.surfaces.likelihood import Likelihood, climb

_DESIGNS, _CANDIDATES, _MOST_IN_A_MODEL = 200, 1000, 150
# Correlation distances, in units of the points' extent.
_SHORTEST, _LONGEST = 0.03, 30.0
_SAME_PLACE = 1e-7


def starting_points(count: int, ndim: int, random: np.random.Generator) -> Array:
    """The Latin hypercube, of many, whose points repel each other least."""
    strata = np.tile(np.arange(count)[:, None], ndim)
    designs = (
        (random.permuted(strata, axis=0) + random.uniform(0.3, 0.7, strata.shape)) / count for _ in range(_DESIGNS)
    )
    return min(designs, key=lambda design: float(np.sum(pdist(design) ** -6.0)))


def next_point(points: Array, values: Array, random: np.random.Generator) -> Array:
    """Choose the next point to evaluate. `values` are NaN where the function failed.

    Steps take turns. One seeks the greatest expected improvement anywhere. The next goes to the least value of a
    surface through the points around the best one, which is not blurred by the function's shape far away.
    """
    (count, ndim), known, tree = points.shape, np.flatnonzero(np.isfinite(values)), KDTree(points)
    anywhere = random.random((_CANDIDATES, ndim))

    def is_new(candidates: Array) -> Array:
        """Tell which candidates have not been tried, and are not nearest to a failure."""
        gaps, nearest = tree.query(candidates)
        return (gaps > _SAME_PLACE) & np.isfinite(values[nearest])

    if len(known) > 2 and np.ptp(values[known]):
        best = points[np.nanargmin(values)]
        known = known[np.argsort(np.linalg.norm(points[known] - best, axis=1), kind="stable")]
        near = known[: 20 + 5 * ndim]
        if count % 2 and np.ptp(values[near]):
            found = _descend(points[near], values[near], best, is_new, random)
            if found is not None:
                return found
        if len(known) > _MOST_IN_A_MODEL:
            known = np.r_[known[:30], random.choice(known[30:], _MOST_IN_A_MODEL - 30, replace=False)]
        if np.ptp(values[known]) and (surface := _surrogate(points[known], values[known])):
            found = _search(lambda places: _improvement(surface, places), anywhere, best, is_new, random)
            if found is not None:
                return found
    return anywhere[tree.query(anywhere)[0].argmax()]


def _surrogate(points: Array, values: Array) -> Interpolator | None:
    """Fit a surface through the values or a logarithm of them, whichever makes them most likely.

    The logarithm tames a function that spans many orders of magnitude.
    """
    excess = (values - values.min()) / np.ptp(values)
    ndim, extent = points.shape[1], np.ptp(points, axis=0).max()
    offsets = np.quantile(excess[excess > 0], [0.1, 0.5]) + 1e-100
    warps = [(excess, 0.0)] + [(np.log(excess + offset), -np.log(excess + offset).sum()) for offset in offsets]
    limits, fits = np.tile([_SHORTEST * extent, _LONGEST * extent], (ndim, 1)), []
    for warped, log_slope in warps:
        likelihood = Likelihood(points, warped)
        start = max((Correlation(np.full(ndim, extent * share)) for share in (0.08, 0.2, 0.5, 1.5)), key=likelihood)
        correlation = climb(likelihood, start, limits, "apart", steps=15)
        fits.append((likelihood(correlation) + log_slope, warped, correlation))
    _, warped, correlation = max(fits, key=lambda fit: fit[0])
    try:
        return Interpolator(points, warped, correlation)
    except LinAlgError:
        return None


def _improvement(surface: Interpolator, places: Array) -> Array:
    """The expected improvement on the least value so far."""
    gain, std = surface.values.min() - surface(places), np.sqrt(surface.variance(places)) + 1e-12
    return gain * ndtr(gain / std) + std * np.exp(-0.5 * (gain / std) ** 2) / np.sqrt(2 * np.pi)


def _search(
    merit: Callable[[Array], Array],
    candidates: Array,
    best: Array,
    is_new: Callable[[Array], Array],
    random: np.random.Generator,
) -> Array | None:
    """The best of the candidates, and of ever tighter clouds about the leaders."""
    leaders = best[None]
    for spread in (0.1, 0.05, 0.015, 0.004):
        centres = leaders[random.integers(len(leaders), size=_CANDIDATES // 3)]
        cloud = centres + spread * random.random((len(centres), 1)) * random.normal(size=centres.shape)
        candidates = np.concatenate([candidates, np.clip(cloud, 0, 1)])
        if not len(candidates := candidates[is_new(candidates)]):
            return None
        leaders = candidates = candidates[np.argsort(-merit(candidates), kind="stable")[:8]]
    return leaders[0]


def _descend(
    points: Array, values: Array, best: Array, is_new: Callable[[Array], Array], random: np.random.Generator
) -> Array | None:
    """The least point of the surface through these points, within their reach."""
    if not (surface := _surrogate(points, values)):
        return None
    reach = np.abs(points - best).max() / 2
    box = np.column_stack([np.maximum(best - reach, 0), np.minimum(best + reach, 1)])
    gain = np.quantile(surface.values, 0.25) - surface.values.min() or surface.scale

    def height(step: Array) -> tuple[float, Array]:
        place = (best + reach * step)[None]
        return float(surface(place)[0] - surface.values.min()) / gain, surface.gradient(place)[0] * reach / gain

    steps = (box - best[:, None]) / reach
    found = minimize(height, 0 * best, jac=True, method="SLSQP", bounds=steps, options={"ftol": 1e-9, "maxiter": 40})
    place = np.clip(best + reach * found.x, 0, 1)
    return place if is_new(place[None])[0] else None
