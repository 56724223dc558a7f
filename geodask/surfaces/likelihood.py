"""The correlation that makes the samples most likely (Schagen, 1981, section 2.4).

His equation 2.46 keeps only the quadratic form of the likelihood. The log-determinant is kept here too; without it
the distances come out short.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial import KDTree

from geodask.numerics.arrays import Array
from geodask.surfaces.interpolator import Correlation, jitter

_BLOCK = 300
_IMPOSSIBLE = -1e12
# In units of the samples' extent.
_LONGEST = 10.0
# A surface is exact if it misses no sample by more than this share of their range.
EXACT = 1e-6


class Likelihood:
    """The log-likelihood of a correlation, at the best mean and sill for it. The values must vary about the mean.

    Many samples are split into compact blocks that count as independent, which makes the cost linear.
    """

    def __init__(self, coords: Array, values: Array, mean: float | None = None) -> None:
        self.coords, self.is_centred = coords - coords.mean(axis=0), mean is not None
        departures = values - (values.mean() if mean is None else mean)
        self.scale = float(np.abs(departures).max())
        self.values = departures / self.scale
        self.blocks = _blocks(self.coords, np.arange(len(values)))

    def __call__(self, correlation: Correlation, nugget: float = 0.0) -> float:
        return self.evaluate(correlation, nugget)[0]

    def evaluate(
        self, correlation: Correlation, nugget: float = 0.0, *, with_slopes: bool = False
    ) -> tuple[float, bool, Array]:
        """The log-likelihood; whether the surface would be exact; and the slopes along `_as_vector`'s parameters."""
        count, slopes = len(self.values), np.zeros(len(correlation.distances) + 3)
        systems = []
        for block in self.blocks:
            terms = list(correlation.terms(self.coords[block], self.coords[block]))
            matrix = sum(terms, (jitter(len(block)) + nugget) * np.eye(len(block)))
            factor, failure = lapack.dpotrf(matrix, lower=True)
            if failure:
                return _IMPOSSIBLE, False, slopes
            systems.append((block, terms, factor))
        solved = np.empty((count, 2))
        for block, _, factor in systems:
            solved[block] = lapack.dpotrs(factor, np.c_[self.values[block], np.ones(len(block))], lower=True)[0]
        mean = 0.0 if self.is_centred else solved[:, 0].sum() / solved[:, 1].sum()
        weights = solved[:, 0] - mean * solved[:, 1]
        if not (sill := weights @ (self.values - mean) / count) > 0:
            return _IMPOSSIBLE, False, slopes
        half_determinant = sum(np.log(np.diag(factor)).sum() for *_, factor in systems)
        height = -count * ((np.log(2 * np.pi * sill) + 1) / 2 + np.log(self.scale)) - half_determinant
        for block, terms, factor in systems if with_slopes else ():
            inverse = lapack.dpotrs(factor, np.eye(len(block)), lower=True)[0]
            pulls = (np.outer(weights[block], weights[block]) / sill - inverse) / 2
            slopes += _slopes(correlation, self.coords[block], [pulls * term for term in terms])
        return float(height), bool(np.abs(weights).max() * jitter(len(self.blocks[0])) < EXACT), slopes


def _blocks(coords: Array, members: Array) -> list[Array]:
    if len(members) <= _BLOCK:
        return [members]
    along = coords[members, np.ptp(coords[members], axis=0).argmax()]
    halves = np.array_split(members[np.argsort(along, kind="stable")], 2)
    return [block for half in halves for block in _blocks(coords, half)]


def _slopes(correlation: Correlation, coords: Array, pulls: list[Array]) -> Array:
    """Give the gradient in `_as_vector`'s parameters.

    `pulls` are each stage's correlations, times the likelihood's slope along each of them.
    """
    places, moments = coords @ correlation.scaling.T, []
    for pull, (_, ratio) in zip(pulls, correlation.stages, strict=True):
        moments.append(2 * ((places.T * pull.sum(axis=1)) @ places - places.T @ pull @ places) / ratio**2)
    moment, turn, share, stretch = np.sum(moments, axis=0), 0.0, 0.0, 0.0
    if correlation.azimuth is not None:
        along, across = correlation.distances
        turn = moment[0, 1] * (along / across - across / along)
    if correlation.trend_share:
        share = (1 - correlation.trend_share) * pulls[1].sum() - correlation.trend_share * pulls[0].sum()
        stretch = np.trace(moments[1])
    return np.r_[np.diag(moment), turn, share, stretch]


def _as_vector(correlation: Correlation) -> Array:
    """Log distances, the azimuth in radians, the trend's log odds and its log ratio."""
    share = correlation.trend_share or 0.5
    return np.r_[
        np.log(correlation.distances),
        np.radians(correlation.azimuth or 0),
        np.log(share / (1 - share)),
        np.log(correlation.trend_ratio),
    ]


def climb(likelihood: Likelihood, start: Correlation, limits: Array, free: str, steps: int = 60) -> Correlation:
    """The nearest peak. The distances are `free` "together", "apart" or "not"; any azimuth goes with them.

    `limits` holds the least and the greatest of each distance.
    """
    ndim, origin = len(start.distances), _as_vector(start)
    axes = np.eye(ndim + 3)
    moves, bounds = [], []
    room = np.log(limits) - origin[:ndim, None]
    if free == "together":
        moves, bounds = [axes[:ndim].sum(axis=0)], [(room[:, 0].max(), room[:, 1].min())]
    elif free == "apart":
        turns = start.azimuth is not None
        moves, bounds = list(axes[: ndim + turns]), [*map(tuple, room), *[(-np.pi, np.pi)] * turns]
    if start.trend_share:
        moves += list(axes[-2:])
        bounds += [(-5 - origin[-2], 12 - origin[-2]), (np.log(2) - origin[-1], np.log(100) - origin[-1])]
    basis = np.array(moves)

    def at(step: Array) -> Correlation:
        vector = origin + step @ basis
        found = start if free == "not" else replace(start, distances=np.exp(vector[:ndim]))
        if start.azimuth is not None and free == "apart":
            found = replace(found, azimuth=float(np.degrees(vector[ndim])))
        if start.trend_share:
            found = replace(found, trend_share=1 / (1 + np.exp(-vector[-2])), trend_ratio=np.exp(vector[-1]))
        return found

    first, _, first_slopes = likelihood.evaluate(start, with_slopes=True)
    # L-BFGS-B's first step is as long as the gradient, and could leap onto the plateau of short distances.
    damping = max(1.0, 3 * float(np.linalg.norm(basis @ first_slopes)))

    def depth(step: Array) -> tuple[float, Array]:
        height, _, slopes = likelihood.evaluate(at(step), with_slopes=True)
        return (first - height) / damping, -basis @ slopes / damping

    options = {"maxfun": steps, "ftol": 1e-6 / damping, "gtol": 1e-4 / damping, "maxls": 8}
    return at(minimize(depth, np.zeros(len(basis)), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def scan(likelihood: Likelihood, shape: Array, count: int = 32) -> tuple[Correlation, Array]:
    """The best of many multiples of the distances `shape`, and limits for `climb`."""
    places = likelihood.coords / shape
    shortest = KDTree(places).query(places, k=2)[0][:, 1].min() / 4
    limits = np.outer(shape, [shortest, _LONGEST * np.ptp(places, axis=0).max()])
    best, highest = Correlation(limits[:, 0]), -np.inf
    for distances in np.geomspace(limits[:, 0], limits[:, 1], count):
        height, is_exact, _ = likelihood.evaluate(Correlation(distances))
        if not is_exact:  # from here on the jitter would serve as a nugget
            break
        if height > highest:
            best, highest = Correlation(distances), height
    return best, limits


def most_likely(likelihood: Likelihood, anisotropy: str, *, two_stage: bool) -> Correlation:
    """Each model starts from the simpler one within it, and replaces it only if it is more likely."""
    extents = np.ptp(likelihood.coords, axis=0)
    start, limits = scan(likelihood, np.ones(len(extents)))
    best = _best(likelihood, [start], limits, "together")
    isotropic, free = best, "together" if anisotropy == "none" else "apart"
    if anisotropy != "none":
        # The axes may have different units.
        boxed, box_limits = scan(likelihood, np.where(extents > 0, extents, extents.max()))
        limits = np.column_stack([np.minimum(limits, box_limits)[:, 0], limits[:, 1]])
        starts = [best, boxed]
        if anisotropy == "rotated":
            stretched = np.clip(best.distances * (1.4, 0.8), *limits.T)
            starts = [Correlation(stretched, azimuth) for azimuth in (0.0, 45.0, 90.0, 135.0)]
        best = _best(likelihood, starts, limits, free, best)
    if two_stage:
        bases = [replace(isotropic, azimuth=0.0 if anisotropy == "rotated" else None)] * (best is not isotropic)
        starts = [replace(start, distances=0.7 * start.distances) for start in _with_trends(*bases, best)]
        best = _best(likelihood, starts, limits * (0.5, 1), free, best)
    return best


def most_likely_trend(likelihood: Likelihood, residual: Correlation) -> Correlation:
    """The trend that goes best with given distances of the residual."""
    return _best(likelihood, _with_trends(residual), np.column_stack([residual.distances] * 2), "not")


def _with_trends(*residuals: Correlation) -> list[Correlation]:
    guesses = ((0.9, 2.5), (0.6, 8.0))
    return [replace(each, trend_share=share, trend_ratio=ratio) for each in residuals for share, ratio in guesses]


def _best(
    likelihood: Likelihood, starts: list[Correlation], limits: Array, free: str, *rivals: Correlation
) -> Correlation:
    peaks = [climb(likelihood, start, limits, free) for start in starts]

    def merit(candidate: Correlation) -> tuple[bool, float]:
        height, is_exact, _ = likelihood.evaluate(candidate)
        return is_exact, height  # an exact surface comes before a likely one

    return max([*rivals, *starts, *peaks], key=merit)
