"""The surface through the samples of a process with the correlation exp(-r²/2ρ²) (Schagen, 1981, section 2.3)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial.distance import cdist

from geodask.numerics.arrays import Array
from geodask.surfaces.integrals import box_integrals

# The matrix of this many samples takes 200 MB.
MOST_SAMPLES = 5000
_PAIRS_AT_ONCE = 2**20


def jitter(count: int) -> float:
    """What rounding can take from the least eigenvalue of a correlation matrix, and a little more."""
    return 2e-15 * (count + 4)


def gaussian(squares: Array) -> Array:
    # exp is many times slower where it underflows.
    return np.exp(-0.5 * np.minimum(squares, 1200.0))


@dataclass(frozen=True, eq=False)
class Correlation:
    """With two stages, `trend_share` of the variance has distances `trend_ratio` times as long (equation 4.10)."""

    distances: Array  # ρ along each axis; with an azimuth, along and across it
    azimuth: float | None = None  # degrees clockwise from north, in 2-D
    trend_share: float = 0.0
    trend_ratio: float = 1.0

    @cached_property
    def scaling(self) -> Array:
        """The matrix that turns a lag into correlation distances."""
        if self.azimuth is None:
            return np.diag(1 / self.distances)
        sine, cosine = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        return np.array([[sine, cosine], [cosine, -sine]]) / self.distances[:, None]

    @property
    def stages(self) -> list[tuple[float, float]]:
        """The share and the ratio of the residual, and then of any trend."""
        return [(1 - self.trend_share, 1.0)] + [(self.trend_share, self.trend_ratio)] * bool(self.trend_share)

    def terms(self, first: Array, second: Array) -> Iterator[Array]:
        """Each stage's part of the correlations between two sets of points."""
        squares = cdist(first @ self.scaling.T, second @ self.scaling.T, "sqeuclidean")
        return (share * gaussian(squares / ratio**2) for share, ratio in self.stages)

    def between(self, first: Array, second: Array) -> Array:
        residual, *trend = self.terms(first, second)
        return sum(trend, residual)


class Interpolator:
    """Simple kriging in its dual form. It is exact unless there is a `nugget`, which is a share of `sill`.

    Without a `mean` or a `sill`, it takes their most likely values (equation 2.42).
    """

    def __init__(
        self,
        coords: Array,
        values: Array,
        correlation: Correlation,
        mean: float | None = None,
        sill: float | None = None,
        nugget: float = 0.0,
    ) -> None:
        self.coords, self.values, self.correlation, self.nugget = coords, values, correlation, nugget
        self._origin = coords.mean(axis=0)  # so that UTM coordinates cost no digits
        self._places, count = coords - self._origin, len(values)
        matrix = np.empty((count, count))
        for start in range(0, count, 256):
            matrix[start : start + 256] = correlation.between(self._places[start : start + 256], self._places)
        matrix.flat[:: count + 1] += jitter(count) + nugget
        self._factor = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        if mean is None:
            shares = self._solve(np.ones(count))
            mean = values[0] + shares @ (values - values[0]) / shares.sum()
        self.mean = float(mean)
        self._weights = self._solve(values - mean)
        self.sill = max(float(self._weights @ (values - mean)) / count, 0.0) if sill is None else sill

    @property
    def ndim(self) -> int:
        return self.coords.shape[1]

    @property
    def scale(self) -> float:
        """The range of the samples and the mean, by which errors are judged."""
        return float(np.ptp(np.r_[self.values, self.mean]))

    def _solve(self, right: Array) -> Array:
        return cho_solve((self._factor, True), right, check_finite=False)

    def _in_parts(self, function: Callable[[Array], Array], points: Array) -> Array:
        step = _PAIRS_AT_ONCE // len(self.values)
        starts = range(0, max(len(points), 1), step)
        return np.concatenate([function(points[start : start + step] - self._origin) for start in starts])

    def __call__(self, points: Array) -> Array:
        return self.mean + self.departure(points)

    def departure(self, points: Array) -> Array:
        """Give the surface less its mean. Far from the samples this keeps a sign that the sum would round away."""
        return self._in_parts(lambda part: self.correlation.between(part, self._places) @ self._weights, points)

    def trend(self, points: Array) -> Array:
        """The mean and the long-range stage."""

        def long_range(part: Array) -> Array:
            _, *trend = self.correlation.terms(part, self._places)
            return trend[0] @ self._weights if trend else np.zeros(len(part))

        return self.mean + self._in_parts(long_range, points)

    def variance(self, points: Array) -> Array:
        """Give the error variance, were the parameters known. Without the jitter's part, it is 0 at a sample."""

        def unexplained(part: Array) -> Array:
            correlations = self.correlation.between(part, self._places).T
            whitened = solve_triangular(self._factor, correlations, lower=True, check_finite=False)
            return 1 - 2 * jitter(len(self.values)) - np.einsum("ij,ij->j", whitened, whitened)

        return self.sill * np.maximum(self._in_parts(unexplained, points), 0)

    def gradient(self, points: Array) -> Array:
        correlation = self.correlation

        def slopes(part: Array) -> Array:
            terms = zip(correlation.terms(part, self._places), correlation.stages, strict=True)
            pulls = self._weights * np.sum([term / ratio**2 for term, (_, ratio) in terms], axis=0)
            return pulls @ self._places - pulls.sum(axis=1, keepdims=True) * part

        return self._in_parts(slopes, points) @ correlation.scaling.T @ correlation.scaling

    def integral(self, bounds: Array) -> float:
        """Integrate over a box, given as (low, high) for each axis (section 5.5)."""
        low, high = bounds[:, 0] - self.coords, bounds[:, 1] - self.coords
        bumps = sum(
            share * box_integrals(self.correlation.scaling / ratio, low, high)
            for share, ratio in self.correlation.stages
        )
        return float(self.mean * np.prod(bounds[:, 1] - bounds[:, 0]) + bumps @ self._weights)

    def misfit(self) -> float:
        """The most by which a sample is missed."""
        return float(np.abs(self(self.coords) - self.values).max())
