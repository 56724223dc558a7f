"""The tolerances whose fitted models come closest to a reference, over spatial-bootstrap draws from it.

After Derakhshan (2007), section 3.2.1: two parameters are searched at a time, and the others keep their values.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.kriging.dense import covariance_factor
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.numerics.threads import one_blas_thread
from geodask.variography.automatic import LEAST_SAMPLES
from geodask.variography.automatic_directions import Direction, default_directions, local_points, measure_layout
from geodask.variography.tolerances_geometry import tolerance_ratio
from geodask.variography.tolerances_penalty import Bootstrap, main_structure, mean_penalties

Mapper = Callable[[Callable[..., Any], list[tuple[Any, ...]]], Sequence[Any]]

_MOST_SAMPLES = 2000
# The shortest pairs all count; past them, the k-th is kept with a chance that falls as 1/k.
_SURE_PAIRS = 5000
_RATIOS = np.arange(1, 11) / 10
_ANGLES = (5.0, 10.0, 15.0, 22.5, 30.0, 37.5, 45.0, 60.0, 75.0, 90.0)


class ToleranceChoice(NamedTuple):
    """`penalty` is (ratio, lag), NaN where too few classes hold pairs; a ratio here is lag tolerance / lag.

    In `chosen`, a bandwidth that is best left out is absent, and the ratios are shares of area or volume.
    """

    chosen: dict[str, float]
    directions: list[Direction]
    lags: Array
    tolerance_ratios: Array
    penalty: Array


def choose_tolerances(
    coords: Array,
    model: Variogram,
    *,
    draws: int = 100,
    seed: int = 0,
    mapper: Mapper | None = None,
    lags: Sequence[float] | None = None,
) -> ToleranceChoice:
    """Choose the lag, the angles and the bandwidths of each principal direction of the reference `model`.

    `mapper(function, argument_tuples)` may run the trials anywhere. `lags` replaces the horizontal lags to try.
    """
    coords = np.asarray(coords, dtype=np.float64)
    coords = coords[np.isfinite(coords).all(axis=1)]
    _check(coords, model, draws)
    ndim, structure = coords.shape[1], main_structure(model)
    points = _thinned(local_points(coords), seed)
    layout, directions = measure_layout(points), default_directions(points[:, :ndim], structure.angles)
    with one_blas_thread():
        noise = generator(seed, "tolerances").standard_normal((len(points), draws))
        fields = covariance_factor(model.scaled(1 / model.sill), points) @ noise
    results, surfaces = [], []
    chosen: dict[str, float] = {}
    for prefix in ("", "vertical "):
        group = [direction for direction in directions if (direction.name == "vertical") == bool(prefix)]
        if not group:
            continue
        step, size = (layout.vertical_spacing, layout.height) if prefix else (layout.spacing, layout.width)
        step, size = (step, size) if step else (group[0].keywords["lag"], layout.width + layout.height)
        pairs = _pairs(points, directions, bool(prefix), (layout.spacing, layout.vertical_spacing), size, seed)
        search = _Search(Bootstrap(model, fields, *pairs, step), group, size, mapper)
        if prefix:
            tried = step * np.arange(1.0, 7)
        elif lags is None:
            tried = _lags_to_try(points, step)
        else:
            tried = np.array(lags)
        # Without anisotropy in plan, the lag is chosen from all azimuths together.
        pooled = not prefix and all(s.ranges[0] == s.ranges[1] for s in model.structures)
        surfaces.append((tried, search.pick_lag(tried, pooled)))
        if prefix and layout.width:
            search.pick("angle_tolerance", _ANGLES[:7], "bandwidth", layout.spacing * np.array([0.25, 0.5, 1]))
        elif not prefix and ndim > 1:
            search.pick("angle_tolerance", _ANGLES, "bandwidth", step * np.array([math.inf, 8, 4, 2, 1, 0.5]))
            if layout.height:
                bands = layout.vertical_spacing * np.array([0.5, 1.5, 2.5, 4.5])
                search.pick("dip_tolerance", _ANGLES[:7:2], "vertical_bandwidth", bands)
        keywords = search.keywords[0]
        names = {
            key: "vertical direction bandwidth" if prefix and key == "bandwidth" else prefix + key for key in keywords
        }
        chosen |= {names[key].replace("_", " "): float(keywords[key]) for key in keywords if key != "direction"}
        chosen[f"{prefix}tolerance ratio"] = tolerance_ratio(keywords, ndim)
        results += [old._replace(keywords=new) for old, new in zip(group, search.keywords, strict=True)]
    return ToleranceChoice(chosen, results, surfaces[0][0], _RATIOS.copy(), surfaces[0][1])


class _Search:
    """The best keywords so far of directions that share their tolerances."""

    def __init__(self, bootstrap: Bootstrap, group: list[Direction], size: float, mapper: Mapper | None) -> None:
        self.bootstrap, self.size, self.mapper = bootstrap, size, mapper
        self.keywords = [direction.keywords for direction in group]

    def pick_lag(self, lags: Array, pooled: bool) -> Array:
        changes = [
            [
                {"lag": lag, "lags": int(np.clip(self.size / 2 / lag, 2, 200)), "lag_tolerance": ratio * lag}
                for lag in lags.tolist()
            ]
            for ratio in _RATIOS.tolist()
        ]
        return self._keep_best(changes, [self.keywords[0] | {"angle_tolerance": 90.0}] if pooled else self.keywords)

    def pick(self, angle: str, angles: Sequence[float], band: str, bands: Array) -> None:
        self._keep_best([[{angle: a, band: b} for b in bands.tolist()] for a in angles], self.keywords)

    def _keep_best(self, changes: list[list[dict[str, Any]]], bases: list[dict[str, Any]]) -> Array:
        tasks = [(self.bootstrap, [[base | change for base in bases] for change in row]) for row in changes]
        rows = self.mapper(mean_penalties, tasks) if self.mapper else [mean_penalties(*task) for task in tasks]
        penalties = np.array(rows)
        if not np.isnan(penalties).all():
            row, column = np.unravel_index(np.nanargmin(penalties), penalties.shape)
            merged = [keywords | changes[row][column] for keywords in self.keywords]
            self.keywords = [{key: value for key, value in each.items() if value != math.inf} for each in merged]
        return penalties


def _check(coords: Array, model: Variogram, draws: int) -> None:
    if len(coords) < LEAST_SAMPLES:
        raise InputError(f"{len(coords)} samples are too few to choose tolerances: it takes at least {LEAST_SAMPLES}.")
    if draws < 1:
        raise InputError(f"draws must be 1 or more, not {draws}.")
    if not model.structures or not all(structure.is_bounded for structure in model.structures):
        raise InputError("choosing tolerances takes a reference model with a range and a sill. Give one.")
    model.check_dimensions(coords.shape[1])


def _thinned(points: Array, seed: int) -> Array:
    """Distinct places, and whole wells of them where there are too many to factor."""
    points = np.unique(points, axis=0)
    if len(points) <= _MOST_SAMPLES:
        return points
    random = generator(seed, "tolerances", "wells")
    wells = np.unique(points[:, :2], axis=0, return_inverse=True)[1].ravel()
    # Long logs are cut short rather than leave fewer than 40 wells.
    order = np.argsort(random.permutation(wells.max() + 1)[wells], kind="stable")
    depth = np.arange(len(points)) - np.searchsorted(wells, wells)
    order = order[depth[order] < _MOST_SAMPLES // min(wells.max() + 1, 40)]
    return points[np.sort(order[:_MOST_SAMPLES])]


def _lags_to_try(points: Array, spacing: float) -> Array:
    """Span P10 to P90 of the distances to the nearest sample (equation 3.34), widened for regular patterns."""
    plan = np.unique(points[:, :2], axis=0)
    low, high = np.percentile(KDTree(plan).query(plan, k=2)[0][:, 1], [10, 90])
    return np.linspace(np.clip(low, spacing / 5, spacing / 2), np.clip(high, 2 * spacing, 4 * spacing), 25)


def _pairs(
    points: Array, directions: list[Direction], upright: bool, steps: tuple[float, float], size: float, seed: int
) -> tuple[Array, Array, Array, Array]:
    """Give the pairs that some trial can admit: near the third axis if `upright`, else near the plane of the others."""
    first, second = np.triu_indices(len(points), 1)
    lags = points[second] - points[first]
    lengths = np.linalg.norm(lags, axis=1)
    near = lengths <= size
    if directions[-1].name == "vertical":
        along = np.abs(lags @ directions[-1].axis)
        # Each limit lies just beyond the widest bandwidth that `choose_tolerances` tries.
        if upright:
            near &= lengths**2 - along**2 <= (1.01 * steps[0]) ** 2 + 1e-9 * size**2
        else:
            near &= along <= 4.6 * steps[1]
    order = np.flatnonzero(near)[np.argsort(lengths[near], kind="stable")]
    counts = np.maximum(np.arange(len(order)) / _SURE_PAIRS, 1)
    kept = generator(seed, "tolerances", "pairs").random(len(order)) * counts < 1
    return first[order[kept]], second[order[kept]], lags[order[kept]], counts[kept]
