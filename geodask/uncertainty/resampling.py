"""Other samples that might have been taken: Gaussian scores at the data's own configuration.

The bootstrap draws them independently; the spatial bootstrap with the variogram (Solow, 1985); the conditional
finite domain at a translated configuration, given the data (Babak and Deutsch, 2009).
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import blas, cholesky, solve_triangular

from geodask.kriging.dense import covariance_factor
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array, evenly_chosen
from geodask.numerics.noise import generator
from geodask.numerics.once import Once

# More places than this are thinned evenly, which errs on the side of a wider range.
MOST_PLACES = 3000


@dataclass(frozen=True, eq=False)
class Factor:
    """One of the independent fields of which correlated variables are sums; alone, a variable is its own."""

    model: Variogram
    stream: int
    points: Array  # the configuration, which correlated variables share
    known: Array  # its rows that have a score
    scores: Array
    _of_points: Once[Array] = field(default_factory=Once)
    _of_known: Once[Array] = field(default_factory=Once)

    def noise(self, label: tuple, count: int) -> Array:
        return generator(self.stream, *label).standard_normal((count, len(self.points))).T

    def independent(self, noise: Array) -> Array:
        return noise * np.sqrt(self.model.sill)

    def unconditional(self, noise: Array) -> Array:
        factor = self._of_points.get(lambda: covariance_factor(self.model, self.points))
        return blas.dtrmm(1.0, factor, noise, lower=True)

    def translated(self, noise: Array, shift: Array) -> Array:
        """Draw scores at the translated configuration, given the samples, by LU simulation."""
        known = self.points[self.known]
        factor = self._of_known.get(lambda: covariance_factor(self.model, known))
        right = np.column_stack([self.model.covariance_matrix(known, self.points + shift), self.scores])
        solved = solve_triangular(factor, right, lower=True, check_finite=False)
        explained = solved[:, :-1]
        remaining = self.model.covariance_matrix(self.points, self.points) - explained.T @ explained
        # A translated point that lands on a sample has no variance left.
        remaining.flat[:: len(remaining) + 1] += 1e-8 * self.model.sill
        kriged = explained.T @ solved[:, -1]
        return kriged[:, None] + cholesky(remaining, lower=True, check_finite=False) @ noise


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws one variable's scores. Variables that share factors, given one label, are drawn jointly."""

    loadings: list[tuple[float, Factor]]
    rows: Array  # of the configuration, where this variable has samples
    weights: Array

    @property
    def deviation(self) -> float:
        return float(np.sqrt(sum(loading**2 * factor.model.sill for loading, factor in self.loadings)))

    def of_residual(self) -> "Resampler":
        """Give the resampler of the variable's own factor alone."""
        return replace(self, loadings=self.loadings[-1:])

    def draw(self, method: str, label: tuple, count: int, shift: Array | None = None) -> Array:
        """Give resampled scores (draw, sample). With a `shift`, they are those of that CFD translation."""
        total = np.zeros((len(self.rows), count))
        for loading, factor in self.loadings:
            noise = factor.noise((method, *label), count)
            if shift is not None:
                scores = factor.translated(noise, shift)
            else:
                scores = factor.independent(noise) if method == "bootstrap" else factor.unconditional(noise)
            total += loading * scores[self.rows]
        return total.T


def thin_evenly(points: Array, most: int = MOST_PLACES) -> Array:
    """Rows of at most so many points, spread along each well and over all of them."""
    order = np.lexsort(points.T[::-1])
    return np.sort(evenly_chosen(order, most))
