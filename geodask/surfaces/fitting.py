"""From samples to a surface that passes through them and stays sane between them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geodask.errors import InputError, counted, warn
from geodask.model.samples import Samples, clean, group_means
from geodask.numerics.arrays import Array
from geodask.surfaces.interpolator import MOST_SAMPLES, Correlation, Interpolator
from geodask.surfaces.likelihood import EXACT, Likelihood, most_likely, most_likely_trend
from geodask.surfaces.pairs import from_pairs

# Samples clash if they are nearer than this share of the usual spacing, on a slope so many times the usual one.
_NEAR, _STEEP = 0.02, 5.0
# How far a surface strays beyond its samples, in units of their range, before a warning and before it is refitted.
_SWINGING, _WILD = 2.0, 20.0
_NUGGETS = np.geomspace(1e-8, 10, 19)


@dataclass(frozen=True)
class Recipe:
    """What is given, and how to estimate the rest."""

    estimator: str = "likelihood"
    anisotropy: str = "none"
    two_stage: bool = False
    mean: float | None = None
    correlation_distance: list[float] | None = None
    azimuth: float | None = None

    def check(self, ndim: int) -> None:
        given = self.correlation_distance
        if given is not None and len(given) not in (1, ndim):
            raise InputError(f"correlation_distance: give one number, or one for each of the {ndim} axes.")
        if given and self.anisotropy != "none":
            raise InputError("anisotropy: it is estimated, but correlation_distance is given. Remove one of them.")
        if self.azimuth is not None and not (given and len(given) == ndim == 2):
            raise InputError(
                "azimuth: it needs 2-D samples and correlation_distance = [along, across]. To estimate it, "
                'use anisotropy = "rotated".'
            )
        if self.anisotropy == "rotated" and ndim != 2:
            raise InputError(f'anisotropy: "rotated" needs 2-D samples, and these are {ndim}-D. Use "axes".')
        if self.two_stage and self.estimator == "pairs":
            raise InputError('two_stage: neighbouring pairs cannot see a trend. Use estimator = "likelihood".')

    def fewest_samples(self, ndim: int) -> int:
        """One more than there are parameters, counting the mean and the sill."""
        distances = 0 if self.correlation_distance else {"none": 1, "axes": ndim, "rotated": 3}[self.anisotropy]
        unknowns = distances + 2 * self.two_stage
        return unknowns + 2 if unknowns else 1


def usable_samples(samples: Samples) -> Samples:
    """Drop the missing samples, and merge those at one place, or nearly."""
    # `clean` takes an extent to be at least 1. A power of two changes no digit.
    known = samples.coords[np.all(np.abs(samples.coords) < 1e20, axis=1)]
    zoom = 2.0 ** -np.minimum(np.frexp(np.ptp(known, axis=0).max())[1], 0) if len(known) else 1.0
    samples = clean(replace(samples, coords=samples.coords * zoom))
    if len(samples) > MOST_SAMPLES:
        raise InputError(
            f"a surface takes at most {MOST_SAMPLES:,} samples, and there are {len(samples):,}. "
            "Thin them, or use kriging with a neighbourhood."
        )
    return _merge_clashes(replace(samples, coords=samples.coords / zoom))


def _merge_clashes(samples: Samples) -> Samples:
    """Merge close samples that disagree, since one such cliff would set the whole surface's correlation distance."""
    if len(samples) < 4:
        return samples
    extents = np.ptp(samples.coords, axis=0)
    places = (samples.coords - samples.coords.min(axis=0)) / np.where(extents > 0, extents, 1)
    tree = KDTree(places)
    spacing = np.median(tree.query(places, k=3)[0][:, 2])  # the second neighbour, since all may be twins
    first, second = tree.query_pairs(_NEAR * spacing, output_type="ndarray").T
    gaps = np.linalg.norm(places[first] - places[second], axis=1)
    clash = np.abs(samples.values[first] - samples.values[second]) > _STEEP * samples.values.std() * gaps / spacing
    if not clash.any():
        return samples
    links = coo_array((np.ones(clash.sum()), (first[clash], second[clash])), shape=(len(samples),) * 2)
    groups = connected_components(links, directed=False)[1]
    shared = np.flatnonzero(np.bincount(groups) > 1)
    named = "; ".join(samples.name_rows(groups == group) for group in shared[:6])
    rest = f"; and {len(shared) - 6} more places" if len(shared) > 6 else ""
    warn(f"merged samples that are nearly at one place but differ in value: {named}{rest}.")
    coords = np.column_stack([group_means(groups, axis) for axis in samples.coords.T])
    kept = samples.take(np.unique(groups, return_index=True)[1])
    return replace(kept, coords=coords, values=group_means(groups, samples.values))


def fit(samples: Samples, recipe: Recipe) -> Interpolator:
    """Fit the surface, estimating what the recipe does not give. `samples` come from `usable_samples`."""
    coords, values, ndim = samples.coords, samples.values, samples.coords.shape[1]
    recipe.check(ndim)
    given = None
    if recipe.correlation_distance:
        given = Correlation(np.full(ndim, recipe.correlation_distance, dtype=float), recipe.azimuth)
    if np.all(values == (values[0] if recipe.mean is None else recipe.mean)):
        warn(f"every sample is {values[0]:g}, so the surface is flat and its variance is 0.")
        width = np.ptp(coords, axis=0).max() or 1.0
        return Interpolator(coords, values, given or Correlation(np.full(ndim, width)))
    if len(samples) < (fewest := recipe.fewest_samples(ndim)):
        raise InputError(
            f"{counted(len(samples), 'sample')} cannot give this model's parameters, which need {fewest}. "
            "Give correlation_distance, without anisotropy or two_stage."
        )
    mean = float(np.median(values)) if recipe.mean is None and recipe.estimator == "pairs" else recipe.mean
    likelihood = Likelihood(coords, values, mean)
    if given:
        return _with_given(samples, most_likely_trend(likelihood, given) if recipe.two_stage else given, mean)
    if recipe.estimator == "pairs":
        assert mean is not None
        sill = float(np.mean((values - mean) ** 2))
        correlation = from_pairs(coords, (values - mean) / np.sqrt(sill), recipe.anisotropy)
        # Pairs do not see the whole system, so they are held to a smaller swing.
        return _with_estimated(samples, correlation, mean, _SWINGING, sill)
    correlation = most_likely(likelihood, recipe.anisotropy, two_stage=recipe.two_stage)
    if recipe.two_stage and not correlation.trend_share:
        warn("a trend makes the samples no more likely, so the surface has one stage.")
    return _with_estimated(samples, correlation, mean, _WILD)


def _longest_first(correlation: Correlation) -> Correlation:
    if correlation.azimuth is None:
        return correlation
    turn = 90 * (correlation.distances[1] > correlation.distances[0])
    return replace(correlation, distances=-np.sort(-correlation.distances), azimuth=(correlation.azimuth + turn) % 180)


def _swing(surface: Interpolator, mean: float | None) -> float:
    """How far the surface strays beyond the samples and any given mean, within their box, in units of their range."""
    low, high = surface.coords.min(axis=0), surface.coords.max(axis=0)
    probes = surface(low + (high - low) * np.random.default_rng(0).random((2000, surface.ndim)))
    known = surface.values if mean is None else np.r_[surface.values, mean]
    return float(max(probes.max() - known.max(), known.min() - probes.min(), 0) / _range(surface))


def _range(surface: Interpolator) -> float:
    # Not the surface's scale, since a wild surface has a wild estimate of the mean.
    return float(np.ptp(surface.values)) or surface.scale


def _exact(
    samples: Samples, correlation: Correlation, mean: float | None, swing: float, sill: float | None = None
) -> Interpolator | None:
    try:
        surface = Interpolator(samples.coords, samples.values, correlation, mean, sill)
    except LinAlgError:
        return None
    return surface if surface.misfit() <= EXACT * _range(surface) and _swing(surface, mean) <= swing else None


def _with_estimated(
    samples: Samples, correlation: Correlation, mean: float | None, swing: float, sill: float | None = None
) -> Interpolator:
    correlation = _longest_first(correlation)
    for shrink in 0.8 ** np.arange(100):
        shortened = replace(correlation, distances=shrink * correlation.distances)
        if surface := _exact(samples, shortened, mean, swing, sill):
            break
    else:
        raise InputError("mean: it is too far from the samples for a surface through them. Check it, or remove it.")
    if shrink < 1:
        warn(
            f"shortened the correlation distance to {shrink:.0%} of its estimate, at which the surface would "
            "swing far beyond the samples or miss them."
        )
    places = (samples.coords - samples.coords[0]) @ surface.correlation.scaling.T
    gaps, nearest = (found[:, 1] for found in KDTree(places).query(places, k=2))
    if np.median(gaps) > 3 * correlation.trend_ratio:
        closest = np.sort([gaps.argmin(), nearest[gaps.argmin()]])
        warn(
            "the correlation distance is far below the samples' spacing, so the surface is the mean with a spike at "
            f"each sample. Check the closest ({samples.name_rows(closest)}), or give correlation_distance."
        )
    return surface


def _with_given(samples: Samples, correlation: Correlation, mean: float | None) -> Interpolator:
    if surface := _exact(samples, correlation, mean, _WILD):
        if (swing := _swing(surface, mean)) > _SWINGING:
            warn(f"the surface swings {swing:.1f} times the samples' range beyond them. Shorten correlation_distance.")
        return surface
    likelihood = Likelihood(samples.coords, samples.values, mean)
    nugget = float(max(_NUGGETS, key=lambda share: likelihood(correlation, share)))
    surface = Interpolator(samples.coords, samples.values, correlation, mean, nugget=nugget)
    warn(
        f"correlation_distance is too long for an exact surface, so a nugget of {nugget:.2g} times the sill was "
        f"added, and samples are missed by up to {surface.misfit():.3g}. Shorten it, or leave it to be estimated."
    )
    return surface


def sample_box(surface: Interpolator) -> Array:
    """The samples' box with a margin, as (low, high) for each axis."""
    low, high, reach = surface.coords.min(axis=0), surface.coords.max(axis=0), surface.correlation.distances.max()
    margin = np.where(high > low, 0.05 * (high - low), 0)
    if not margin.all() or len(surface.values) < 3:
        margin = np.full_like(low, max(margin.max(), 3 * min(reach, (high - low).max() or reach)))
    return np.column_stack([low - margin, high + margin])
