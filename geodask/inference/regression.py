"""The coefficients β and the scale σ, given the shape of the variogram.

β has a normal prior and σ a lognormal one. β is integrated out exactly, and σ by quadrature. As both priors widen, this
becomes the restricted likelihood, with σ² a scaled inverse χ² and β normal about its generalized least-squares value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodask.inference.shapes import Normal
from geodask.numerics.arrays import Array

# Drawing σ takes many nodes. Its integral alone is good to a part in a thousand with few.
_NODES, FEW_NODES, _REACH = 161, 15, 3.2


class Evidence(NamedTuple):
    """All that the samples say of β and σ under each of several shapes, whose correlation matrix is C."""

    products: Array  # (shape, column, column): [f score]ᵀ C⁻¹ [f score]
    log_determinants: Array
    samples: float


class RegressionPrior(NamedTuple):
    means: Array  # of β
    deviations: Array  # of β; 0 holds a coefficient at its mean
    log_scale: Normal


@dataclass(frozen=True, eq=False)
class Regression:
    """The posterior under each shape. Along `axes`, the coefficients are independent."""

    prior: RegressionPrior
    axes: Array  # (shape, coefficient, axis)
    information: Array  # (shape, axis)
    pulls: Array  # (shape, axis)
    log_scales: Array  # (shape, node)
    log_masses: Array  # (shape, node): they add up to the marginal likelihood

    @classmethod
    def of(cls, evidence: Evidence, prior: RegressionPrior, nodes: int = _NODES) -> "Regression":
        products = evidence.products
        gram, cross, squares = products[:, :-1, :-1], products[:, :-1, -1], products[:, -1, -1]
        # From here on, the scores are taken less the prior's mean, and β in the prior's deviations.
        squares = squares - 2 * cross @ prior.means + prior.means @ gram @ prior.means
        cross = (cross - gram @ prior.means) * prior.deviations
        information, axes = np.linalg.eigh(gram * np.outer(prior.deviations, prior.deviations))
        information, pulls = np.maximum(information, 0), np.einsum("sca,sc->sa", axes, cross)

        def misfit(variances: Array) -> Array:
            explained = (pulls[:, None] ** 2 / (information[:, None] + variances[..., None])).sum(axis=2)
            return np.maximum(squares[:, None] - explained, 1e-12 * squares[:, None])

        mode, width = _scale_mode(misfit, evidence.samples, information, prior.log_scale)
        # The nodes crowd about the mode and reach far, since with two samples the tails are long.
        steps = np.linspace(-_REACH, _REACH, nodes)
        log_scales = mode + width * np.sinh(steps)
        variances = np.exp(2 * log_scales)
        log_likelihood = (
            -evidence.samples * log_scales
            - evidence.log_determinants[:, None] / 2
            - np.log1p(information[:, None] / variances[..., None]).sum(axis=2) / 2
            - misfit(variances) / variances / 2
        )
        log_prior = -(((log_scales - prior.log_scale.mean) / prior.log_scale.std) ** 2) / 2
        log_spacing = np.log(width * np.cosh(steps))
        return cls(prior, axes, information, pulls, log_scales, log_likelihood + log_prior + log_spacing)

    @property
    def log_likelihood(self) -> Array:
        """The log marginal likelihood of each shape, up to one constant."""
        return np.logaddexp.reduce(self.log_masses, axis=1)

    def log_scale_moments(self) -> tuple[Array, Array]:
        """Give the mean and the variance of log σ under each shape."""
        weights = np.exp(self.log_masses - self.log_likelihood[:, None])
        mean = (weights * self.log_scales).sum(axis=1)
        return mean, (weights * (self.log_scales - mean[:, None]) ** 2).sum(axis=1)

    def central(self, shape: int) -> tuple[Array, float]:
        """Give the median of σ, and the mean of β there."""
        coefficients, scales = self._at(shape, np.array([0.5]), np.zeros((len(self.prior.means), 1)))
        return coefficients[:, 0], float(scales[0])

    def draw(self, shape: int, count: int, random: np.random.Generator, widening: float = 1.0) -> tuple[Array, Array]:
        """Give β as (coefficient, draw), and σ. `widening` multiplies the errors of β."""
        return self._at(shape, random.random(count), widening * random.standard_normal((len(self.prior.means), count)))

    def _at(self, shape: int, levels: Array, deviates: Array) -> tuple[Array, Array]:
        masses = np.exp(self.log_masses[shape] - self.log_masses[shape].max())
        cumulative = (np.cumsum(masses) - masses / 2) / masses.sum()
        scales = np.exp(np.interp(levels, cumulative, self.log_scales[shape]))
        precision = self.information[shape][:, None] + scales**2
        along_axes = self.pulls[shape][:, None] / precision + deviates * scales / np.sqrt(precision)
        return self.prior.means[:, None] + self.prior.deviations[:, None] * (self.axes[shape] @ along_axes), scales


def _scale_mode(
    misfit: Callable[[Array], Array], count: float, information: Array, prior: Normal
) -> tuple[Array, Array]:
    """Give the mode of log σ and its standard error there, by Newton's steps that are each held to a factor of e."""
    mode = np.full((len(information), 1), prior.mean)
    for _ in range(30):
        variances = np.exp(2 * mode)
        freedom = count - (information / (information + variances)).sum(axis=1, keepdims=True)
        surprise = misfit(variances) / variances
        curvature = 2 * np.maximum(surprise, freedom / 2) + prior.std**-2
        step = np.clip((surprise - freedom - (mode - prior.mean) / prior.std**2) / curvature, -1, 1)
        mode = mode + step
        if np.all(step**2 * curvature < 0.01):
            break
    return mode, np.minimum(curvature**-0.5, 2.0)
