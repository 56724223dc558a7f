"""Drawing from a posterior whose prior is standard normal, by sequential Monte Carlo (Del Moral and others, 2006).

A population starts from the prior. The likelihood is brought in by rising powers, each as large as leaves half the
population effective, and after each the population is resampled and moved by Metropolis steps.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from geodask.numerics.arrays import Array

_MOVES, _LAST_MOVES = 2, 5
_MOST_POWERS = 60
# The share of Metropolis steps to accept, toward which the stride is tuned.
_ACCEPTANCE = 0.35


def sample_by_tempering(
    log_likelihood: Callable[[Array], Array], size: int, population: int, random: np.random.Generator
) -> Array:
    """Give (population, size) draws. `log_likelihood` takes such an array, and gives a number for each row."""
    particles = random.standard_normal((population, size))
    fits, power, stride = log_likelihood(particles), 0.0, 0.7
    for number in range(_MOST_POWERS):
        rise = _next_rise(fits, 1 - power) if number < _MOST_POWERS - 1 else 1 - power
        is_last, power = rise == 1 - power, power + rise
        marks = (np.arange(population) + random.random()) / population
        chosen = np.minimum(np.searchsorted(np.cumsum(softmax(rise * fits)), marks), population - 1)
        particles, fits = particles[chosen], fits[chosen]
        for _ in range(_LAST_MOVES if is_last else _MOVES):
            proposed, log_ratio = _propose(particles, stride, random)
            proposed_fits = log_likelihood(proposed)
            accepted = np.log1p(-random.random(population)) < log_ratio + power * (proposed_fits - fits)
            particles[accepted], fits[accepted] = proposed[accepted], proposed_fits[accepted]
            stride = float(np.clip(stride * np.exp(accepted.mean() - _ACCEPTANCE), 0.05, 1.0))
        if is_last:
            break
    return particles


def _next_rise(fits: Array, most: float) -> float:
    """Give the rise in the power at which the effective sample size falls to half the population."""

    def excess_share(rise: float) -> float:
        return float(1 / (softmax(rise * fits) ** 2).sum() / len(fits) - 0.5)

    return most if excess_share(most) >= 0 else float(brentq(excess_share, 0, most))


def _propose(particles: Array, stride: float, random: np.random.Generator) -> tuple[Array, Array]:
    """Step toward a fresh draw of the normal that fits the population. Give the step's log prior odds too."""
    centre, spread = particles.mean(axis=0), np.atleast_2d(np.cov(particles.T))
    # A small population finds correlations that are not there, and loses spread by resampling.
    factor = np.linalg.cholesky(0.9 * spread + 0.25 * np.diag(np.diag(spread)) + 1e-4 * np.eye(len(centre)))
    white = np.linalg.solve(factor, (particles - centre).T).T
    moved = np.sqrt(1 - stride**2) * white + stride * random.standard_normal(white.shape)
    proposed = centre + moved @ factor.T
    return proposed, ((particles**2 - proposed**2) + (moved**2 - white**2)).sum(axis=1) / 2
